/* The public calls that apply a patch to a file, or look into one. */
#include "api/calls.h"
#include "container/dir/dir.h"
#include "update/file/link.h"

static vdiff_status read_patch(vdiff_context *context, vd_read_request request, vdiff_input *patch)
{
    vd_call_begin(context);
    request.files.context = context;
    request.files.options = &context->options;
    return vd_call_end(context, vd_link_read(&request, patch, &context->facts));
}

vdiff_status vdiff_apply(vdiff_context *context, vdiff_input *old_version, vdiff_input *patch,
                         vdiff_output *new_version)
{
    const vd_apply_params files = {
        .goal = VD_GOAL_APPLY, .old_version = old_version, .new_version = new_version};
    return read_patch(context, (vd_read_request){.files = files}, patch);
}

vdiff_status vdiff_apply_buffers(vdiff_context *context, const void *old_bytes, size_t old_size,
                                 const void *patch, size_t patch_size, void **new_bytes,
                                 size_t *new_size)
{
    return vd_transform_buffers(vdiff_apply, context, vdiff_input_from_buffer(old_bytes, old_size),
                                vdiff_input_from_buffer(patch, patch_size), new_bytes, new_size);
}

vdiff_status vdiff_read_header(vdiff_context *context, vdiff_input *patch)
{
    return read_patch(context, (vd_read_request){.files.goal = VD_GOAL_READ_HEADER}, patch);
}

vdiff_status vdiff_check_old(vdiff_context *context, vdiff_input *old_version, vdiff_input *patch)
{
    const vd_apply_params files = {.goal = VD_GOAL_CHECK_OLD, .old_version = old_version};
    return read_patch(context, (vd_read_request){.files = files}, patch);
}

vdiff_status vdiff_inspect(vdiff_context *context, vdiff_input *patch, vdiff_instruction_fn visit,
                           void *user)
{
    const vd_apply_params files = {.goal = VD_GOAL_LIST, .visit = visit, .user = user};
    return read_patch(context, (vd_read_request){.files = files}, patch);
}

vdiff_status vdiff_inspect_changes(vdiff_context *context, vdiff_input *patch,
                                   vdiff_change_fn visit, void *user)
{
    const vd_apply_params files = {.goal = VD_GOAL_LIST, .user = user};
    return read_patch(context, (vd_read_request){.files = files, .visit_change = visit}, patch);
}

vdiff_status vdiff_is_tree_patch(vdiff_context *context, vdiff_input *patch, int *answer)
{
    uint8_t head[VD_TREE_MAGIC_SIZE];
    size_t size = sizeof head;
    vd_call_begin(context);
    vdiff_status status = vd_input_bind(patch, context, VDIFF_SUBJECT_PATCH);
    if (status == VDIFF_OK)
        status = vd_input_peek(patch, head, &size);
    *answer = status == VDIFF_OK && vd_is_tree_magic(head, size);
    return vd_call_end(context, status);
}
