#include "dir/stages.h"

static int report(void *user, uint64_t done, uint64_t total)
{
    vd_stages *const stages = user;
    const double part = total > 0 ? (double)done / (double)total : 0;
    const uint64_t reached = stages->finished + (uint64_t)(part * (double)stages->weight);
    stages->shown = vd_min64(vd_max64(stages->shown, reached), stages->total);
    return stages->progress(stages->user, stages->shown, stages->total);
}

void vd_stages_begin(vd_stages *stages, vdiff_context *context)
{
    *stages = (vd_stages){
        .context = context, .progress = context->progress, .user = context->progress_user};
    if (context->progress != NULL)
        vdiff_set_progress(context, report, stages);
}

void vd_stages_next(vd_stages *stages, uint64_t weight)
{
    stages->finished += stages->weight;
    stages->weight = weight;
    stages->context->work_done = 0;
    vd_progress_expect(stages->context, weight);
}

void vd_stages_end(const vd_stages *stages)
{
    vdiff_set_progress(stages->context, stages->progress, stages->user);
}
