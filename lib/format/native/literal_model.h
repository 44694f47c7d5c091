/* Range-codes inserted bytes in the context of the bytes before them. Before an insert the model
 * is primed with some of the output that led up to it, so even a few literals find it trained. */
#ifndef VD_FORMAT_NATIVE_LITERAL_MODEL_H
#define VD_FORMAT_NATIVE_LITERAL_MODEL_H

#include "codec/mixer.h"

#define VD_LONGEST_PRIMING 16384
/* How many bytes before those that prime it are their context. */
#define VD_PRIMING_LEAD 8

/* Starts zeroed, with its mixer opened. */
typedef struct vd_literal_model {
    vd_mixer mixer;
    uint64_t known_to; /* the position after the last insert */
    uint64_t primed;
    uint32_t before; /* the last four bytes, the latest lowest */
    uint32_t word;
    uint32_t index; /* in the insert */
    uint8_t expected;
    vd_weights weights[3][8];
} vd_literal_model;

/* How many bytes before an insert at `position` prime the model. */
size_t vd_priming_size(const vd_literal_model *model, uint64_t position);
/* `priming` has VD_PRIMING_LEAD bytes and then those that prime it. `expected` is the byte that the
 * last copy would have gone on with. */
void vd_start_insert(vd_literal_model *model, uint64_t position, const uint8_t *priming,
                     uint8_t expected);
/* Each codes the next bytes of the insert. */
void vd_encode_literals(vd_literal_model *model, vd_range *coder, const uint8_t *bytes,
                        size_t size);
void vd_decode_literals(vd_literal_model *model, vd_range *coder, uint8_t *bytes, size_t size);

#endif
