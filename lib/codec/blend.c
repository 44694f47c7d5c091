#include "codec/blend.h"

unsigned vd_blend_part(vd_range *coder, const vd_row_table *table, const vd_blend_context *contexts,
                       const vd_hashes *hashes, uint32_t key, unsigned bits, uint64_t value)
{
    const unsigned mask = (1U << bits) - 1;
    return vd_blend_symbol(coder, table, contexts, VD_FIELD_CONTEXTS, hashes, key, bits,
                           (unsigned)value & mask) &
           mask;
}

uint64_t vd_blend_number(vd_range *coder, const vd_row_table *table,
                         const vd_blend_context *contexts, const vd_hashes *hashes, uint32_t field,
                         uint64_t value)
{
    const uint32_t key = field << 16;
    const unsigned true_width = vd_bit_width(value);
    unsigned width =
        vd_blend_part(coder, table, contexts, hashes, key, 4, vd_min32(true_width, 15));
    if (width == 15)
        width += vd_blend_part(coder, table, contexts, hashes, key + 1, 4,
                               vd_min32(true_width - 15, 15));
    if (width == 30)
        width = vd_min32(30 + (unsigned)vd_range_uniform(coder, 6, true_width - 30), 64);
    if (width <= 1)
        return width;
    const unsigned high_bits = vd_min32(width - 1, 4);
    const unsigned low_bits = vd_min32(width - 1 - high_bits, 4);
    const unsigned raw_bits = width - 1 - high_bits - low_bits;
    uint64_t coded = 1U << high_bits | vd_blend_part(coder, table, contexts, hashes, key + width,
                                                     high_bits, value >> (raw_bits + low_bits));
    if (low_bits == 0)
        return coded;
    /* A short number is told exactly; in a long one only the alignment shows. */
    const uint32_t low_key = raw_bits == 0 ? (uint32_t)coded * 8 + low_bits : 100;
    coded = coded << raw_bits | vd_range_uniform(coder, raw_bits, value >> low_bits);
    return coded << low_bits |
           vd_blend_part(coder, table, contexts, hashes, key + low_key, low_bits, value);
}
