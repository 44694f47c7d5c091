/* The public calls that apply a patch to a file, or look into one. */
#include "api/calls.h"
#include "container/container.h"
#include "container/dir/dir.h"

static vdiff_status open_and_read(const vd_read_request *request, vdiff_input *patch,
                                  vd_reader *reader)
{
    const vd_apply_params *const files = &request->files;
    vdiff_context *const context = files->context;
    if (files->goal == VD_GOAL_APPLY)
        VD_TRY(vd_output_bind(files->new_version, context, VDIFF_SUBJECT_NEW));
    if (files->goal == VD_GOAL_APPLY || files->goal == VD_GOAL_CHECK_OLD)
        VD_TRY(vd_input_bind_random(files->old_version, context, VDIFF_SUBJECT_OLD));
    VD_TRY(files->goal == VD_GOAL_APPLY || files->goal == VD_GOAL_LIST
               ? vd_input_bind(patch, context, VDIFF_SUBJECT_PATCH)
               : vd_input_bind_random(patch, context, VDIFF_SUBJECT_PATCH));
    VD_TRY(vd_reader_open(reader, patch));
    return vd_container_read(request, reader, &context->facts);
}

static vdiff_status read_patch(vdiff_context *context, vd_read_request request, vdiff_input *patch)
{
    vd_reader reader = {0};
    vd_call_begin(context);
    request.files.context = context;
    request.files.options = &context->options;
    const vdiff_status status = open_and_read(&request, patch, &reader);
    vd_reader_close(&reader);
    return vd_call_end(context, status);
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
