/* Range-codes sequences, each in the context of those before it. */
#ifndef VD_FORMAT_NATIVE_SEQUENCE_MODEL_H
#define VD_FORMAT_NATIVE_SEQUENCE_MODEL_H

#include "codec/mixer.h"
#include "format/native/sequence.h"

/* Starts zeroed, with its mixer opened. */
typedef struct vd_sequence_model {
    vd_mixer mixer;
    vd_sequence last;
    uint32_t heads; /* the recent ones, four bits each */
    vd_number_weights insert_weights;
    vd_weights head_weights[2][4];
    vd_number_weights length_weights[2];
    vd_number_weights number_weights[2];
} vd_sequence_model;

/* The sequence starts at `position` in NEW. When decoding, it must start zeroed. */
void vd_code_sequence(vd_sequence_model *model, vd_range *coder, uint64_t position,
                      vd_sequence *sequence);

#endif
