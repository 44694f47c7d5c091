#include "codec/blend.h"

#define ESCAPE 15
/* A length's first symbol tells it if it is under this, and otherwise its width. */
#define DIRECT_LENGTHS 4
#define LEAST_TOLD_WIDTH 3
/* A distance's first symbol is its width less this, or 0 for any that is no wider. */
#define SHORT_DISTANCE_WIDTH 8

static unsigned code_symbol(vd_range *coder, const vd_field *field, uint32_t key,
                            const vd_row *start, unsigned symbol)
{
    return vd_blend_symbol(coder, field->table, field->contexts, VD_FIELD_CONTEXTS, &field->hashes,
                           field->key + key, start, symbol);
}

unsigned vd_blend_first(vd_range *coder, const vd_field *field, uint64_t value)
{
    return code_symbol(coder, field, 0, field->start, value & 15);
}

/* Codes the low `bits` of `value`. */
static unsigned code_part(vd_range *coder, const vd_field *field, uint32_t key, unsigned bits,
                          uint64_t value)
{
    const unsigned mask = (1U << bits) - 1;
    return mask &
           code_symbol(coder, field, key, &vd_uniform_rows[bits - 1], (unsigned)value & mask);
}

/* A width of at least `least`, for which the first symbol had no room. */
static unsigned code_great_width(vd_range *coder, const vd_field *field, unsigned least,
                                 unsigned width)
{
    unsigned coded = least + code_part(coder, field, 1, 4, vd_min32(width - least, ESCAPE));
    if (coded == least + ESCAPE)
        coded += (unsigned)vd_range_uniform(coder, 6, width - coded);
    return vd_min32(coded, 64);
}

/* A number of over 5 bits, given its width: the bit after the leading one and the lowest three are
 * one symbol, and the others are raw. */
static uint64_t code_long(vd_range *coder, const vd_field *field, unsigned width, uint64_t value)
{
    const unsigned ends = vd_blend_symbol(
        coder, field->table, field->contexts, 1, &field->hashes, field->key + 2,
        &vd_uniform_rows[3], (unsigned)((value >> (width - 2) & 1) << 3 | (value & 7)));
    return ((uint64_t)(2 + (ends >> 3)) << (width - 5) |
            vd_range_uniform(coder, width - 5, value >> 3))
               << 3 |
           (ends & 7);
}

uint64_t vd_blend_length(vd_range *coder, const vd_field *field, uint64_t value)
{
    const unsigned true_width = vd_bit_width(value);
    const unsigned bias = DIRECT_LENGTHS - LEAST_TOLD_WIDTH;
    const unsigned first = vd_blend_first(
        coder, field, value < DIRECT_LENGTHS ? value : vd_min32(true_width + bias, ESCAPE));
    if (first < DIRECT_LENGTHS)
        return first;
    const unsigned width =
        first < ESCAPE ? first - bias : code_great_width(coder, field, ESCAPE - bias, true_width);
    if (width > 9)
        return code_long(coder, field, width, value);
    const unsigned high_bits = vd_min32(width - 1, 4);
    const unsigned low_bits = width - 1 - high_bits;
    const unsigned high =
        1U << high_bits | code_part(coder, field, 100 + width, high_bits, value >> low_bits);
    return low_bits == 0
               ? high
               : high << low_bits | code_part(coder, field, high * 8 + low_bits, low_bits, value);
}

uint64_t vd_blend_distance(vd_range *coder, const vd_field *field, uint64_t value)
{
    const unsigned true_width = vd_bit_width(value);
    const unsigned first = vd_blend_first(
        coder, field, vd_min64(vd_saturating_sub(true_width, SHORT_DISTANCE_WIDTH), ESCAPE));
    if (first == 0) {
        const unsigned high = code_part(coder, field, 100, 4, value >> 4);
        return high << 4 | code_part(coder, field, 101 + high, 4, value);
    }
    return code_long(
        coder, field,
        first < ESCAPE ? first + SHORT_DISTANCE_WIDTH
                       : code_great_width(coder, field, ESCAPE + SHORT_DISTANCE_WIDTH, true_width),
        value);
}
