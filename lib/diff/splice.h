/* The last step before a format's writer: puts the lookahead's repeats and hash runs in place of
 * what the parser made of those bytes, where they are cheaper. */
#ifndef VD_DIFF_SPLICE_H
#define VD_DIFF_SPLICE_H

#include "diff/lookahead.h"

/* The user sets the first three fields and zeroes the rest. */
typedef struct vd_splicer {
    const vd_lookahead *lookahead;
    const vd_format_writer *format;
    void *writer;

    size_t next_repeat;
    size_t next_hash_run;
    uint64_t written;       /* a hash run may reach beyond its segment */
    uint64_t last_distance; /* of a repeat that was put in */
    vd_cache new_version;
    vd_buffer spliced; /* instructions */
    vd_buffer slice;
} vd_splicer;

/* Segments come in order. */
vdiff_status vd_splice_and_write(vd_splicer *splicer, const vd_segment *segment);
void vd_splicer_free(vd_splicer *splicer);

#endif
