/* The patch driver: joins the reader of a patch's format to the executor. */
#include "format/format.h"

vdiff_status vd_apply(const vd_apply_params *params, vd_reader *patch, vd_facts *facts)
{
    const vd_format_reader *format;
    vd_executor *executor;
    vd_facts_clear(facts);
    VD_TRY(vd_format_recognise(params->context, patch, &format));
    facts->format = format->id;
    facts->is_directory = 0;
    facts->needs_release = VDIFF_RELEASE_1_0;
    facts->temporary_space = 0;
    VD_TRY(vd_executor_open(params, facts, &executor));
    VD_TRY(vd_executor_close(executor, format->read(params->context, patch, executor)));
    if (patch->input->random)
        facts->patch_size = patch->input->size;
    else if (params->goal == VD_GOAL_APPLY || params->goal == VD_GOAL_LIST)
        facts->patch_size = patch->offset;
    return VDIFF_OK;
}
