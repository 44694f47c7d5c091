/* Making a patch need fewer spare slots, by giving blocks of OLD a front by which they must be
 * dead. What would read them later is inserted instead. Only vdiff needs this. */
#ifndef VD_UPDATE_IN_PLACE_DEADLINES_H
#define VD_UPDATE_IN_PLACE_DEADLINES_H

#include "base/input.h"
#include "update/in_place/lifetimes.h"

/* Starts zeroed. */
typedef struct vd_deadlines {
    vd_grid grid;
    uint32_t *fronts; /* by block of OLD */
    bool is_tightened;
    vd_buffer instructions;
} vd_deadlines;

/* With no deadline for any block. */
vdiff_status vd_deadlines_open(vd_deadlines *deadlines, const vd_grid *grid);
void vd_deadlines_close(vd_deadlines *deadlines);

/* Brings deadlines forward until the instructions of `patch` would do with `spare` slots. */
vdiff_status vd_deadlines_tighten(vd_deadlines *deadlines, const vd_options *options,
                                  vdiff_input *patch, uint32_t reach, uint32_t spare);
/* Lets nothing be read from OLD. */
void vd_deadlines_forbid_all(vd_deadlines *deadlines);

/* A vd_segment_filter_fn whose user is the deadlines. */
vdiff_status vd_deadlines_enforce(void *user, vd_segment *segment);

#endif
