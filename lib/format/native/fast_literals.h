/* The fast model of literals: each byte by blending contexts of the bytes before it. Its first
 * inserts are primed with a little of the output that led up to them. */
#ifndef VD_FORMAT_NATIVE_FAST_LITERALS_H
#define VD_FORMAT_NATIVE_FAST_LITERALS_H

#include "codec/blend.h"
#include "format/native/literal_model.h"

typedef struct vd_fast_literals {
    vd_range coder;
    vd_row_table rows;
    size_t primed;
    uint64_t known_to; /* the position after the last byte that it saw */
    uint64_t before;   /* the last eight bytes, the latest lowest */
    uint8_t expected;  /* 0 after the first byte of an insert */
} vd_fast_literals;

/* The tables take `memory`: half of 2^`bits` bytes of zeros, aligned to a row. */
void vd_fast_literals_start(vd_fast_literals *model, uint8_t *memory, unsigned bits);

/* These four are as in literal_model.h. */
size_t vd_fast_priming_size(const vd_fast_literals *model, uint64_t position);
void vd_fast_start_insert(vd_fast_literals *model, uint64_t position, const uint8_t *priming,
                          uint8_t expected);
void vd_fast_encode_literals(vd_fast_literals *model, const uint8_t *bytes, size_t size);
void vd_fast_decode_literals(vd_fast_literals *model, uint8_t *bytes, size_t size);

#endif
