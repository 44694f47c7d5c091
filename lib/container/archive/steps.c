#include "container/archive/steps.h"

const vd_step_traits *vd_step_traits_of(vd_step_kind kind)
{
    static const vd_step_traits traits[VD_STEP_KINDS] = {
        [VD_STEP_DEFLATE] = {.body = VD_BODY_INFLATED},
        [VD_STEP_GZIP] = {.body = VD_BODY_INFLATED, .recomputes = true, .trailer = 8},
        [VD_STEP_ZLIB] = {.body = VD_BODY_INFLATED, .recomputes = true, .trailer = 4},
        [VD_STEP_PUFFED] = {.body = VD_BODY_PUFFED},
        [VD_STEP_XZ] = {.body = VD_BODY_XZ},
        [VD_STEP_ENTRY_KEPT] = {.body = VD_BODY_COPIED, .is_entry = true},
        [VD_STEP_ENTRY_STORED] = {.body = VD_BODY_COPIED, .is_entry = true, .recomputes = true},
        [VD_STEP_ENTRY_INFLATED] = {.body = VD_BODY_INFLATED, .is_entry = true, .recomputes = true},
        [VD_STEP_ENTRY_STATED] = {.body = VD_BODY_INFLATED, .is_entry = true},
        [VD_STEP_ENTRY_PUFFED] = {.body = VD_BODY_PUFFED, .is_entry = true},
        [VD_STEP_PNG] = {.body = VD_BODY_JOINED},
    };
    return &traits[kind];
}

void vd_make_trailer(vd_step_kind kind, uint32_t checksum, uint64_t plain_size,
                     uint8_t trailer[VD_LONGEST_TRAILER])
{
    vd_store32(trailer, kind == VD_STEP_ZLIB ? __builtin_bswap32(checksum) : checksum);
    vd_store32(trailer + 4, (uint32_t)plain_size);
}

static uint64_t code_guess(vd_range *range, vd_guess_model *model, uint64_t guess, uint64_t value)
{
    return vd_range_bit(range, &model->hit, value == guess)
               ? guess
               : vd_range_number(range, &model->miss, value);
}

static bool has_size(const vd_step_coder *coder, vd_step_kind kind)
{
    if (!coder->in_new)
        return kind == VD_STEP_MARK;
    return kind != VD_STEP_ENTRY_KEPT && kind != VD_STEP_RECORD;
}

bool vd_code_step(vd_step_coder *coder, vd_archive_step *step)
{
    vd_range *const range = &coder->range;
    const uint32_t kind =
        vd_range_tree(range, coder->kinds[coder->last_kind], VD_STEP_KIND_BITS, step->kind);
    if (kind >= VD_STEP_KINDS || (kind == VD_STEP_MARK && coder->in_new) ||
        ++coder->count > VD_MOST_STEPS)
        return false;
    step->kind = coder->last_kind = (uint8_t)kind;
    if (kind == VD_STEP_END) {
        coder->in_new = true;
        return true;
    }
    step->gap = coder->last_gap = code_guess(range, &coder->gap, coder->last_gap, step->gap);
    if (has_size(coder, kind))
        step->size = coder->last_size =
            code_guess(range, &coder->size, coder->last_size, step->size);
    if (!coder->in_new && (kind == VD_STEP_PUFFED || kind == VD_STEP_MARK || kind == VD_STEP_PNG))
        step->packed_size = vd_range_number(range, &coder->packed_size, step->packed_size);
    if (vd_step_traits_of(kind)->is_entry) {
        step->same_time = vd_range_bit(range, &coder->same_time, step->same_time);
        step->same_extra = vd_range_bit(range, &coder->same_extra, step->same_extra);
        coder->next_entry = 0;
    } else if (kind == VD_STEP_RECORD) {
        step->number = (uint32_t)code_guess(range, &coder->entry, coder->next_entry, step->number);
        coder->next_entry = step->number + 1;
    } else if (kind == VD_STEP_XZ) {
        step->number = coder->last_recipe =
            (uint32_t)code_guess(range, &coder->recipe, coder->last_recipe, step->number);
    } else if (kind == VD_STEP_PNG) {
        const uint64_t length = code_guess(range, &coder->length, coder->last_length, step->number);
        step->number = coder->last_length = (uint32_t)length;
        return length > 0 && length <= UINT32_MAX;
    }
    return true;
}
