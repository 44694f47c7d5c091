#include "update/tree/run.h"

#include "container/dir/carried.h"
#include "os/inode.h"
#include "os/path.h"

#include <stdlib.h>

static void plan_progress(vd_tree_run *run)
{
    const vd_tree_chain *const chain = &run->chain;
    run->stages.total = run->stages.finished + run->stages.weight;
    for (size_t i = run->first; i < chain->count; i++)
        run->stages.total += chain->links[i].new_version.size * (i + 1 < chain->count ? 2 : 1);
}

vdiff_status vd_tree_run_permit(vd_tree_run *run)
{
    vd_tree_chain *const chain = &run->chain;
    plan_progress(run);
    for (size_t i = run->first; i < chain->count; i++) {
        chain->current = i;
        VD_TRY(vd_carried_permit(run->context, run->params->options, &chain->patches[i].header));
    }
    return VDIFF_OK;
}

vdiff_status vd_tree_run_find_start(vd_tree_run *run)
{
    vd_tree_chain *const chain = &run->chain;
    const bool may_skip = run->params->goal >= VD_TREE_REPLACE;
    bool matches = false;
    size_t version = run->first = 0;
    vd_stages_next(&run->stages, chain->links[0].old_version.size);
    plan_progress(run);
    if (!may_skip)
        VD_TRY(vd_tree_chain_compare(chain, &run->old_tree, 0, &run->old, &matches));
    if (!matches || run->old.faults > 0)
        VD_TRY(vd_tree_chain_find_version(chain, &run->old_tree, &version, &run->old));
    if (may_skip)
        run->first = version;
    if (version == chain->count || version != run->first)
        return vd_chain_refuse_start(run->context, chain->links, chain->count, version);
    return vd_tree_run_permit(run);
}

vdiff_status vd_tree_run_build(vd_tree_run *run, size_t index, vd_inventory *old,
                               const vd_build_target *target)
{
    vd_tree_patch *const patch = &run->chain.patches[index];
    run->chain.current = index;
    free(run->contents);
    run->contents = vd_contents_new(&patch->manifest);
    if (run->contents == NULL)
        return VDIFF_ERROR_MEMORY;
    const vd_build_params params = {.header = &patch->header,
                                    .patch = &patch->reader,
                                    .old = old,
                                    .target = target,
                                    .contents = run->contents,
                                    .memory_held = run->chain.memory_held,
                                    .options = run->params->options,
                                    .facts = run->facts,
                                    .stages = &run->stages};
    VD_TRY(vd_tree_build(&params));
    vd_tree_header_set_facts(run->facts, &patch->header);
    vd_fact_raise(&run->totals.apply_memory, run->facts->apply_memory);
    vd_fact_raise(&run->totals.needs_release, run->facts->needs_release);
    vd_fact_raise(&run->totals.temporary_space, run->facts->temporary_space);
    run->lacked_files = run->lacked_files || old->lacks_files;
    return VDIFF_OK;
}

vdiff_status vd_tree_run_end_progress(vd_tree_run *run)
{
    vd_stages_next(&run->stages, 0);
    return vd_progress(run->context, 0);
}

vdiff_status vd_tree_run_refuse_renamed(const vd_tree_run *run)
{
    return vd_fail(run->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                   "it was renamed or replaced during the update; try again");
}

vdiff_status vd_tree_run_confirm_path(const vd_tree_run *run)
{
    struct stat top;
    struct stat named;
    if (vd_file_stat(run->old_tree.top, &top) == 0 &&
        vd_path_stat(run->params->old_path, &named) == 0 && vd_same_inode(&top, &named))
        return VDIFF_OK;
    return vd_tree_run_refuse_renamed(run);
}

vdiff_status vd_tree_run_add_advice(const vd_tree_run *run, vdiff_status status, const char *advice,
                                    vdiff_remedy remedy)
{
    vdiff_context *const context = run->context;
    char message[VD_LONGEST_MESSAGE];
    if (status == VDIFF_OK)
        return status;
    vd_record_failure(context, status, VDIFF_SUBJECT_OLD, "%s", vdiff_status_text(status));
    const vdiff_subject subject = context->subject;
    memcpy(message, context->message, sizeof message);
    vd_forget_failure(context);
    return vd_fail_with_remedy(context, status, subject, remedy, "%s; %s", message, advice);
}
