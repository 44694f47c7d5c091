#include "codec/range.h"

#define WIDE 31

void vd_range_start_encoding(vd_range *coder, vd_buffer *output)
{
    *coder = (vd_range){.range = UINT32_MAX, .output = output, .start = output->size};
}

void vd_range_shift_out(vd_range *coder)
{
    vd_buffer *const output = coder->output;
    if (coder->low >> 32 != 0) {
        size_t at = output->size;
        while (at > coder->start && ++output->bytes[at - 1] == 0)
            at--;
    }
    vd_buffer_put_byte(output, (uint8_t)(coder->low >> 24));
    coder->low = (coder->low & (VD_RANGE_TOP - 1)) << 8;
}

void vd_range_finish_encoding(vd_range *coder)
{
    /* The range is at least VD_RANGE_TOP wide, so it holds a value that zeros can complete. */
    vd_buffer *const output = coder->output;
    coder->low = (coder->low + VD_RANGE_TOP - 1) & ~(uint64_t)(VD_RANGE_TOP - 1);
    vd_range_shift_out(coder);
    while (output->size > coder->start && output->bytes[output->size - 1] == 0)
        output->size--;
}

void vd_range_start_decoding(vd_range *coder, const uint8_t *bytes, size_t size)
{
    *coder = (vd_range){.range = UINT32_MAX, .input = vd_cursor_over(bytes, size)};
    for (int i = 0; i < 4; i++)
        coder->code = coder->code << 8 | vd_cursor_byte(&coder->input);
}

uint64_t vd_range_raw(vd_range *coder, unsigned count, uint64_t value)
{
    uint64_t coded = 0;
    while (count-- > 0)
        coded = coded << 1 | vd_range_code(coder, 32768, (unsigned)(value >> count) & 1);
    return coded;
}

uint64_t vd_range_uniform(vd_range *coder, unsigned count, uint64_t value)
{
    uint64_t coded = 0;
    while (count > 0) {
        const unsigned bits = vd_min32(count, 16);
        count -= bits;
        const uint32_t part = coder->output == NULL
                                  ? (uint32_t)vd_range_peek(coder) >> (16 - bits)
                                  : (uint32_t)(value >> count) & ((1U << bits) - 1);
        vd_range_narrow(coder, part << (16 - bits), 1U << (16 - bits));
        coded = coded << bits | part;
    }
    return coded;
}

uint32_t vd_range_tree(vd_range *coder, vd_bit_model *models, unsigned count, uint32_t value)
{
    uint32_t node = 1;
    for (unsigned left = count; left-- > 0;)
        node = node << 1 | vd_range_bit(coder, &models[node], (value >> left) & 1);
    return node - (UINT32_C(1) << count);
}

uint64_t vd_range_number(vd_range *coder, vd_number_model *model, uint64_t value)
{
    const unsigned true_width = vd_bit_width(value);
    const unsigned symbol = vd_range_tree(coder, model->width, 5, vd_min32(true_width, WIDE));
    unsigned width = symbol;
    if (symbol == WIDE)
        width = vd_min32(WIDE + (unsigned)vd_range_raw(coder, 6, true_width - WIDE), 64);
    if (width <= 1)
        return width;
    const unsigned top_count = vd_min32(width - 1, VD_NUMBER_TOP_BITS);
    const unsigned raw_count = width - 1 - top_count;
    const uint64_t top =
        vd_range_tree(coder, model->top[symbol], top_count, (uint32_t)(value >> raw_count));
    return (UINT64_C(1) << top_count | top) << raw_count | vd_range_raw(coder, raw_count, value);
}
