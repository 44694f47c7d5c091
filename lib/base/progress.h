/* Counting a call's work for its progress callback, which may cancel the call. */
#ifndef VD_BASE_PROGRESS_H
#define VD_BASE_PROGRESS_H

#include "vdiff.h"

/* How many units the current stage, or else the whole call, will count. */
void vd_progress_expect(vdiff_context *context, uint64_t total);
/* Counts work (0 only polls), from any thread. Fails once the call is cancelled. */
vdiff_status vd_progress(vdiff_context *context, uint64_t work);

/* Shows stages, each of which counts from zero, as one stretch of work. They nest: stages begun
 * inside a stage share that stage's weight. */
typedef struct vd_stages {
    vdiff_context *context;
    struct vd_stages *outer;
    uint64_t total;    /* of all stages' weights; 0 until the user of the stages sets it */
    uint64_t finished; /* the weight of those before this one */
    uint64_t weight;
    uint64_t shown;
} vd_stages;

void vd_stages_begin(vd_stages *stages, vdiff_context *context);
/* Starts a stage that counts `weight` units, unless it expects some other number. */
void vd_stages_next(vd_stages *stages, uint64_t weight);
void vd_stages_end(const vd_stages *stages);

#endif
