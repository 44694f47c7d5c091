/* Sequences and corrections as plain byte streams. */
#ifndef VD_FORMAT_NATIVE_PLAIN_H
#define VD_FORMAT_NATIVE_PLAIN_H

#include "format/native/block.h"
#include "format/native/sequence.h"

/* No sequence, and no run of corrections apart from its bytes, takes more than this. */
#define VD_PLAIN_ITEM_SIZE 32

/* Each starts a block zeroed, apart from its streams. */
typedef struct vd_plain_writer {
    vd_buffer *streams;
    unsigned spare_bits; /* in the last byte of the address bits */
    uint64_t gap;        /* mended bytes since the last correction */
} vd_plain_writer;

typedef struct vd_plain_reader {
    vd_cursor *streams;
    unsigned spare_bits;
    uint8_t bits;
    uint64_t gap; /* before the current run */
    uint64_t run; /* what is left of it */
    int carry;
} vd_plain_reader;

void vd_plain_put_sequence(vd_plain_writer *writer, const vd_sequence *sequence);
/* Writes a mend's corrections until they are about to take over `room` bytes, and returns how much
 * of the mend that covers. */
size_t vd_plain_put_corrections(vd_plain_writer *writer, const vd_cpu *cpu, const uint8_t *base,
                                const uint8_t *target, size_t length, size_t room);

/* Both leave bad input in the streams' `failed`. */
vd_sequence vd_plain_take_sequence(vd_plain_reader *reader);
/* A vd_correct_fn whose user is the reader. */
vdiff_status vd_plain_correct(void *user, uint8_t *bytes, size_t size);
/* Passes over corrections already made: `bytes` are the result, from which the carry follows. */
vdiff_status vd_plain_retrace(void *user, uint8_t *bytes, size_t size);

#endif
