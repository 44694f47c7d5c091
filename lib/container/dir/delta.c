#include "container/dir/delta.h"

#include "container/container.h"

#include <inttypes.h>

vdiff_status vd_tree_check_memory(vdiff_context *context, const vd_options *options,
                                  uint64_t memory_held)
{
    const uint64_t limit = options->memory != 0 ? options->memory : vd_memory_allowed();
    if (memory_held <= limit)
        return VDIFF_OK;
    return vd_fail(context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                   "its list of files needs %" PRIu64 " bytes of memory and the limit is %" PRIu64
                   "; raise the limit",
                   memory_held, limit);
}

vdiff_status vd_tree_delta_read(const vd_apply_params *files, vd_reader *patch, uint64_t size,
                                uint64_t memory_held, vd_facts *facts)
{
    vd_facts_clear(facts);
    if (size == 0)
        return vd_reader_expect_end(patch);
    /* The caller's limits are about the trees, which have been held to them. */
    vd_options options = *files->options;
    options.memory = vd_saturating_sub(options.memory, memory_held);
    options.max_output = vd_max64(options.max_output, size);
    options.old_may_be_longer = false;
    vd_read_request request = {.files = *files, .outer = VD_CONTAINER_DIRECTORY};
    request.files.options = &options;
    VD_TRY(vd_container_read(&request, patch, facts));
    if (facts->new_version.size != size)
        return vd_damaged(files->context, "its delta does not fit its list of files");
    return VDIFF_OK;
}
