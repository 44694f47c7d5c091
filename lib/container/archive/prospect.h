/* Decides, at a small part of a diff's cost, which trials are worth making. */
#ifndef VD_CONTAINER_ARCHIVE_PROSPECT_H
#define VD_CONTAINER_ARCHIVE_PROSPECT_H

#include "container/archive/scan.h"
#include "diff/diff.h"

/* `unpack` has VDIFF_UNPACK_ bits. */
vdiff_status vd_starts_with_stream(vdiff_input *input, unsigned unpack, bool *answer);
/* Reads the input up to its first stream. */
vdiff_status vd_has_stream(vdiff_input *input, unsigned unpack, bool *answer);
/* Whether the plain patch is sure to be over `size` bytes. It may be even if this says no. */
vdiff_status vd_plain_exceeds(const vd_diff_params *files, uint64_t size, bool *answer);

/* Watches the plain diff: looks for a stream while NEW is read anyway, and notes the long inserts.
 * Starts zeroed. */
typedef struct vd_lookout {
    vd_diff_watcher watcher; /* for the differ */
    vdiff_input *new_version;
    vd_scanner scanner; /* closed once all of NEW has been seen */
    bool saw_none;      /* in all of NEW */
    vd_buffer inserts;  /* of vd_interval */
    uint64_t inserted;
} vd_lookout;

vdiff_status vd_lookout_open(vd_lookout *lookout, vdiff_input *new_version, unsigned unpack);
void vd_lookout_close(vd_lookout *lookout);
/* Whether a fair part of the plain patch is spent inside streams of NEW. */
vdiff_status vd_inserts_streams(const vd_lookout *lookout, uint64_t patch_size, unsigned unpack,
                                bool *answer);

#endif
