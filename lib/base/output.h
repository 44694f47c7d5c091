/* Outputs. Nothing is buffered here, so write in large pieces. */
#ifndef VD_BASE_OUTPUT_H
#define VD_BASE_OUTPUT_H

#include "base/buffer.h"
#include "base/context.h"
#include "base/sha256.h"

typedef enum vd_output_kind {
    VD_OUTPUT_NOWHERE,
    VD_OUTPUT_FD,
    VD_OUTPUT_CALLBACK,
    VD_OUTPUT_MEMORY
} vd_output_kind;

struct vdiff_output {
    vdiff_context *context; /* of the call that is using it */
    vdiff_subject subject;
    vd_output_kind kind;
    uint64_t size;     /* written so far */
    vd_sha256 *sha256; /* if not NULL, every write feeds it; binding leaves it alone */

    int fd;
    unsigned flags;
    bool readable;
    bool sparse;
    uint64_t fd_start;
    uint64_t hole; /* zeros at the end that are not in the file yet */

    vdiff_write_fn write;
    vdiff_read_at_fn read_at; /* or NULL; reads back what `write` took, and never runs beside it */
    void *user;

    vd_buffer memory;
};

/* Readies an output for a call, whose errors about it will name `subject`. */
vdiff_status vd_output_bind(vdiff_output *output, vdiff_context *context, vdiff_subject subject);
vdiff_status vd_output_write(vdiff_output *output, const void *bytes, size_t size);
/* Ends a successful call's writing. */
vdiff_status vd_output_finish(vdiff_output *output);
/* Reads back what was written, if `readable`. */
vdiff_status vd_output_read_at(vdiff_output *output, uint64_t offset, void *bytes, size_t size);

#endif
