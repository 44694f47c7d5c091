/* What a diff learns from the spans of all of NEW before it writes anything: the repeats and the
 * hash tables that the parsers cannot see. The patch's lookback, which comes first, follows from
 * them. */
#ifndef VD_DIFF_LOOKAHEAD_H
#define VD_DIFF_LOOKAHEAD_H

#include "diff/hash_runs.h"
#include "diff/intake.h"
#include "diff/repeats.h"

/* The user sets the first four fields and zeroes the rest. */
typedef struct vd_lookahead {
    const vd_intake *intake;
    bool may_hash;
    bool may_copy_far;
    bool may_use_files; /* whether the patcher may be made to need temporary files */

    vd_buffer tables;     /* of vd_hash_table */
    vd_buffer gaps;       /* of vd_extent, with any short spans between them */
    uint64_t unexplained; /* bytes outside the spans, or wrong in them */

    /* The results. */
    vd_lookback lookback;
    vd_buffer hash_runs; /* of vd_hash_run */
    vd_buffer repeats;   /* of vd_repeat */
} vd_lookahead;

vdiff_status vd_lookahead_start(vd_lookahead *lookahead);
/* Takes the next part's spans. */
vdiff_status vd_lookahead_add(vd_lookahead *lookahead, vd_extent part, const vd_buffer *spans);
vdiff_status vd_lookahead_finish(vd_lookahead *lookahead);
void vd_lookahead_free(vd_lookahead *lookahead);

#endif
