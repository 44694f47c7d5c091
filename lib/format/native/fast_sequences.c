#include "format/native/fast_sequences.h"

/* clang-format off */
static const vd_blend_context insert_contexts[] = {{0x000000, 5, 255}, {0x000C00, 24, 255}};
static const vd_blend_context head_contexts[] = {{0x000040, 5, 31}, {0x000402, 16, 31}};
static const vd_blend_context length_contexts[] = {{0x000004, 8, 255}, {0x000C06, 24, 255}};
static const vd_blend_context number_contexts[] = {{0x000004, 12, 63}, {0x040404, 81, 255}};
/* clang-format on */

enum {
    HEAD_FIELD,
    INSERT_FIELD,
    LENGTH_FIELD,
    NUMBER_FIELD
};

void vd_fast_sequences_start(vd_fast_sequences *model, uint8_t *memory, unsigned bits)
{
    *model = (vd_fast_sequences){.rows = {(vd_row *)(void *)memory, bits - 1 - VD_ROW_BITS}};
}

void vd_fast_code_sequence(vd_fast_sequences *model, uint64_t position, vd_sequence *sequence)
{
    vd_record record = {{position & 3, model->before[0], model->before[1]}};
    vd_sequence coded = {0};
    vd_field field = vd_field_for(&model->rows, insert_contexts, INSERT_FIELD, &record);
    coded.inserted = vd_blend_length(&model->coder, &field, sequence->inserted);
    record.words[0] = vd_eight_bytes((position + coded.inserted) & 3, vd_min64(coded.inserted, 9),
                                     0, 0, 0, 0, coded.inserted > 0, 0);

    field = vd_field_for(&model->rows, head_contexts, HEAD_FIELD, &record);
    coded.head = vd_blend_part(&model->coder, &field, 0, 4, sequence->head);
    record.words[0] |= (uint64_t)coded.head << 16;
    if (coded.head != VD_HEAD_NO_COPY) {
        field = vd_field_for(&model->rows, length_contexts, LENGTH_FIELD, &record);
        coded.length = 1 + vd_blend_length(&model->coder, &field, sequence->length - 1);
    }
    record.words[0] |=
        vd_eight_bytes(0, 0, 0, vd_bit_width(coded.length), coded.length & 0xFF, 0, 0, 0);
    if (vd_head_has_number(coded.head)) {
        field = vd_field_for(&model->rows, number_contexts, NUMBER_FIELD, &record);
        coded.number = vd_blend_distance(&model->coder, &field, sequence->number);
    }
    model->before[1] = model->before[0];
    model->before[0] = record.words[0] | vd_eight_bytes(0, 0, 0, 0, 0, vd_bit_width(coded.number),
                                                        0, coded.number & 0xFF);
    *sequence = coded;
}
