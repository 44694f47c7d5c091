/* What the patch driver, and the executor under it, are asked to do. */
#ifndef VD_DELTA_APPLY_H
#define VD_DELTA_APPLY_H

#include "base/output.h"
#include "base/reader.h"
#include "delta/tap.h"

typedef enum vd_apply_goal {
    VD_GOAL_APPLY,
    VD_GOAL_LIST,        /* check every instruction without OLD, and show it to `visit` */
    VD_GOAL_READ_HEADER, /* stop before the first instruction */
    VD_GOAL_CHECK_OLD    /* the same, and compare OLD with what the header says */
} vd_apply_goal;

/* Inputs and outputs are bound. */
typedef struct vd_apply_params {
    vdiff_context *context;
    const vd_options *options;
    vd_apply_goal goal;
    vdiff_input *old_version;  /* random-access; only to apply or to check OLD */
    vdiff_output *new_version; /* only to apply */
    bool skips_old_check; /* parts of OLD are missing and read as zeros, so only NEW can tell */
    vdiff_instruction_fn visit; /* only to list, and may be NULL */
    void *user;
    const vd_tap *tap; /* only to apply a native patch in place; otherwise NULL */
} vd_apply_params;

#endif
