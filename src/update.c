#include "update.h"

#include "signals.h"
#include "swapped.h"

#include <stdlib.h>
#include <unistd.h>

static vdiff_status update_file(const update *run, vdiff_input *const *patches)
{
    vdiff_context *const context = run->work->context;
    const options *const chosen = &run->work->options;
    const source *const file = run->old_version;
    if (chosen->mode == MODE_CHECK)
        return vdiff_check_file(context, file->input, patches, run->count);
    if (chosen->mode == MODE_REPLACE)
        return vdiff_replace_file(context, file->path, patches, run->count);
    if (chosen->mode == MODE_IN_PLACE)
        return vdiff_apply_file_in_place(context, file->path, patches, run->count, chosen->journal);
    return vdiff_apply_file(context, file->input, patches, run->count, run->new_version.path,
                            chosen->force ? VDIFF_FILE_OVERWRITE : 0);
}

static vdiff_status update_tree(const update *run, vdiff_input *const *patches)
{
    vdiff_context *const context = run->work->context;
    const options *const chosen = &run->work->options;
    const char *const path = run->old_version->path;
    if (chosen->mode == MODE_CHECK)
        return vdiff_check_tree(context, path, patches, run->count);
    if (chosen->mode == MODE_REPLACE)
        return vdiff_replace_tree(context, path, patches, run->count);
    if (chosen->mode == MODE_IN_PLACE)
        return vdiff_apply_tree_in_place(context, path, patches, run->count, chosen->journal);
    return vdiff_apply_tree(context, path, patches, run->count, run->new_version.path,
                            chosen->force ? VDIFF_TREE_OVERWRITE : 0);
}

/* Fills in the hash of the file at hand, where the format did not record it. The update is over, so
 * a failure only leaves that unknown. */
static void complete_summary(update *run)
{
    vdiff_context *const context = run->work->context;
    vdiff_input *const input = run->old_version->input;
    const options *const chosen = &run->work->options;
    facts *const known = &run->summary.facts;
    version *const file =
        run->summary.patches_applied > 0 ? &known->old_version : &known->new_version;
    if ((!chosen->json && !chosen->verbose) || file->hashed)
        return;
    if (file->size == VDIFF_UNKNOWN && vdiff_input_spool(context, input, &file->size) != VDIFF_OK)
        file->size = VDIFF_UNKNOWN;
    else
        file->hashed = vdiff_hash(context, input, file->size, file->hash) == VDIFF_OK;
}

static exit_code conclude(update *run, vdiff_status status)
{
    job *const work = run->work;
    const uint64_t culprit = vdiff_get_fact(work->context, VDIFF_FACT_CHAIN_INDEX);
    const uint64_t skipped = vdiff_get_fact(work->context, VDIFF_FACT_CHAIN_SKIPPED);
    const source *const patch = &run->patches[culprit < run->count ? culprit : 0];
    report *const summary = &run->summary;
    facts_take(&summary->facts, work->context);
    if (status == VDIFF_ERROR_ALREADY_NEW && options_keep_name(&work->options)) {
        summary->patches_skipped = run->count;
    } else {
        if (status == VDIFF_ERROR_NOT_A_PATCH)
            TRY(swapped_find_patch(run, patch));
        work->names.patch = patch->name;
        TRY(job_verdict(work, status, work->names));
        summary->patches_skipped = skipped <= run->count ? (size_t)skipped : 0;
    }
    summary->patches_applied = run->count - summary->patches_skipped;
    complete_summary(run);
    return CODE_DONE;
}

exit_code update_run(update *run)
{
    job *const work = run->work;
    vdiff_input **const patches = calloc(run->count, sizeof(vdiff_input *));
    if (patches == NULL)
        return FAIL_MEMORY();
    for (size_t i = 0; i < run->count; i++)
        patches[i] = run->patches[i].input;
    work->names = (file_names){run->old_version->name, run->new_version.name, run->patches->name};
    if (run->new_version.is_standard_output)
        job_yield_standard_output(work);

    progress_begin_stage(&work->progress, "patching");
    if (!run->new_version.is_direct)
        signals_defer();
    const vdiff_status status = source_is_directory(run->old_version) ? update_tree(run, patches)
                                                                      : update_file(run, patches);
    progress_end_stage(&work->progress, status == VDIFF_OK);
    signals_resume();
    free(patches);
    return conclude(run, status);
}
