#include "format/native/fast_literals.h"

/* How much output, in all, primes it. More gains nothing, since its rows soon forget. */
#define PRIMING 256
#define LATER 2

/* clang-format off */
static const vd_blend_context literal_contexts[] = {{0x000100, 7, 31}, {0x000001, 40, 31}, {0x000003, 8, 15}};
/* clang-format on */

void vd_fast_literals_start(vd_fast_literals *model, uint8_t *memory, unsigned bits)
{
    *model = (vd_fast_literals){.rows = {(vd_row *)(void *)memory, bits - 2 - VD_ROW_BITS}};
}

static VD_ALWAYS_INLINE uint8_t code_byte(vd_fast_literals *model, bool priming, uint8_t byte)
{
    const vd_record record = {
        {model->before, vd_eight_bytes(model->index == 0 ? model->expected : 0, model->index,
                                       priming, priming ? 0 : model->known_to & 3, 0, 0, 0, 0)}};
    byte = vd_blend_byte(priming ? NULL : &model->coder, &model->rows, literal_contexts,
                         VD_COUNT(literal_contexts), &record, byte);
    model->before = model->before << 8 | byte;
    model->index = (uint8_t)vd_min32(model->index + 1U, LATER);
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
    model->index = LATER;
    for (size_t i = 0; i < size; i++)
        code_byte(model, true, priming[VD_PRIMING_LEAD + i]);
    model->primed += size;
    model->known_to = position;
    model->index = 0;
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
