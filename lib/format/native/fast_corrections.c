#include "format/native/fast_corrections.h"

#include "format/native/sequence.h"

#define WINDOW_FIELD_BITS 3
/* Of OLD, a record has the four bytes before an address and the four from it on. */
#define BEHIND 4
/* The bits of `wrong_bits` for 2, 4, 8, 12, 16, 20, 24, 32, 40 and 48 bytes back. */
#define PERIODS UINT64_C(0x80808088888A)
#define SUREST 3

/* clang-format off */
static const vd_flag_context near_contexts[] = {{0x000003, 6000, 1600}, {0x00008D, 4000, 100}, {0x000031, 4000, 100}};
static const vd_blend_context window_contexts[] = {{0x000001, 3, 63}, {0x0000B9, 2, 60}};
static const vd_flag_context start_contexts[] = {{0x052A00, 6750, 100}, {0x000810, 27000, 6400}, {0x000860, 12000, 100}, {0x000808, 20250, 3200}};
static const vd_flag_context more_contexts[] = {{0x000200, 30375, 100}, {0x000120, 11998, 100}, {0x000300, 27000, 100}, {0x000910, 30375, 100}};
static const vd_flag_context guess_contexts[] = {{0x004100, 30375, 1600}, {0x003100, 6000, 3200}, {0x000008, 2666, 100}};
static const vd_blend_context difference_contexts[] = {{0x000100, 5, 15}, {0x001200, 13, 30}, {0x002810, 2, 24}};
static const vd_flag_context guess_keys[] = {{0x000830, 0, 0}, {0x000620, 0, 0}};
/* clang-format on */

/* Takes a part of 2^`bits` bytes for each of `parts`. */
static void *carve(uint8_t **memory, size_t parts, unsigned bits)
{
    void *const start = *memory;
    *memory += parts << bits;
    return start;
}

static vd_flag_table flag_table(uint8_t **memory, size_t parts, unsigned bits)
{
    return (vd_flag_table){carve(memory, parts, bits), bits - 2};
}

static vd_row_table row_table(uint8_t **memory, size_t parts, unsigned bits)
{
    return (vd_row_table){carve(memory, parts, bits), bits - VD_ROW_BITS};
}

void vd_fast_corrections_start(vd_fast_corrections *model, uint8_t *memory, unsigned bits)
{
    *model = (vd_fast_corrections){0};
    vd_regression_start(&model->regression);
    /* The tables are small where they can be, since the time goes in cache misses. */
    model->difference_rows = row_table(&memory, VD_COUNT(difference_contexts), bits - T(6, 5));
    model->window_rows = row_table(&memory, VD_COUNT(window_contexts), bits - T(7, 7));
    model->start_flags = flag_table(&memory, VD_COUNT(start_contexts), bits - T(8, 5));
    model->more_flags = flag_table(&memory, VD_COUNT(more_contexts), bits - T(9, 6));
    model->guesses = carve(&memory, VD_COUNT(guess_keys), bits - T(10, 4));
    model->guess_bits = bits - T(10, 4) - 2;
    model->near_flags = flag_table(&memory, VD_COUNT(near_contexts), bits - 8);
    model->guess_flags = flag_table(&memory, VD_COUNT(guess_contexts), bits - 8);
}

static VD_ALWAYS_INLINE void pass_bytes(vd_fast_corrections *model, uint64_t count)
{
    model->address += count;
    model->left -= count;
    model->mended += count;
    model->wrong_bits = count < 64 ? model->wrong_bits << count : 0;
}

static VD_ALWAYS_INLINE void pass_right_bytes(vd_fast_corrections *model, uint64_t count)
{
    pass_bytes(model, count);
    model->since += count;
    model->run = 0;
}

/* `right` is the number of right bytes ahead, when encoding. */
static VD_ALWAYS_INLINE void code_window(vd_fast_corrections *model, uint64_t right)
{
    /* Where the guesses have been right, the flags will be too, and are worth their time. */
    const bool wide = model->guess_rate >= T(11, 160) * 256;
    const unsigned window_bits = model->window_bits + wide * T(12, 2);
    const vd_record record = {{vd_eight_bytes(
        model->fresh + 2U * wide, vd_bit_width(model->left), vd_bit_width(model->spacings[0]),
        vd_bit_width(model->spacings[1]), model->spacings[0] & 0xFF, model->runs[0] & 0xFF,
        model->spacings[1] & 0xFF, vd_bit_width(model->since))}};
    const uint64_t width = UINT64_C(1) << window_bits;
    model->fresh = false;
    if (vd_regress_flag(&model->coder, &model->regression, &model->near_flags, near_contexts,
                        VD_COUNT(near_contexts), &record, right < vd_min64(model->left, width))) {
        model->skip = 0;
    } else if (model->left <= width) {
        model->skip = model->left;
    } else {
        const vd_field field = vd_field_for(&model->window_rows, window_contexts, 0, &record);
        const uint64_t number =
            vd_blend_length(&model->coder, &field, right == model->left ? 0 : right >> window_bits);
        model->skip =
            number == 0 || number > model->left >> window_bits ? model->left : number * width;
    }
    model->window = (uint32_t)vd_min64(model->left - model->skip, width);
}

/* Passes the right bytes of the window, up to `size`. Returns whether it stopped at a wrong one. */
static VD_ALWAYS_INLINE bool scan_window(vd_fast_corrections *model, const uint8_t *base,
                                         const uint8_t *target, size_t size, size_t *passed)
{
    const size_t limit = vd_min_size(model->window - 1, size);
    const uint8_t *const old_bytes =
        vd_cache_view(model->old_version, (int64_t)model->address - BEHIND, limit + 8);
    const uint64_t steady =
        vd_eight_bytes(0, 0, 0, 0, 0, 0, vd_min64(model->spacings[0], 255), model->runs[0] & 0xFF);
    uint64_t wrong_bits = model->wrong_bits;
    size_t at = 0;
    for (; at < limit; at++, wrong_bits <<= 1) {
        const uint64_t since = model->since + at;
        const vd_record record = {
            {vd_load64(old_bytes + at),
             steady |
                 vd_eight_bytes(vd_min64(since, 255),
                                (since == model->spacings[0]) + 2U * (since == model->spacings[1]),
                                base[at], base[at] != old_bytes[at + BEHIND],
                                (model->address + at) & 3, model->window - at, 0, 0),
             wrong_bits & PERIODS}};
        if (vd_regress_flag(&model->coder, &model->regression, &model->start_flags, start_contexts,
                            VD_COUNT(start_contexts), &record, base[at] != target[at]))
            break;
    }
    pass_right_bytes(model, at);
    model->window -= (uint32_t)at;
    *passed = at;
    return at < size;
}

static VD_ALWAYS_INLINE uint8_t difference_back(const vd_fast_corrections *model, unsigned distance)
{
    const uint8_t wrong = (uint8_t)(0 - (model->wrong_bits >> (distance - 1) & 1));
    return model->differences[(model->mended - distance) % VD_FAST_DIFFERENCES_KEPT] & wrong;
}

/* For a byte that is wrong, or that follows a wrong one. The bytes about the guesses are 0. */
static VD_ALWAYS_INLINE vd_record describe(const vd_fast_corrections *model, uint8_t base)
{
    const uint8_t *const old_bytes =
        vd_cache_view(model->old_version, (int64_t)model->address - BEHIND, 8);
    const unsigned shift = model->run % 4 * 8;
    return (vd_record){
        {vd_load64(old_bytes),
         vd_eight_bytes(model->run * 4 + (unsigned)(model->carry + 1), model->latest & 0xFF,
                        model->latest >> 8 & 0xFF, base, model->runs[1] >> shift & 0xFF, 0, 0,
                        (model->address & 3) * 2 + (base != old_bytes[BEHIND])),
         vd_eight_bytes(difference_back(model, 4), difference_back(model, 8),
                        difference_back(model, 24), model->runs[2] >> shift & 0xFF,
                        vd_min64(model->spacings[0], 255), 0, model->runs[1] & 0xFF,
                        model->guessed & 15)}};
}

static VD_ALWAYS_INLINE void start_run(vd_fast_corrections *model)
{
    model->spacings[1] = model->spacings[0];
    model->spacings[0] = model->since;
    model->runs[2] = model->runs[1];
    model->runs[1] = model->runs[0];
    model->runs[0] = model->latest = 0;
    model->carry = 0;
    model->since = 0;
    model->window = 0;
}

static VD_ALWAYS_INLINE vd_guess *find_guess(const vd_fast_corrections *model, size_t part,
                                             const vd_record *record)
{
    const uint64_t hash = vd_record_hash(record, guess_keys[part].choice);
    const uint16_t check = (uint16_t)(hash >> 32);
    vd_guess *const guess =
        model->guesses + (part << model->guess_bits) + (size_t)(hash >> (64 - model->guess_bits));
    if (guess->check != check)
        *guess = (vd_guess){.check = check};
    return guess;
}

static VD_ALWAYS_INLINE void learn_guess(vd_guess *guess, uint8_t difference)
{
    guess->confidence =
        guess->difference == difference ? (uint8_t)vd_min32(guess->confidence + 1U, SUREST) : 1;
    guess->difference = difference;
}

static VD_ALWAYS_INLINE uint8_t code_difference(vd_fast_corrections *model, vd_record record,
                                                uint8_t difference)
{
    vd_guess *const first = find_guess(model, 0, &record);
    vd_guess *const second = find_guess(model, 1, &record);
    const vd_guess guess = first->confidence > 0 ? *first : *second;
    record.words[1] |= vd_eight_bytes(0, 0, 0, 0, 0, guess.difference,
                                      first->confidence * 8U + second->confidence * 2U +
                                          (first->difference == second->difference),
                                      0);
    record.words[2] |= (uint64_t)second->difference << 40;
    const bool right =
        guess.confidence > 0 &&
        vd_regress_flag(&model->coder, &model->regression, &model->guess_flags, guess_contexts,
                        VD_COUNT(guess_contexts), &record, difference == guess.difference);
    difference = right ? guess.difference
                       : vd_blend_byte(&model->coder, &model->difference_rows, difference_contexts,
                                       VD_COUNT(difference_contexts), &record, difference);
    model->guessed = (uint8_t)(model->guessed << 1 | right);
    model->guess_rate += (right ? 1023U : 0) - (model->guess_rate >> 6);
    learn_guess(first, difference);
    learn_guess(second, difference);
    return difference;
}

/* Returns the corrected byte. The difference is signed, and carries on through a run. */
static VD_ALWAYS_INLINE uint8_t correct(vd_fast_corrections *model, const vd_record *record,
                                        uint8_t base, uint8_t target)
{
    const uint8_t carried = (uint8_t)(base + model->carry);
    const uint8_t difference = code_difference(model, *record, (uint8_t)(target - carried));
    model->carry = vd_carry_after(base, model->carry, difference);
    if (model->run < 4)
        model->runs[0] |= (uint32_t)difference << 8 * model->run++;
    model->latest = model->latest << 8 | difference;
    model->differences[model->mended % VD_FAST_DIFFERENCES_KEPT] = difference;
    pass_bytes(model, 1);
    model->wrong_bits |= 1;
    return (uint8_t)(carried + difference);
}

/* When decoding, all three are the same bytes; when encoding, `corrected` is NULL. */
static void code_piece(vd_fast_corrections *model, const uint8_t *base, const uint8_t *target,
                       uint8_t *corrected, size_t size)
{
    const vd_cpu *const cpu = model->old_version->input->context->cpu;
    for (size_t at = 0; at < size;) {
        if (model->run == 0) {
            if (model->skip == 0 && model->window == 0)
                code_window(model, corrected != NULL
                                       ? 0
                                       : vd_common_prefix(cpu, base + at, target + at, size - at));
            size_t passed = vd_min_size(model->skip, size - at);
            model->skip -= passed;
            pass_right_bytes(model, passed);
            at += passed;
            if (at == size || !scan_window(model, base + at, target + at, size - at, &passed))
                return;
            at += passed;
            start_run(model);
        }
        const vd_record record = describe(model, base[at]);
        if (model->run > 0 &&
            !vd_regress_flag(&model->coder, &model->regression, &model->more_flags, more_contexts,
                             VD_COUNT(more_contexts), &record, base[at] != target[at])) {
            pass_right_bytes(model, 1);
        } else {
            const uint8_t byte = correct(model, &record, base[at], target[at]);
            if (corrected != NULL)
                corrected[at] = byte;
        }
        at++;
    }
}

void vd_fast_start_block(vd_fast_corrections *model, unsigned window_bits)
{
    model->window_bits = (unsigned)vd_range_uniform(&model->coder, WINDOW_FIELD_BITS, window_bits);
}

void vd_fast_start_mend(vd_fast_corrections *model, vd_cache *old_version, uint64_t address,
                        uint64_t length)
{
    model->old_version = old_version;
    model->address = address;
    model->left = length;
    model->fresh = true;
    model->run = 0;
}

void vd_fast_encode_corrections(vd_fast_corrections *model, const uint8_t *base,
                                const uint8_t *target)
{
    code_piece(model, base, target, NULL, (size_t)model->left);
}

vdiff_status vd_fast_decode_corrections(void *user, uint8_t *bytes, size_t size)
{
    vd_fast_corrections *const model = user;
    code_piece(model, bytes, bytes, bytes, size);
    return model->old_version->status;
}
