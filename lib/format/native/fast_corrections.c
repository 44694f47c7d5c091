#include "format/native/fast_corrections.h"

#include "format/native/sequence.h"

#define WINDOW_FIELD_BITS 3
/* Windows are four times as wide while five guesses in eight are right. */
#define WIDE_FROM (5 * 65536 / 8)
#define WIDENING_BITS 2
#define SUREST 3

/* The record of a window. A spacing is the number of right bytes before a run. */
#define MODE                                                                                       \
    VD_RECORD_BYTE(0) /* whether the window is the first of its mend, and whether it is wide */
#define LEFT VD_RECORD_BYTE(1)    /* the width of what is left of the mend */
#define SPACING VD_RECORD_BYTE(2) /* its width, for the latest run */
#define EARLIER_SPACING VD_RECORD_BYTE(3)
#define EXACT_SPACING VD_RECORD_BYTE(4)    /* its low byte, for the latest run */
#define FIRST_DIFFERENCE VD_RECORD_BYTE(5) /* of the latest run */
#define SINCE VD_RECORD_BYTE(6)            /* the width of the right bytes since then */

static const vd_flag_context near_contexts[] = {
    {MODE | LEFT, 6000, 1600},
    {MODE | SPACING | EARLIER_SPACING | SINCE, 4000, 100},
    {MODE | EXACT_SPACING | FIRST_DIFFERENCE, 4000, 100}};
static const vd_blend_context window_contexts[] = {
    {MODE, 3, 63}, {MODE | EARLIER_SPACING | EXACT_SPACING | FIRST_DIFFERENCE | SINCE, 2, 60}};

/* The record of a byte in a window. */
#define OLD_BEFORE VD_RECORD_BYTE(0)
#define OLD_HERE VD_RECORD_BYTE(1)
#define OLD_NEXT VD_RECORD_BYTE(2)
#define OLD_AFTER_NEXT VD_RECORD_BYTE(3)
#define SHIFTED VD_RECORD_BYTE(4) /* whether the shift map changed it */
#define IN_STEP VD_RECORD_BYTE(5) /* whether it would repeat either of the last two spacings */
#define PERIODS VD_RECORD_BYTE(6) /* which of the bytes 2, 4, 8, 20 and 24 back were wrong */
#define WINDOW_LEFT VD_RECORD_BYTE(7)

static const vd_flag_context start_contexts[] = {
    {SHIFTED | IN_STEP | PERIODS | WINDOW_LEFT, 6750, 100},
    {SHIFTED | OLD_HERE, 27000, 6400},
    {SHIFTED | OLD_NEXT | OLD_AFTER_NEXT, 12000, 100},
    {SHIFTED | OLD_BEFORE, 20250, 3200}};

/* The record of a byte in a run, or just after one. It starts with the same three bytes of OLD. */
#define BASE VD_RECORD_BYTE(3)
#define LAST VD_RECORD_BYTE(4) /* the difference before it in the run */
#define LAST_BUT_ONE VD_RECORD_BYTE(5)
#define STATE VD_RECORD_BYTE(6)     /* the length of the run so far, and the carry */
#define AS_BEFORE VD_RECORD_BYTE(7) /* the difference at this place in the run before */
/* Once the guesses have been looked up, these take the places of OLD_NEXT and LAST_BUT_ONE. */
#define CONFIDENCE VD_RECORD_BYTE(2)
#define GUESS VD_RECORD_BYTE(5)

static const vd_flag_context more_contexts[] = {{LAST, 30000, 100},
                                                {STATE | OLD_NEXT, 12000, 100},
                                                {STATE | LAST, 27000, 100},
                                                {STATE | OLD_HERE | BASE, 30000, 100}};
static const uint64_t guess_keys[] = {OLD_HERE | OLD_NEXT | BASE, OLD_NEXT | LAST | LAST_BUT_ONE};
static const vd_flag_context guess_contexts[] = {{STATE | CONFIDENCE, 30000, 1600},
                                                 {STATE | AS_BEFORE | GUESS, 6000, 3200},
                                                 {OLD_BEFORE, 2700, 100}};
static const vd_blend_context difference_contexts[] = {
    {STATE, 5, 15}, {LAST | AS_BEFORE, 13, 30}, {OLD_HERE | BASE | GUESS, 2, 24}};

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
    /* The tables are small where they can be, since the time goes in cache misses. */
    model->difference_rows = row_table(&memory, VD_COUNT(difference_contexts), bits - 5);
    model->window_rows = row_table(&memory, VD_COUNT(window_contexts), bits - 7);
    model->start_flags = flag_table(&memory, VD_COUNT(start_contexts), bits - 5);
    model->more_flags = flag_table(&memory, VD_COUNT(more_contexts), bits - 6);
    model->guesses = carve(&memory, VD_COUNT(guess_keys), bits - 4);
    model->guess_bits = bits - 6;
    model->near_flags = flag_table(&memory, VD_COUNT(near_contexts), bits - 8);
    model->guess_flags = flag_table(&memory, VD_COUNT(guess_contexts), bits - 8);
}

static VD_ALWAYS_INLINE void pass_bytes(vd_fast_corrections *model, uint64_t count)
{
    model->address += count;
    model->left -= count;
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
    const bool wide = model->guess_rate >= WIDE_FROM;
    const unsigned window_bits = model->window_bits + (wide ? WIDENING_BITS : 0);
    const vd_record record = vd_record_of(
        model->fresh + 2U * wide, vd_bit_width(model->left), vd_bit_width(model->spacings[0]),
        vd_bit_width(model->spacings[1]), model->spacings[0] & 0xFF, model->runs[0] & 0xFF,
        vd_bit_width(model->since), 0);
    const uint64_t width = UINT64_C(1) << window_bits;
    model->fresh = false;
    if (vd_regress_flag(&model->coder, &model->regression, &model->near_flags, near_contexts,
                        VD_COUNT(near_contexts), record, right < vd_min64(model->left, width))) {
        model->skip = 0;
    } else if (model->left <= width) {
        model->skip = model->left;
    } else {
        const vd_field field =
            vd_field_for(&model->window_rows, window_contexts, &vd_uniform_rows[3], 0, record);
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
        vd_cache_view(model->old_version, (int64_t)model->address - 1, limit + 4);
    uint64_t wrong_bits = model->wrong_bits;
    size_t at = 0;
    for (; at < limit; at++, wrong_bits <<= 1) {
        const uint64_t since = model->since + at;
        const vd_record record =
            vd_load32(old_bytes + at) |
            vd_record_of(0, 0, 0, 0, base[at] != old_bytes[at + 1],
                         (since == model->spacings[0]) + 2U * (since == model->spacings[1]),
                         (wrong_bits & 0x8A) | (wrong_bits >> 17 & 0x44),
                         (model->window - at) & 0xFF);
        if (vd_regress_flag(&model->coder, &model->regression, &model->start_flags, start_contexts,
                            VD_COUNT(start_contexts), record, base[at] != target[at]))
            break;
    }
    pass_right_bytes(model, at);
    model->window -= (uint32_t)at;
    *passed = at;
    return at < size;
}

static VD_ALWAYS_INLINE vd_record describe_in_run(const vd_fast_corrections *model, uint8_t base)
{
    const uint8_t *const old_bytes =
        vd_cache_view(model->old_version, (int64_t)model->address - 1, 4);
    return (vd_load32(old_bytes) & (OLD_BEFORE | OLD_HERE | OLD_NEXT)) |
           vd_record_of(0, 0, 0, base, model->latest & 0xFF, model->latest >> 8 & 0xFF,
                        model->run * 4 + (unsigned)(model->carry + 1),
                        model->runs[1] >> model->run % 4 * 8 & 0xFF);
}

static VD_ALWAYS_INLINE void start_run(vd_fast_corrections *model)
{
    model->spacings[1] = model->spacings[0];
    model->spacings[0] = model->since;
    model->runs[1] = model->runs[0];
    model->runs[0] = model->latest = 0;
    model->carry = 0;
    model->since = 0;
    model->window = 0;
}

static VD_ALWAYS_INLINE vd_guess *find_guess(const vd_fast_corrections *model, size_t part,
                                             vd_record record)
{
    const uint64_t hash = vd_scatter(record & guess_keys[part]);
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
    vd_guess *const first = find_guess(model, 0, record);
    vd_guess *const second = find_guess(model, 1, record);
    const vd_guess guess = first->confidence > 0 ? *first : *second;
    const unsigned confidence = first->confidence * 8U + second->confidence * 2U +
                                (first->difference == second->difference);
    record = (record & ~(CONFIDENCE | GUESS)) |
             vd_record_of(0, 0, confidence, 0, 0, guess.difference, 0, 0);
    const bool right =
        guess.confidence > 0 &&
        vd_regress_flag(&model->coder, &model->regression, &model->guess_flags, guess_contexts,
                        VD_COUNT(guess_contexts), record, difference == guess.difference);
    difference = right ? guess.difference
                       : vd_blend_byte(&model->coder, &model->difference_rows, difference_contexts,
                                       VD_COUNT(difference_contexts), record, NULL, difference);
    model->guess_rate += (right ? 1023U : 0) - (model->guess_rate >> 6);
    learn_guess(first, difference);
    learn_guess(second, difference);
    return difference;
}

/* Returns the corrected byte. The difference is signed, and carries on through a run. */
static VD_ALWAYS_INLINE uint8_t correct(vd_fast_corrections *model, vd_record record, uint8_t base,
                                        uint8_t target)
{
    const uint8_t carried = (uint8_t)(base + model->carry);
    const uint8_t difference = code_difference(model, record, (uint8_t)(target - carried));
    model->carry = vd_carry_after(base, model->carry, difference);
    if (model->run < 4)
        model->runs[0] |= (uint32_t)difference << 8 * model->run++;
    model->latest = model->latest << 8 | difference;
    pass_bytes(model, 1);
    model->wrong_bits |= 1;
    return (uint8_t)(carried + difference);
}

/* When decoding, all three are the same bytes; when encoding, `corrected` is NULL. */
static void code_piece(vd_fast_corrections *model, const uint8_t *base, const uint8_t *target,
                       uint8_t *corrected, size_t size, bool decoding)
{
    const vd_cpu *const cpu = model->old_version->input->context->cpu;
    for (size_t at = 0; at < size;) {
        if (model->run == 0) {
            if (model->skip == 0 && model->window == 0)
                code_window(
                    model, decoding ? 0 : vd_common_prefix(cpu, base + at, target + at, size - at));
            size_t passed = vd_min_size(model->skip, size - at);
            model->skip -= passed;
            pass_right_bytes(model, passed);
            at += passed;
            if (at == size || !scan_window(model, base + at, target + at, size - at, &passed))
                return;
            at += passed;
            start_run(model);
        }
        const vd_record record = describe_in_run(model, base[at]);
        if (model->run > 0 &&
            !vd_regress_flag(&model->coder, &model->regression, &model->more_flags, more_contexts,
                             VD_COUNT(more_contexts), record, base[at] != target[at])) {
            pass_right_bytes(model, 1);
        } else {
            const uint8_t byte = correct(model, record, base[at], target[at]);
            if (decoding)
                corrected[at] = byte;
        }
        at++;
    }
}

void vd_fast_start_block(vd_fast_corrections *model, unsigned window_bits)
{
    model->window_bits = window_bits;
    model->block_has_mends = false;
}

void vd_fast_start_mend(vd_fast_corrections *model, vd_cache *old_version, uint64_t address,
                        uint64_t length)
{
    /* Many small blocks have no mend, and then their group is empty and costs no time. */
    if (!model->block_has_mends) {
        vd_regression_start(&model->regression);
        model->window_bits =
            (unsigned)vd_range_uniform(&model->coder, WINDOW_FIELD_BITS, model->window_bits);
        model->block_has_mends = true;
    }
    model->old_version = old_version;
    model->address = address;
    model->left = length;
    model->fresh = true;
    model->run = 0;
}

void vd_fast_encode_corrections(vd_fast_corrections *model, const uint8_t *base,
                                const uint8_t *target)
{
    code_piece(model, base, target, NULL, (size_t)model->left, false);
}

vdiff_status vd_fast_decode_corrections(void *user, uint8_t *bytes, size_t size)
{
    vd_fast_corrections *const model = user;
    code_piece(model, bytes, bytes, bytes, size, true);
    return model->old_version->status;
}
