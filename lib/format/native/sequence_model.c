#include "format/native/sequence_model.h"

void vd_code_sequence(vd_sequence_model *model, vd_range *coder, uint64_t position,
                      vd_sequence *sequence)
{
    const vd_mixer *const mixer = &model->mixer;
    const vd_sequence *const last = &model->last;
    const uint32_t insert_contexts[] = {
        vd_field_context(0, last->head, vd_bit_width(last->length)),
        vd_field_context(1, model->heads & 0xFF, position & 3),
        vd_field_context(2, last->inserted, last->length),
    };
    const uint64_t inserted =
        vd_mix_number(mixer, coder, insert_contexts, &model->insert_weights, sequence->inserted);
    const uint32_t insert_class = vd_min32(vd_number_class(inserted), 12);
    position += inserted;

    const uint32_t head_contexts[] = {
        vd_field_context(3, insert_class, last->head),
        vd_field_context(4, inserted > 0, model->heads & 0xFFF),
        vd_field_context(5, insert_class * 4 + (position & 3), vd_bit_width(last->length)),
        vd_field_context(6, inserted * 16 + last->head, last->length),
    };
    const unsigned head = vd_mix_symbol(mixer, coder, head_contexts, VD_COUNT(head_contexts),
                                        model->head_weights[inserted > 0], 4, sequence->head);

    vd_sequence coded = {inserted, head, 0, 0};
    if (head != VD_HEAD_NO_COPY) {
        const uint32_t length_contexts[] = {
            vd_field_context(7, head, position & 3),
            vd_field_context(8, head * 16 + last->head, insert_class),
            vd_field_context(9, inserted * 16 + head, last->length),
        };
        coded.length = 1 + vd_mix_number(mixer, coder, length_contexts,
                                         &model->length_weights[vd_head_has_number(head)],
                                         sequence->length - 1);
    }
    if (vd_head_has_number(head)) {
        const uint32_t number_contexts[] = {
            vd_field_context(10, head, 0),
            vd_field_context(11, head, vd_min32(vd_number_class(coded.length), 20)),
            vd_field_context(12, head * 16 + last->head,
                             vd_bit_width(last->number) * 2 + (inserted > 0)),
        };
        coded.number =
            vd_mix_number(mixer, coder, number_contexts,
                          &model->number_weights[head == VD_MODE_TARGET], sequence->number);
    }
    model->heads = model->heads << 4 | head;
    model->last = *sequence = coded;
}
