/* The public calls that publish a file under a name. */
#include "api/calls.h"
#include "update/file/apply.h"
#include "update/file/destination.h"
#include "update/file/target.h"

static vdiff_status check_flags(vdiff_context *context, unsigned flags, unsigned known)
{
    if ((flags & ~known) == 0)
        return VDIFF_OK;
    return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE, "unknown flags");
}

static vdiff_status update(vdiff_context *context, vd_file_update_params params, unsigned flags)
{
    vd_call_begin(context);
    VD_TRY(check_flags(context, flags, VDIFF_FILE_OVERWRITE));
    params.context = context;
    params.options = &context->options;
    params.overwrite = flags != 0 && params.path != NULL;
    return vd_call_end(context, vd_file_update(&params, &context->facts));
}

int vdiff_is_written_directly(const char *path)
{
    return vd_target_is_direct(path);
}

vdiff_status vdiff_apply_file(vdiff_context *context, vdiff_input *old_version,
                              vdiff_input *const *patches, size_t count, const char *new_path,
                              unsigned flags)
{
    const vd_file_update_params params = {
        .old_version = old_version, .patches = patches, .count = count, .path = new_path};
    return update(context, params, flags);
}

vdiff_status vdiff_replace_file(vdiff_context *context, const char *path,
                                vdiff_input *const *patches, size_t count)
{
    const vd_file_update_params params = {
        .patches = patches, .count = count, .path = path, .replacing = true};
    return update(context, params, 0);
}

vdiff_status vdiff_check_file(vdiff_context *context, vdiff_input *old_version,
                              vdiff_input *const *patches, size_t count)
{
    return vdiff_apply_file(context, old_version, patches, count, NULL, 0);
}

vdiff_status vdiff_destination_open(vdiff_context *context, const char *path, unsigned flags,
                                    const vdiff_input *old_version, const vdiff_input *new_version,
                                    vdiff_destination **destination)
{
    *destination = NULL;
    vd_call_begin(context);
    VD_TRY(check_flags(context, flags, VDIFF_FILE_OVERWRITE | VDIFF_FILE_HOLD));
    const vdiff_status status =
        vd_destination_open(context, path, flags, old_version, new_version, destination);
    if (status != VDIFF_OK) {
        vdiff_destination_free(*destination);
        *destination = NULL;
    }
    return vd_call_end(context, status);
}

vdiff_status vdiff_destination_read_back(vdiff_context *context, vdiff_destination *destination,
                                         vdiff_input **written)
{
    vd_call_begin(context);
    return vd_call_end(context, vd_destination_read_back(destination, written));
}

vdiff_status vdiff_destination_check_inputs(vdiff_context *context,
                                            const vdiff_destination *destination,
                                            vdiff_status status)
{
    const vdiff_status verdict = vd_destination_check_inputs(destination);
    return vd_call_end(context, verdict != VDIFF_OK ? verdict : status);
}

vdiff_status vdiff_destination_publish(vdiff_context *context, vdiff_destination *destination)
{
    vd_call_begin(context);
    return vd_call_end(context, vd_destination_publish(destination));
}
