/* An adaptive binary range coder. One struct serves both directions, so that a model is written
 * once: each call takes the value to encode (ignored when decoding) and returns the value coded. */
#ifndef VD_CODEC_RANGE_H
#define VD_CODEC_RANGE_H

#include "base/buffer.h"

#define VD_RANGE_TOP (UINT32_C(1) << 24)

typedef struct vd_range {
    uint32_t range;
    uint32_t code;
    vd_cursor input;   /* zeros follow its end, so any bytes decode to something */
    vd_buffer *output; /* NULL when decoding */
    size_t start;
    uint64_t low;
} vd_range;

/* Appends to `output`, whose status tells of a failed allocation. */
void vd_range_start_encoding(vd_range *coder, vd_buffer *output);
void vd_range_finish_encoding(vd_range *coder);
void vd_range_start_decoding(vd_range *coder, const uint8_t *bytes, size_t size);

void vd_range_shift_out(vd_range *coder);

static VD_ALWAYS_INLINE void vd_range_normalise(vd_range *coder)
{
    while (coder->range < VD_RANGE_TOP) {
        coder->range <<= 8;
        if (coder->output == NULL)
            coder->code = coder->code << 8 | vd_cursor_byte(&coder->input);
        else
            vd_range_shift_out(coder);
    }
}

/* When decoding: where the next symbol lies, from 0 to 65535. */
static VD_ALWAYS_INLINE uint16_t vd_range_peek(const vd_range *coder)
{
    return (uint16_t)vd_min32(coder->code / (coder->range >> 16), 65535);
}

/* Codes the symbol that has `size` of the 65536 places, from `start`. */
static VD_ALWAYS_INLINE void vd_range_narrow(vd_range *coder, uint32_t start, uint32_t size)
{
    const uint32_t unit = coder->range >> 16;
    if (coder->output == NULL)
        coder->code -= start * unit;
    else
        coder->low += (uint64_t)start * unit;
    coder->range = size * unit;
    if (coder->output != NULL || coder->input.left < 4) {
        vd_range_normalise(coder);
        return;
    }
    /* Whether a symbol uses up a byte is a toss-up, so this does without the branch. */
    const unsigned shift = (unsigned)__builtin_clz(coder->range) & 24;
    const uint64_t ahead =
        (uint64_t)coder->code << 32 | __builtin_bswap32(vd_load32(coder->input.bytes));
    coder->code = (uint32_t)(ahead << shift >> 32);
    coder->range <<= shift;
    coder->input.bytes += shift / 8;
    coder->input.left -= shift / 8;
}

/* Codes a bit whose chance of being 1 is `chance` / 65536, from 1 to 65535. */
static VD_ALWAYS_INLINE unsigned vd_range_code(vd_range *coder, uint32_t chance, unsigned bit)
{
    const uint32_t bound = (uint32_t)(((uint64_t)coder->range * chance) >> 16);
    if (coder->output == NULL) {
        bit = coder->code < bound;
        coder->code -= bound & (bit - 1);
    } else {
        coder->low += bound & (bit - 1);
    }
    coder->range = bit ? bound : coder->range - bound;
    vd_range_normalise(coder);
    return bit;
}

/* The learned chance of one bit. Starts zeroed, at one half. */
typedef struct vd_bit_model {
    int16_t lean; /* the chance minus 32768 */
    uint16_t seen;
} vd_bit_model;

/* Moves 1/(seen + 2) of the way, so it learns fast at first; `seen` stops at this. */
#define VD_BIT_MEMORY 62

static VD_ALWAYS_INLINE unsigned vd_range_bit(vd_range *coder, vd_bit_model *model, unsigned bit)
{
    bit = vd_range_code(coder, (uint32_t)(model->lean + 32768), bit);
    const int32_t goal = bit ? 32767 : -32767;
    model->lean = (int16_t)(model->lean + (goal - model->lean) / (model->seen + 2));
    model->seen = (uint16_t)(model->seen + (model->seen < VD_BIT_MEMORY));
    return bit;
}

/* `count` bits at even odds, the highest first. */
uint64_t vd_range_raw(vd_range *coder, unsigned count, uint64_t value);
/* The same in fewer steps, of up to 16 bits each, and so as other bytes. */
uint64_t vd_range_uniform(vd_range *coder, unsigned count, uint64_t value);
/* `count` bits, the highest first, each in the context of those above it: 2^count models. */
uint32_t vd_range_tree(vd_range *coder, vd_bit_model *models, unsigned count, uint32_t value);

#define VD_NUMBER_TOP_BITS 2

/* Any 64-bit number: its width, then its highest bits in the context of the width, then the rest
 * raw. Starts zeroed. */
typedef struct vd_number_model {
    vd_bit_model width[32]; /* 31 escapes to wider numbers */
    vd_bit_model top[32][1 << VD_NUMBER_TOP_BITS];
} vd_number_model;

uint64_t vd_range_number(vd_range *coder, vd_number_model *model, uint64_t value);

#endif
