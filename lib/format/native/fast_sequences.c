/* The format fixes every context and constant here: doc/fast-models.md specifies them. */
#include "format/native/fast_sequences.h"

/* The record of a sequence. Its own fields are 0 until they have been coded. */
#define LAST_HEAD VD_RECORD_BYTE(0)
#define EARLIER_HEAD VD_RECORD_BYTE(1) /* of the sequence before the last */
#define LAST_LENGTH VD_RECORD_BYTE(2)  /* its width */
#define INSERTED VD_RECORD_BYTE(3)     /* up to 9 */
#define ANY_INSERTED VD_RECORD_BYTE(4)
#define HEAD VD_RECORD_BYTE(5)

static const vd_blend_context insert_contexts[] = {{0, 16, 255},
                                                   {LAST_HEAD | LAST_LENGTH, 24, 255}};
static const vd_blend_context head_contexts[] = {{ANY_INSERTED, 12, 63},
                                                 {INSERTED | LAST_HEAD, 16, 31}};
static const vd_blend_context length_contexts[] = {
    {HEAD, 16, 255}, {HEAD | INSERTED | LAST_HEAD | LAST_LENGTH, 24, 255}};
static const vd_blend_context number_contexts[] = {{HEAD, 16, 63},
                                                   {HEAD | LAST_HEAD | EARLIER_HEAD, 80, 255}};

enum {
    HEAD_FIELD,
    INSERT_FIELD,
    LENGTH_FIELD,
    NUMBER_FIELD
};

/* Where the estimates of each first symbol start: rough figures for any pair, which help a small
 * one. */
static const vd_row starts[] = {
    [HEAD_FIELD] = VD_ROW(26, 49, 57, 62, 132, 140, 147, 199, 209, 220, 222, 224, 244, 250, 252),
    [INSERT_FIELD] =
        VD_ROW(116, 143, 163, 178, 211, 234, 244, 247, 249, 250, 251, 252, 253, 254, 255),
    [LENGTH_FIELD] = VD_ROW(1, 4, 9, 24, 81, 143, 176, 194, 207, 217, 225, 233, 241, 246, 251),
    [NUMBER_FIELD] = VD_ROW(41, 54, 67, 82, 100, 120, 141, 161, 177, 189, 202, 215, 228, 238, 246),
};

void vd_fast_sequences_start(vd_fast_sequences *model, uint8_t *memory, unsigned bits)
{
    *model = (vd_fast_sequences){.rows = {(vd_row *)(void *)memory, bits - 1 - VD_ROW_BITS}};
}

void vd_fast_code_sequence(vd_fast_sequences *model, vd_sequence *sequence)
{
    const vd_row_table *const rows = &model->rows;
    vd_record record = model->record;
    vd_sequence coded = {0};
    vd_field field =
        vd_field_for(rows, insert_contexts, &starts[INSERT_FIELD], INSERT_FIELD, record);
    coded.inserted = vd_blend_length(&model->coder, &field, sequence->inserted);
    record |= vd_record_of(0, 0, 0, vd_min64(coded.inserted, 9), coded.inserted > 0, 0, 0, 0);

    field = vd_field_for(rows, head_contexts, &starts[HEAD_FIELD], HEAD_FIELD, record);
    coded.head = vd_blend_first(&model->coder, &field, sequence->head);
    record |= vd_record_of(0, 0, 0, 0, 0, coded.head, 0, 0);
    if (coded.head != VD_HEAD_NO_COPY) {
        field = vd_field_for(rows, length_contexts, &starts[LENGTH_FIELD], LENGTH_FIELD, record);
        coded.length = 1 + vd_blend_length(&model->coder, &field, sequence->length - 1);
    }
    if (vd_head_has_number(coded.head)) {
        field = vd_field_for(rows, number_contexts, &starts[NUMBER_FIELD], NUMBER_FIELD, record);
        coded.number = vd_blend_distance(&model->coder, &field, sequence->number);
    }
    model->record =
        vd_record_of(coded.head, record & LAST_HEAD, vd_bit_width(coded.length), 0, 0, 0, 0, 0);
    *sequence = coded;
}
