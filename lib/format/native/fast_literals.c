/* The format fixes every context and constant here: doc/fast-models.md specifies them. */
#include "format/native/fast_literals.h"

/* The record of a literal. */
#define BACK_1 VD_RECORD_BYTE(0) /* the byte before it */
#define BACK_2 VD_RECORD_BYTE(1)
#define BACK_3 VD_RECORD_BYTE(2)
#define EXPECTED VD_RECORD_BYTE(3)

static const vd_blend_context binary_contexts[] = {{EXPECTED, 7, 24}, {BACK_1, 12, 31}};
static const vd_blend_context text_contexts[] = {{EXPECTED, 24, 63},
                                                 {BACK_1, 12, 31},
                                                 {BACK_1 | BACK_2, 6, 31},
                                                 {BACK_1 | BACK_2 | BACK_3, 4, 2}};

/* Where the estimates for text start, so that even a few literals are coded well. They were counted
 * in English prose and in C, Perl and Python. */
static const vd_row text_starts[] = {
    VD_ROW(11, 12, 66, 74, 87, 99, 197, 248, 249, 250, 251, 252, 253, 254, 255),
    VD_ROW(1, 2, 3, 4, 5, 6, 7, 8, 9, 68, 251, 252, 253, 254, 255),
    VD_ROW(16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240),
    VD_ROW(155, 157, 164, 169, 179, 181, 183, 190, 201, 211, 219, 220, 233, 242, 251),
    VD_ROW(18, 39, 51, 58, 63, 67, 74, 77, 81, 86, 125, 170, 176, 220, 254),
    VD_ROW(8, 34, 44, 70, 88, 123, 135, 145, 156, 179, 180, 184, 203, 215, 237),
    VD_ROW(15, 17, 40, 68, 96, 110, 119, 125, 132, 139, 141, 151, 156, 166, 167),
    VD_ROW(1, 25, 33, 47, 63, 110, 124, 130, 143, 173, 175, 178, 193, 203, 230),
    VD_ROW(17, 19, 69, 119, 183, 206, 213, 222, 226, 240, 241, 247, 248, 254, 255),
};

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

static VD_ALWAYS_INLINE uint8_t code_byte(vd_fast_literals *model, uint8_t byte)
{
    const vd_record record =
        (model->before & (BACK_1 | BACK_2 | BACK_3)) | (uint64_t)model->expected << 24;
    byte = is_text(model->before)
               ? vd_blend_byte(&model->coder, &model->rows, text_contexts, VD_COUNT(text_contexts),
                               record, text_starts, byte)
               : vd_blend_byte(&model->coder, &model->rows, binary_contexts,
                               VD_COUNT(binary_contexts), record, NULL, byte);
    model->before = model->before << 8 | byte;
    model->expected = 0;
    return byte;
}

void vd_fast_start_insert(vd_fast_literals *model, const uint8_t before[VD_LITERAL_CONTEXT],
                          uint8_t expected)
{
    model->before = __builtin_bswap64(vd_load64(before));
    model->expected = expected;
}

void vd_fast_encode_literals(vd_fast_literals *model, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        code_byte(model, bytes[i]);
}

void vd_fast_decode_literals(vd_fast_literals *model, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] = code_byte(model, 0);
}
