/* Shows a call's stages, each of which counts progress from zero, as one stretch of work. */
#ifndef VD_DIR_STAGES_H
#define VD_DIR_STAGES_H

#include "base/context.h"

typedef struct vd_stages {
    vdiff_context *context;
    vdiff_progress_fn progress; /* the caller's */
    void *user;
    uint64_t total;    /* of all stages' weights; 0 until the user of the stages sets it */
    uint64_t finished; /* the weight of those before this one */
    uint64_t weight;
    uint64_t shown;
} vd_stages;

/* Stands in for the context's progress callback until vd_stages_end(). */
void vd_stages_begin(vd_stages *stages, vdiff_context *context);
/* Starts a stage that counts `weight` units, unless it expects some other number. */
void vd_stages_next(vd_stages *stages, uint64_t weight);
void vd_stages_end(const vd_stages *stages);

#endif
