#include "dir/delta.h"

#include "driver.h"
#include "format/format.h"

#include <inttypes.h>

vdiff_status vd_tree_check_memory(vdiff_context *context, uint64_t memory_held)
{
    const uint64_t limit =
        context->options.memory != 0 ? context->options.memory : vd_memory_allowed();
    if (memory_held <= limit)
        return VDIFF_OK;
    return vd_fail(context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                   "its list of files needs %" PRIu64 " bytes of memory and the limit is %" PRIu64
                   "; raise the limit",
                   memory_held, limit);
}

static vdiff_status expect_native(vdiff_context *context, vd_reader *patch)
{
    const uint8_t *head;
    size_t size;
    VD_TRY(vd_reader_peek(patch, VD_FORMAT_HEAD, &head, &size));
    if (vd_format_for(VDIFF_FORMAT_NATIVE)->recognises(head, vd_fit(size, VD_FORMAT_HEAD)))
        return VDIFF_OK;
    return size < VD_FORMAT_HEAD ? vd_cut_short(context)
                                 : vd_damaged(context, "no delta follows its list of files");
}

/* What is to be done with the delta: it is applied if there is an OLD. */
typedef struct errand {
    vdiff_input *old_version;
    vdiff_output *new_version;
    vdiff_instruction_fn visit;
    void *user;
} errand;

static vdiff_status read_delta(vd_reader *patch, uint64_t size, errand task, uint64_t memory_held)
{
    vdiff_context *const context = patch->input->context;
    context->facts.apply_memory = VDIFF_UNKNOWN;
    if (size == 0)
        return vd_reader_expect_end(patch);
    VD_TRY(expect_native(context, patch));
    /* The caller's limits are about the trees, which have been held to them. */
    const vd_options options = context->options;
    context->options.memory = vd_minus(options.memory, memory_held);
    context->options.max_output = UINT64_MAX;
    context->options.old_may_be_longer = false;
    const vdiff_status status = task.old_version != NULL
                                    ? vd_apply(context, task.old_version, patch, task.new_version)
                                    : vd_list(context, patch, task.visit, task.user);
    context->options = options;
    if (status == VDIFF_OK && context->facts.new_version.size != size)
        return vd_damaged(context, "its delta does not fit its list of files");
    return status;
}

vdiff_status vd_tree_delta_apply(vd_reader *patch, uint64_t size, vdiff_input *old_version,
                                 vdiff_output *new_version, uint64_t memory_held)
{
    return read_delta(patch, size, (errand){old_version, new_version, NULL, NULL}, memory_held);
}

vdiff_status vd_tree_delta_list(vd_reader *patch, uint64_t size, vdiff_instruction_fn visit,
                                void *user, uint64_t memory_held)
{
    return read_delta(patch, size, (errand){NULL, NULL, visit, user}, memory_held);
}
