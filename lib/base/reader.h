/* Reads a patch in order, through a buffer. Running out of bytes is "the patch is cut short". */
#ifndef VD_BASE_READER_H
#define VD_BASE_READER_H

#include "base/buffer.h"
#include "base/input.h"

#define VD_READER_CAPACITY VD_STOCK_BUFFER_SIZE

typedef struct vd_reader {
    vdiff_context *context; /* for the close, when the input may be gone */
    vdiff_input *input;
    uint64_t offset; /* in the input, of the next byte to be read */
    uint64_t end;    /* UINT64_MAX for a stream */
    uint8_t *buffer;
    size_t next;
    size_t filled;
} vd_reader;

/* Reads all of a bound input. The reader can be closed even if this fails. */
vdiff_status vd_reader_open(vd_reader *reader, vdiff_input *input);
/* Reads only from `start` to `end` of a random-access input. */
vdiff_status vd_reader_open_range(vd_reader *reader, vdiff_input *input, uint64_t start,
                                  uint64_t end);
void vd_reader_close(vd_reader *reader);

/* Makes the input random-access, for a format that cannot be read in order. Only peeks may come
 * before it. */
vdiff_status vd_reader_spool(vd_reader *reader);

/* Shows the buffered bytes without consuming them: at least `wanted` (at most VD_READER_CAPACITY)
 * unless the patch ends first. They last until the next peek or read. */
vdiff_status vd_reader_peek(vd_reader *reader, size_t wanted, const uint8_t **bytes, size_t *size);
/* Consumes bytes that a peek showed. */
void vd_reader_consume(vd_reader *reader, size_t size);

vdiff_status vd_reader_read(vd_reader *reader, void *bytes, size_t size);
/* Appends to a buffer that grows as the bytes arrive, so a false size allocates nothing. */
vdiff_status vd_reader_append(vd_reader *reader, vd_buffer *buffer, uint64_t size);
vdiff_status vd_reader_at_end(vd_reader *reader, bool *at_end);
/* Fails if there are more bytes. */
vdiff_status vd_reader_expect_end(vd_reader *reader);

#endif
