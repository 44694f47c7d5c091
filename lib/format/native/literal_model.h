/* Range-codes inserted bytes in the context of the bytes before them. Before an insert the model
 * also studies some of the output that led up to it, so even a few literals find it trained. */
#ifndef VD_FORMAT_NATIVE_LITERAL_MODEL_H
#define VD_FORMAT_NATIVE_LITERAL_MODEL_H

#include "codec/mixer.h"

#define VD_LONGEST_LESSON 16384
/* How many bytes before a lesson are its context. */
#define VD_LESSON_LEAD 8

/* Starts zeroed, with its mixer opened. */
typedef struct vd_literal_model {
    vd_mixer mixer;
    uint64_t known_to; /* the position after the last insert */
    uint64_t studied;
    uint32_t before; /* the last four bytes, the latest lowest */
    uint32_t word;
    uint32_t index; /* in the insert */
    uint8_t expected;
    vd_weights weights[3][8];
} vd_literal_model;

/* How many bytes before an insert at `position` are to be studied. */
size_t vd_lesson_size(const vd_literal_model *model, uint64_t position);
/* `lesson` has VD_LESSON_LEAD bytes and then the lesson's own. `expected` is the byte that the last
 * copy would have gone on with. */
void vd_start_insert(vd_literal_model *model, uint64_t position, const uint8_t *lesson,
                     uint8_t expected);
/* Each codes the next bytes of the insert. */
void vd_encode_literals(vd_literal_model *model, vd_range *coder, const uint8_t *bytes,
                        size_t size);
void vd_decode_literals(vd_literal_model *model, vd_range *coder, uint8_t *bytes, size_t size);

#endif
