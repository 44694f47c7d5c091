#include "update.h"

#include "mixup.h"

exit_code update_verdict(const update *run, vdiff_status status, const source *patch,
                         const char *old_name, const char *new_name)
{
    TRY(sources_check_unchanged(run->old_version, 1));
    TRY(sources_check_unchanged(patch, 1));
    if (status == VDIFF_ERROR_NOT_A_PATCH)
        TRY(mixup_find_patch(run, patch));
    return job_verdict(run->work, status, (file_names){old_name, new_name, patch->name});
}

exit_code update_identify_old(const update *run, version *identity)
{
    vdiff_context *const context = run->work->context;
    vdiff_input *const input = run->old_version->input;
    vdiff_status status = VDIFF_OK;
    if (identity->size == VDIFF_UNKNOWN)
        status = vdiff_input_spool(context, input, &identity->size);
    if (status == VDIFF_OK)
        status = vdiff_hash(context, input, identity->size, identity->hash);
    identity->hashed = status == VDIFF_OK;
    return job_verdict_on(run->work, status, run->old_version->name);
}
