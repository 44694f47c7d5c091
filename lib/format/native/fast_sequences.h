/* The fast model of sequences: each field by blending contexts of the fields before it. */
#ifndef VD_FORMAT_NATIVE_FAST_SEQUENCES_H
#define VD_FORMAT_NATIVE_FAST_SEQUENCES_H

#include "codec/blend.h"
#include "format/native/sequence.h"

typedef struct vd_fast_sequences {
    vd_range coder;
    vd_row_table rows;
    vd_record record; /* for the next sequence */
} vd_fast_sequences;

/* The tables take `memory`: 2^`bits` bytes of zeros, aligned to a row. */
void vd_fast_sequences_start(vd_fast_sequences *model, uint8_t *memory, unsigned bits);
/* When decoding, the sequence must start zeroed. */
void vd_fast_code_sequence(vd_fast_sequences *model, vd_sequence *sequence);

#endif
