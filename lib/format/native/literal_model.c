#include "format/native/literal_model.h"

/* Priming is as slow as decoding, so it is rationed: a first allowance, and a share of the output,
 * of which each insert may spend a part. The format fixes these. */
#define FIRST_ALLOWANCE (48 * VD_KIB)
#define OUTPUT_SHARE 1024
#define SPENT_AT_ONCE 8
#define LATER 3

static bool is_letter(uint8_t byte)
{
    return (uint8_t)((byte | 32) - 'a') < 26 || byte == '_';
}

static void push(vd_literal_model *model, uint8_t byte)
{
    model->before = model->before << 8 | byte;
    model->word = is_letter(byte) ? vd_context(model->word, byte) : 0;
}

static uint8_t code_byte(vd_literal_model *model, vd_range *coder, uint8_t byte)
{
    const uint32_t before = model->before;
    const uint32_t index = model->index;
    uint32_t contexts[] = {
        vd_context(0 << 24, index == 0 ? model->expected : 256 + index),
        vd_context(1 << 24, before & 0xFF),
        vd_context(2 << 24, before & 0xFFFF),
        vd_context(3 << 24, before & 0xFFFFFF),
        model->word != 0 && (before & 0x6000) == 0x6000 ? vd_context(4 << 24, model->word)
                                                        : vd_context(5 << 24, before & 0xFFFF00),
        vd_context(6 << 24, before),
    };
    byte = vd_mix_byte(&model->mixer, coder, contexts, VD_COUNT(contexts),
                       model->weights[coder == NULL ? 2 : index > 0], byte);
    push(model, byte);
    model->index += index < LATER;
    return byte;
}

size_t vd_priming_size(const vd_literal_model *model, uint64_t position)
{
    const uint64_t allowance = FIRST_ALLOWANCE + position / OUTPUT_SHARE - model->primed;
    return vd_min_size(vd_min64(position - model->known_to, allowance / SPENT_AT_ONCE),
                       VD_LONGEST_PRIMING);
}

void vd_start_insert(vd_literal_model *model, uint64_t position, const uint8_t *priming,
                     uint8_t expected)
{
    const size_t size = vd_priming_size(model, position);
    model->word = 0;
    for (size_t i = 0; i < VD_PRIMING_LEAD; i++)
        push(model, priming[i]);
    model->index = LATER;
    for (size_t i = 0; i < size; i++)
        code_byte(model, NULL, priming[VD_PRIMING_LEAD + i]);
    model->primed += size;
    model->known_to = position;
    model->index = 0;
    model->expected = expected;
}

void vd_encode_literals(vd_literal_model *model, vd_range *coder, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        code_byte(model, coder, bytes[i]);
    model->known_to += size;
}

void vd_decode_literals(vd_literal_model *model, vd_range *coder, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = code_byte(model, coder, 0);
    model->known_to += size;
}
