#include "api/calls.h"

#include "base/output.h"

void vd_call_begin(vdiff_context *context)
{
    context->threads =
        context->options.threads > 0 ? context->options.threads : vd_context_cores(context);
    vd_facts_clear(&context->facts);
    context->cancelled = false;
    context->work_done = 0;
    context->work_total = 0;
    vd_forget_failure(context);
}

vdiff_status vd_call_end(vdiff_context *context, vdiff_status status)
{
    if (status == VDIFF_OK) {
        vd_forget_failure(context);
        return status;
    }
    vd_record_failure(context, status, VDIFF_SUBJECT_NONE, "%s", vdiff_status_text(status));
    return context->status;
}

vdiff_status vd_transform_buffers(vd_transform_fn transform, vdiff_context *context,
                                  vdiff_input *first, vdiff_input *second, void **bytes,
                                  size_t *size)
{
    vdiff_output output = {.kind = VD_OUTPUT_MEMORY};
    vdiff_status status = transform(context, first, second, &output);
    vdiff_input_free(first);
    vdiff_input_free(second);
    /* Even an empty result is a pointer that is not NULL. */
    if (status == VDIFF_OK && output.memory.size == 0 && !vd_buffer_reserve(&output.memory, 1))
        status = vd_call_end(context, VDIFF_ERROR_MEMORY);
    if (status != VDIFF_OK)
        vd_buffer_free(&output.memory);
    *bytes = output.memory.bytes;
    *size = output.memory.size;
    return status;
}
