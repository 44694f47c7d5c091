/* Inputs. Files are read, never mapped: a mapping counts against memory limits, and a mapped file
 * that shrinks kills the process. */
#ifndef VD_BASE_INPUT_H
#define VD_BASE_INPUT_H

#include "base/context.h"
#include "os/memory.h"

#define VD_INPUT_PEEK 8

struct vdiff_input {
    vdiff_context *context; /* of the call that is using it */
    vdiff_subject subject;
    const char *name;     /* or NULL */
    bool random;          /* can be read at any offset */
    uint64_t size;        /* if random */
    const uint8_t *bytes; /* if it is all in memory */

    int fd; /* or -1 */
    bool probed;
    bool owns_fd;
    uint64_t fd_start;

    uint8_t peeked[VD_INPUT_PEEK]; /* taken from a stream, and still to be read */
    size_t peeked_size;

    vdiff_read_fn read;
    vdiff_read_at_fn read_at;
    void *user;
    vd_mutex lock; /* over read_at */
};

/* Readies an input for a call, whose errors about it will name `subject`. */
vdiff_status vd_input_bind(vdiff_input *input, vdiff_context *context, vdiff_subject subject);
/* Makes a stream random-access. `head` is what has already been read from it. */
vdiff_status vd_input_spool(vdiff_input *input, const uint8_t *head, size_t head_size);
/* Both of the above. */
vdiff_status vd_input_bind_random(vdiff_input *input, vdiff_context *context,
                                  vdiff_subject subject);
/* Reads the next bytes of a stream; 0 of them at its end. */
vdiff_status vd_input_read_next(vdiff_input *input, void *bytes, size_t capacity, size_t *size);
/* Copies the first `*size` bytes, at most VD_INPUT_PEEK, and lowers `*size` if there are fewer. A
 * stream still has them to give. */
vdiff_status vd_input_peek(vdiff_input *input, uint8_t *bytes, size_t *size);

/* The rest is for random-access inputs, from any thread. */

vdiff_status vd_input_read_at(vdiff_input *input, uint64_t offset, void *bytes, size_t size);
/* The same for a range that may start before the input or end after it, where it reads zeros. */
vdiff_status vd_input_read_padded(vdiff_input *input, int64_t offset, uint8_t *bytes, size_t size);
/* How many bytes from `offset` on are known to be zeros without reading them. */
uint64_t vd_input_hole_at(vdiff_input *input, uint64_t offset);
/* Points `bytes` at such a range: in place if it is in memory, or else read into `scratch`. */
vdiff_status vd_input_view(vdiff_input *input, int64_t offset, size_t size, vd_region *scratch,
                           const uint8_t **bytes);

#endif
