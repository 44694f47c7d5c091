#include "format/native/correction_model.h"

#include "format/native/sequence.h"

#define WINDOW 64

/* What both sides know at a byte. */
typedef struct surroundings {
    uint32_t base;    /* the byte before correction */
    uint32_t before;  /* the four new bytes before it, the latest highest */
    uint32_t ahead;   /* OLD from it on, the first lowest */
    uint32_t shifted; /* bit 0: the shift map changed it; bit 1: the byte before is not OLD's */
    uint32_t phase;   /* its address modulo 4 */
} surroundings;

static surroundings look_around(vd_correction_model *model, uint8_t base)
{
    const uint8_t *const old_bytes =
        vd_cache_view(model->old_version, (int64_t)model->address - 1, 5) + 1;
    return (surroundings){base, model->before, vd_load32(old_bytes),
                          (base != old_bytes[0]) + 2U * (model->before >> 24 != old_bytes[-1]),
                          model->address & 3};
}

static void pass_bytes(vd_correction_model *model, uint64_t count)
{
    model->address += count;
    model->left -= count;
    model->mended += count;
    model->wrong_bits = count < 64 ? model->wrong_bits << count : 0;
}

static void pass_right_bytes(vd_correction_model *model, const uint8_t *bytes, size_t count)
{
    for (size_t i = count > 4 ? count - 4 : 0; i < count; i++)
        model->before = model->before >> 8 | (uint32_t)bytes[i] << 24;
    pass_bytes(model, count);
    model->since += count;
    model->run = 0;
}

/* `right` is the number of right bytes ahead, when encoding. */
static void code_window(vd_correction_model *model, uint64_t right)
{
    const uint32_t left = vd_bit_width(model->left);
    const uint32_t contexts[] = {
        vd_field_context(0, left, model->fresh),
        vd_field_context(1,
                         vd_bit_width(model->spacings[0]) * 64 + vd_bit_width(model->spacings[1]),
                         vd_min32(left, 10) * 2 + model->fresh),
        vd_field_context(2, model->spacings[0] * 2 + model->fresh, model->run_bytes[0]),
    };
    const uint64_t number =
        vd_mix_number(&model->mixer, model->coder, contexts, &model->window_weights,
                      right == model->left ? 0 : right / WINDOW + 1);
    model->skip =
        number == 0 || number - 1 > model->left / WINDOW ? model->left : (number - 1) * WINDOW;
    model->window = (uint32_t)vd_min64(model->left - model->skip, WINDOW);
    model->fresh = false;
}

static bool code_flag(vd_correction_model *model, const surroundings *here, bool wrong)
{
    const uint32_t run = vd_min32(model->run, 4);
    const uint32_t since = (uint32_t)vd_min64(model->since, 255);
    const uint32_t state = run * 4 + here->shifted;
    const uint32_t last_difference =
        run > 0 ? model->differences[(model->mended - 1) % VD_DIFFERENCES_KEPT] : 0;
    const uint32_t periodic =
        (uint32_t)(model->wrong_bits & 0x80808888) | (uint32_t)(model->wrong_bits >> 47 & 1);
    const uint32_t contexts[] = {
        run > 0 ? vd_field_context(0, state * 4 + (uint32_t)(model->carry + 1), last_difference)
                : vd_field_context(1, state * 128 + model->window,
                                   (model->since == model->spacings[0]) +
                                       2U * (model->since == model->spacings[1])),
        vd_field_context(2, state, here->before >> 16),
        vd_field_context(3, state + (here->before >> 24) * 32, here->base),
        vd_field_context(4, run, here->ahead),
        vd_field_context(5, state * 4 + here->phase, periodic),
        vd_field_context(6, state * 4 + here->phase, here->ahead >> (24 - 8 * here->phase) & 0xFF),
        run > 0 ? vd_field_context(7, model->run_context, run)
                : vd_field_context(8, here->before >> 8, here->base),
        vd_field_context(9, since + 256 * run, model->spacings[0]),
    };
    vd_counter *counters[VD_COUNT(contexts)];
#pragma GCC unroll 8
    for (size_t i = 0; i < VD_COUNT(contexts); i++)
        counters[i] =
            model->flag_mixer.counters + (contexts[i] >> (32 - model->flag_mixer.counter_bits));
    return vd_mix_bit(&model->flag_mixer, model->coder, counters, 0, VD_COUNT(contexts),
                      &model->flag_weights[run > 0 ? run + 1 : here->shifted & 1], wrong);
}

static uint32_t difference_back(const vd_correction_model *model, unsigned distance)
{
    return model->wrong_bits >> (distance - 1) & 1
               ? model->differences[(model->mended - distance) % VD_DIFFERENCES_KEPT] + 1U
               : 0;
}

static void start_run(vd_correction_model *model, const surroundings *here)
{
    model->spacings[1] = model->spacings[0];
    model->spacings[0] = (uint32_t)vd_min64(model->since, UINT32_MAX);
    model->run_bytes[2] = model->run_bytes[1];
    model->run_bytes[1] = model->run_bytes[0];
    model->run_bytes[0] = 0;
    model->run_context = here->ahead;
    model->carry = 0;
    model->since = 0;
}

/* Returns the corrected byte. The difference is signed, and carries on through a run. */
static uint8_t code_difference(vd_correction_model *model, const surroundings *here, uint8_t target)
{
    if (model->run == 0)
        start_run(model, here);
    const uint32_t run = vd_min32(model->run, 3);
    const uint32_t so_far = model->run < 4 ? model->run_bytes[0] : difference_back(model, 1);
    const uint32_t run_so_far = vd_context(run, so_far);
    const uint32_t base = (uint8_t)((int)here->base + model->carry);
    uint32_t contexts[] = {
        vd_field_context(3, run_so_far, here->shifted & 1),
        vd_field_context(4, run_so_far, model->run_bytes[1]),
        vd_field_context(5, run * 2 + ((so_far ^ model->run_bytes[2]) << 8 << (24 - 8 * run) == 0),
                         model->run_bytes[2] >> 8 * run & 0xFF),
        vd_field_context(6, base, run * 4 + here->phase),
        vd_field_context(7, base, here->before >> 16),
        vd_field_context(8, run_so_far, model->run_context),
        vd_field_context(9, difference_back(model, 8) * 512 + difference_back(model, 24),
                         difference_back(model, 4)),
        vd_field_context(10, run_so_far, model->run_context >> 8),
    };
    const uint8_t difference =
        vd_mix_byte(&model->mixer, model->coder, contexts, VD_COUNT(contexts),
                    model->difference_weights[run], (uint8_t)(target - base));
    model->carry = vd_carry_after((uint8_t)here->base, model->carry, difference);
    if (model->run < 4)
        model->run_bytes[0] |= (uint32_t)difference << 8 * model->run;
    model->differences[model->mended % VD_DIFFERENCES_KEPT] = difference;
    model->run += model->run < 4;
    pass_bytes(model, 1);
    model->wrong_bits |= 1;
    model->before = model->before >> 8 | (base + difference) << 24;
    return (uint8_t)(base + difference);
}

/* When decoding, all three are the same bytes; when encoding, `corrected` is NULL. */
static void code_piece(vd_correction_model *model, const uint8_t *base, const uint8_t *target,
                       uint8_t *corrected, size_t size, bool decoding)
{
    const vd_cpu *const cpu = model->old_version->input->context->cpu;
    if (model->fresh)
        model->before =
            vd_load32(vd_cache_view(model->old_version, (int64_t)model->address - 4, 4));
    for (size_t at = 0; at < size;) {
        if (model->skip > 0) {
            const size_t skipped = vd_min_size(model->skip, size - at);
            model->skip -= skipped;
            pass_right_bytes(model, base + at, skipped);
            at += skipped;
        } else if (model->window == 0 && model->run == 0) {
            code_window(model,
                        decoding ? 0 : vd_common_prefix(cpu, base + at, target + at, size - at));
        } else {
            const surroundings here = look_around(model, base[at]);
            if (model->window == 1 || code_flag(model, &here, base[at] != target[at])) {
                const uint8_t byte = code_difference(model, &here, target[at]);
                if (decoding)
                    corrected[at] = byte;
                model->window = 0;
            } else {
                model->window -= model->window > 0;
                pass_right_bytes(model, base + at, 1);
            }
            at++;
        }
    }
}

void vd_start_mend(vd_correction_model *model, vd_range *coder, vd_cache *old_version,
                   uint64_t address, uint64_t length)
{
    model->coder = coder;
    model->old_version = old_version;
    model->address = address;
    model->left = length;
    model->fresh = true;
    model->run = 0;
}

void vd_encode_corrections(vd_correction_model *model, const uint8_t *base, const uint8_t *target)
{
    code_piece(model, base, target, NULL, (size_t)model->left, false);
}

vdiff_status vd_decode_corrections(void *user, uint8_t *bytes, size_t size)
{
    vd_correction_model *const model = user;
    code_piece(model, bytes, bytes, bytes, size, true);
    return model->old_version->status;
}
