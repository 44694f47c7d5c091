/* The public calls that apply directory patches. */
#include "api/calls.h"
#include "update/tree/apply.h"

static vdiff_status run(vdiff_context *context, const vd_tree_update_params *params)
{
    vd_call_begin(context);
    if (context->options.has_sha256)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "a directory has no SHA-256; leave that check out");
    return vd_call_end(context, vd_tree_update(params, &context->facts));
}

static vdiff_status update(vdiff_context *context, vd_tree_goal goal, const char *old_path,
                           vdiff_input *const *patches, size_t count, const char *new_path)
{
    return run(context, &(vd_tree_update_params){context, &context->options, goal, old_path,
                                                 new_path, patches, count, NULL});
}

vdiff_status vdiff_apply_tree(vdiff_context *context, const char *old_path,
                              vdiff_input *const *patches, size_t count, const char *new_path,
                              unsigned flags)
{
    if ((flags & ~(unsigned)VDIFF_TREE_OVERWRITE) != 0) {
        vd_call_begin(context);
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE, "unknown flags");
    }
    return update(context, flags != 0 ? VD_TREE_OVERWRITE : VD_TREE_CREATE, old_path, patches,
                  count, new_path);
}

vdiff_status vdiff_replace_tree(vdiff_context *context, const char *path,
                                vdiff_input *const *patches, size_t count)
{
    return update(context, VD_TREE_REPLACE, path, patches, count, path);
}

vdiff_status vdiff_apply_tree_in_place(vdiff_context *context, const char *path,
                                       vdiff_input *const *patches, size_t count,
                                       const char *journal_path)
{
    return run(context, &(vd_tree_update_params){context, &context->options, VD_TREE_IN_PLACE, path,
                                                 path, patches, count, journal_path});
}

vdiff_status vdiff_check_tree(vdiff_context *context, const char *old_path,
                              vdiff_input *const *patches, size_t count)
{
    return update(context, VD_TREE_CHECK, old_path, patches, count, NULL);
}

vdiff_status vdiff_recover_tree(vdiff_context *context, const char *path)
{
    vd_call_begin(context);
    return vd_call_end(context, vd_tree_recover(context, path));
}
