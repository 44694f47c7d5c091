#include "update/tree/apply.h"

#include "update/overlap.h"
#include "update/tree/in_place.h"
#include "update/tree/leftovers.h"
#include "update/tree/whole.h"

#include <stdlib.h>

static vdiff_status update(vd_tree_run *run)
{
    const vd_tree_update_params *const params = run->params;
    if (params->goal == VD_TREE_CREATE || params->goal == VD_TREE_OVERWRITE)
        VD_TRY(vd_check_tree_output(run->context, params->old_path, params->patches, params->count,
                                    params->new_path));
    /* In place, the later patches of a chain are read twice. */
    for (size_t i = 1; params->goal == VD_TREE_IN_PLACE && i < params->count; i++) {
        run->chain.current = i;
        VD_TRY(vd_input_bind_random(params->patches[i], run->context, VDIFF_SUBJECT_PATCH));
    }
    VD_TRY(vd_tree_chain_open(&run->chain, run->context, params->options, params->patches,
                              params->count));
    return params->goal == VD_TREE_IN_PLACE ? vd_tree_update_in_place(run)
                                            : vd_tree_make_whole(run);
}

static void set_facts(const vd_tree_run *run, vdiff_status status)
{
    const vd_tree_chain *const chain = &run->chain;
    vd_facts *const facts = run->facts;
    facts->chain_index = status == VDIFF_OK ? VDIFF_UNKNOWN : chain->current;
    if (chain->memory_held == 0)
        return;
    facts->format = VDIFF_FORMAT_NATIVE;
    facts->is_directory = 1;
    facts->verified = (run->lacked_files ? 0 : VDIFF_VERIFIED_OLD) | VDIFF_VERIFIED_NEW;
    facts->chain_skipped = run->first;
    facts->new_version = chain->links[chain->count - 1].new_version;
    facts->old_version = chain->links[run->first < chain->count ? run->first : 0].old_version;
    facts->apply_memory = status == VDIFF_OK ? run->totals.apply_memory : VDIFF_UNKNOWN;
    facts->needs_release = run->totals.needs_release;
    facts->temporary_space = run->totals.temporary_space;
    facts->patch_size = status == VDIFF_OK ? 0 : VDIFF_UNKNOWN;
    for (size_t i = run->first; status == VDIFF_OK && i < chain->count; i++) {
        const vd_reader *const reader = &chain->patches[i].reader;
        facts->patch_size += reader->input->random ? reader->input->size : reader->offset;
    }
}

vdiff_status vd_tree_update(const vd_tree_update_params *params, vd_facts *facts)
{
    vd_tree_run *const run = calloc(1, sizeof *run);
    if (run == NULL)
        return VDIFF_ERROR_MEMORY;
    run->params = params;
    run->context = params->context;
    run->facts = facts;
    vd_facts_clear(&run->totals);
    vd_stages_begin(&run->stages, run->context);
    const vdiff_status status = update(run);
    vd_stages_end(&run->stages);
    set_facts(run, status);
    free(run->contents);
    vd_inventory_free(&run->old);
    vd_tree_chain_close(&run->chain);
    vd_tree_close(&run->old_tree);
    free(run);
    return status;
}

vdiff_status vd_tree_recover(vdiff_context *context, const char *path)
{
    vd_staging staging = {0};
    vdiff_status status = vd_staging_open(&staging, context, path, true);
    if (status == VDIFF_OK)
        status = vd_staging_lock(&staging);
    if (status == VDIFF_OK)
        status = vd_leftovers_clear(&staging);
    vd_staging_close(&staging);
    return status;
}
