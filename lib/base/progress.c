#include "base/progress.h"

#include "base/context.h"

void vd_progress_expect(vdiff_context *context, uint64_t total)
{
    vd_mutex_lock(&context->lock);
    context->work_total = total;
    vd_mutex_unlock(&context->lock);
}

static bool report(vdiff_context *context)
{
    uint64_t total = context->work_total;
    uint64_t done = total > 0 ? vd_min64(context->work_done, total) : context->work_done;
    for (vd_stages *stages = context->stages; stages != NULL; stages = stages->outer) {
        const double part = total > 0 ? (double)done / (double)total : 0;
        const uint64_t reached = stages->finished + (uint64_t)(part * (double)stages->weight);
        stages->shown = vd_max64(stages->shown, reached);
        total = stages->total;
        done = stages->shown = vd_min64(stages->shown, total);
    }
    return context->progress(context->progress_user, done, total) != 0;
}

vdiff_status vd_progress(vdiff_context *context, uint64_t work)
{
    vd_mutex_lock(&context->lock);
    context->work_done += work;
    if (!context->cancelled && context->progress != NULL)
        context->cancelled = report(context);
    const vdiff_status status = context->cancelled ? VDIFF_ERROR_CANCELLED : VDIFF_OK;
    vd_mutex_unlock(&context->lock);
    return status;
}

void vd_stages_begin(vd_stages *stages, vdiff_context *context)
{
    *stages = (vd_stages){.context = context, .outer = context->stages};
    context->stages = stages;
}

void vd_stages_next(vd_stages *stages, uint64_t weight)
{
    vd_mutex_lock(&stages->context->lock);
    stages->finished += stages->weight;
    stages->weight = weight;
    stages->context->work_done = 0;
    stages->context->work_total = weight;
    vd_mutex_unlock(&stages->context->lock);
}

void vd_stages_end(const vd_stages *stages)
{
    stages->context->stages = stages->outer;
    stages->context->work_done = stages->shown;
    stages->context->work_total = stages->total;
}
