/* Long runs of zeros, as sparse files and disk images have. No pass after the intake reads them.
 * They are told by their bytes, so a patch is the same whether or not they are holes on the disk.
 */
#ifndef VD_DIFF_ZERO_RUNS_H
#define VD_DIFF_ZERO_RUNS_H

#include "parse/plan.h"

/* A run ends a part of NEW, and so a shift map: a shorter one is not worth that. */
#define VD_SHORTEST_ZERO_RUN (16 * VD_MIB)

/* Starts zeroed. */
typedef struct vd_zero_runs {
    vd_buffer extents; /* in order */
    vd_extent latest;  /* the zeros just before the next piece, however few */
} vd_zero_runs;

/* Notes the next piece of a version, which ends at `end`. */
vdiff_status vd_zero_runs_add(vd_zero_runs *runs, uint64_t end, bool is_zero);
/* The first run that ends after `position`, or else an empty one at UINT64_MAX. */
vd_extent vd_zero_run_after(const vd_zero_runs *runs, uint64_t position);

#endif
