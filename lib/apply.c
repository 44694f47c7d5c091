/* The patch driver: joins the reader of a patch's format to the executor. */
#include "driver.h"
#include "format/format.h"

static vdiff_status execute(vdiff_context *context, vdiff_input *old_version, vd_reader *patch,
                            vdiff_output *new_version, vdiff_instruction_fn visit, void *user)
{
    const vd_format *format;
    vd_executor *executor;
    VD_TRY(vd_format_recognise(context, patch, &format));
    context->facts.is_directory = 0;
    VD_TRY(vd_executor_open(context, old_version, new_version, visit, user, &executor));
    VD_TRY(vd_executor_close(executor, format->read(context, patch, executor)));
    context->facts.patch_size = patch->input->random ? patch->input->size : patch->offset;
    return VDIFF_OK;
}

vdiff_status vd_apply(vdiff_context *context, vdiff_input *old_version, vd_reader *patch,
                      vdiff_output *new_version)
{
    return execute(context, old_version, patch, new_version, NULL, NULL);
}

vdiff_status vd_list(vdiff_context *context, vd_reader *patch, vdiff_instruction_fn visit,
                     void *user)
{
    return execute(context, NULL, patch, NULL, visit, user);
}
