/* The fast model of literals: each byte by blending contexts of the bytes before it. */
#ifndef VD_FORMAT_NATIVE_FAST_LITERALS_H
#define VD_FORMAT_NATIVE_FAST_LITERALS_H

#include "codec/blend.h"

/* How many bytes before an insert are its context. */
#define VD_LITERAL_CONTEXT 8

typedef struct vd_fast_literals {
    vd_range coder;
    vd_row_table rows;
    uint64_t before;  /* the last eight bytes, the latest lowest */
    uint8_t expected; /* 0 after the first byte of an insert */
} vd_fast_literals;

/* The tables take `memory`: half of 2^`bits` bytes of zeros, aligned to a row. */
void vd_fast_literals_start(vd_fast_literals *model, uint8_t *memory, unsigned bits);

/* `expected` is the byte that the last copy would have gone on with. */
void vd_fast_start_insert(vd_fast_literals *model, const uint8_t before[VD_LITERAL_CONTEXT],
                          uint8_t expected);
/* Each codes the next bytes of the insert. */
void vd_fast_encode_literals(vd_fast_literals *model, const uint8_t *bytes, size_t size);
void vd_fast_decode_literals(vd_fast_literals *model, uint8_t *bytes, size_t size);

#endif
