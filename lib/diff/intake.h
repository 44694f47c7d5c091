/* The first pass over both versions: hashes them, loads those that fit, indexes OLD, and notes
 * runs of zeros and clues to hash tables. */
#ifndef VD_DIFF_INTAKE_H
#define VD_DIFF_INTAKE_H

#include "diff/diff.h"
#include "diff/hash_clues.h"
#include "diff/strategy.h"
#include "diff/zero_runs.h"

typedef struct vd_version {
    vdiff_input *given;
    vdiff_input *input; /* what the later passes read: the same, or a stand-in */
    vd_region loaded;
    vd_zero_runs zeros;
} vd_version;

/* Starts zeroed. */
typedef struct vd_intake {
    const vd_strategy *strategy;
    vd_facts *facts;
    vd_version old_version;
    vd_version new_version; /* its `input` starts with the format's preset */
    vd_anchors anchors;     /* if the strategy is anchored */
    vd_hash_clues *clues;   /* if they were asked for */
    const vd_diff_watcher *watcher;
} vd_intake;

/* Sets the hashes in the parameters' facts. Close the intake even if this fails. */
vdiff_status vd_intake_open(vd_intake *intake, const vd_strategy *strategy,
                            const vd_writer_params *params, bool wants_clues,
                            const vd_diff_watcher *watcher);
void vd_intake_close(vd_intake *intake);

#endif
