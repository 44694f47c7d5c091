#include "format/native/fast_literals.h"

/* How much output, in all, primes it. More gains nothing, since its rows soon forget. */
#define PRIMING 256

/* clang-format off */
static const vd_blend_context binary_contexts[] = {{0x000100, 7, 31}, {0x000001, 16, 31}};
static const vd_blend_context text_contexts[] = {{0x000100, 7, 31}, {0x000001, 16, 63}, {0x000003, 6, 31}, {0x000007, 4, 1}};
/* clang-format on */

void vd_fast_literals_start(vd_fast_literals *model, uint8_t *memory, unsigned bits)
{
    *model = (vd_fast_literals){.rows = {(vd_row *)(void *)memory, bits - 3 - VD_ROW_BITS}};
}

/* Longer contexts pay only in text: eight bytes in a row from 8 to 127. */
static VD_ALWAYS_INLINE bool is_text(uint64_t bytes)
{
    const uint64_t high_bits = UINT64_C(0x8080808080808080);
    return ((bytes | (bytes - UINT64_C(0x0808080808080808))) & high_bits) == 0;
}

static VD_ALWAYS_INLINE uint8_t code_byte(vd_fast_literals *model, bool priming, uint8_t byte)
{
    const vd_record record = {{model->before, model->expected}};
    vd_range *const coder = priming ? NULL : &model->coder;
    byte = is_text(model->before) ? vd_blend_byte(coder, &model->rows, text_contexts,
                                                  VD_COUNT(text_contexts), &record, byte)
                                  : vd_blend_byte(coder, &model->rows, binary_contexts,
                                                  VD_COUNT(binary_contexts), &record, byte);
    model->before = model->before << 8 | byte;
    model->expected = 0;
    model->known_to++;
    return byte;
}

size_t vd_fast_priming_size(const vd_fast_literals *model, uint64_t position)
{
    return vd_min_size(position - model->known_to, PRIMING - model->primed);
}

void vd_fast_start_insert(vd_fast_literals *model, uint64_t position, const uint8_t *priming,
                          uint8_t expected)
{
    const size_t size = vd_fast_priming_size(model, position);
    model->before = __builtin_bswap64(vd_load64(priming));
    for (size_t i = 0; i < size; i++)
        code_byte(model, true, priming[VD_PRIMING_LEAD + i]);
    model->primed += size;
    model->known_to = position;
    model->expected = expected;
}

void vd_fast_encode_literals(vd_fast_literals *model, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        code_byte(model, false, bytes[i]);
}

void vd_fast_decode_literals(vd_fast_literals *model, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = code_byte(model, false, 0);
}
