/* Finding how far an interrupted update got.
 *
 * With batch n as the journal's latest record, it stopped in one of three states: with the moves of
 * n made; before those of n + 1; or, if the record reached the disk ahead of them, before those of
 * n. Each is tried in a checking pass, and one that gives the hash of NEW is safe to go on from,
 * since the writing pass will read just the same bytes. If none does, something was changed. */
#include "update/in_place/bitmap.h"
#include "update/in_place/rewrite.h"
#include "update/in_place/space.h"

typedef struct state {
    uint32_t batch;
    bool has_moved;
} state;

static vdiff_status refuse_as_changed(vdiff_context *context)
{
    vd_forget_failure(context);
    return vd_fail(context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                   "an update of it in place is unfinished, and it or its journal has been changed "
                   "since; undo that change, or restore the file from elsewhere and remove the "
                   "journal");
}

static vdiff_status plan_until(vd_rewrite *rewrite, uint32_t batch)
{
    vd_plan *const plan = &rewrite->plan;
    VD_TRY(vd_plan_open(plan, &rewrite->lifetimes, rewrite->changed, rewrite->header.spare));
    while (plan->number < batch && vd_plan_has_batch(plan))
        vd_plan_next(plan);
    return VDIFF_OK;
}

/* Whether the file has all the blocks of NEW that the writing pass will not write. */
static bool has_unwritten_blocks(const vd_plan *plan, const uint8_t *differs)
{
    for (uint32_t block = 0; block < plan->lifetimes->grid.new_blocks; block++)
        if (vd_bitmap_has(differs, block) &&
            (block < plan->front || !vd_bitmap_has(plan->changed, block)))
            return false;
    return true;
}

static vdiff_status try_state(vd_rewrite *rewrite, state tried, bool *fits)
{
    vd_check *const check = &rewrite->check;
    VD_TRY(plan_until(rewrite, tried.batch));
    if (tried.has_moved)
        vd_plan_move(&rewrite->plan);
    memset(check->differs, 0, vd_bitmap_size(rewrite->lifetimes.grid.new_blocks));
    rewrite->pass.plan = &rewrite->plan;
    const vdiff_status status = vd_check_pass(&rewrite->pass, check);
    *fits = status == VDIFF_OK && has_unwritten_blocks(&rewrite->plan, check->differs);
    if (status != VDIFF_ERROR_DAMAGED)
        return status;
    vd_forget_failure(rewrite->pass.context);
    return VDIFF_OK;
}

/* A change to bytes that no longer matter to the result would still be lost, so it is looked for in
 * every stripe that the update cannot have written yet, or cut off. */
static vdiff_status check_stripes(vd_rewrite *rewrite, uint32_t last_batch)
{
    const vd_grid *const grid = &rewrite->lifetimes.grid;
    const uint32_t length = vd_stripe_blocks(grid);
    VD_TRY(plan_until(rewrite, last_batch));
    for (uint32_t stripe = 0; stripe < VD_STRIPES && vd_plan_has_batch(&rewrite->plan); stripe++) {
        const uint32_t first = stripe * length;
        bool may_differ = false;
        for (uint32_t block = first; block < vd_min32(first + length, grid->blocks); block++)
            may_differ |= vd_bitmap_has(rewrite->plan.touched, block);
        if (!may_differ && rewrite->check.stripes[stripe] != rewrite->header.stripes[stripe])
            return refuse_as_changed(rewrite->pass.context);
    }
    return VDIFF_OK;
}

static vdiff_status find_state(vd_rewrite *rewrite, uint32_t recorded)
{
    const uint32_t next = recorded == VD_NO_RECORD ? 0 : recorded + 1;
    const state states[] = {{recorded, true}, {next, false}, {recorded, false}};
    for (size_t i = 0; i < VD_COUNT(states); i++) {
        bool fits = false;
        if (states[i].batch != VD_NO_RECORD)
            VD_TRY(try_state(rewrite, states[i], &fits));
        if (!fits)
            continue;
        VD_TRY(check_stripes(rewrite, next));
        VD_TRY(plan_until(rewrite, states[i].batch));
        if (states[i].has_moved)
            vd_plan_move(&rewrite->plan);
        return VDIFF_OK;
    }
    return refuse_as_changed(rewrite->pass.context);
}

static bool sizes_are_possible(const vd_rewrite *rewrite)
{
    const vd_pass *const pass = &rewrite->pass;
    const vd_grid *const grid = pass->grid;
    if (pass->layout.end > pass->journal->size)
        return false;
    if (pass->file->is_device)
        return pass->file->size >= grid->larger_size;
    return pass->file->size >= vd_min64(grid->old_size, grid->new_size) &&
           pass->file->size <= grid->larger_size;
}

vdiff_status vd_rewrite_resume(vd_rewrite *rewrite, const vd_journal_header *header)
{
    vd_pass *const pass = &rewrite->pass;
    const vd_grid *const grid = pass->grid;
    uint32_t recorded;
    rewrite->header = *header;
    if (header->spare > grid->old_blocks)
        return refuse_as_changed(pass->context);
    pass->layout = vd_journal_lay_out(grid, header->inside_size, header->log_size, header->spare);
    pass->log_size = header->log_size;
    if (!sizes_are_possible(rewrite))
        return refuse_as_changed(pass->context);
    VD_TRY(pass->file->calls->claim(pass->file));
    VD_TRY(pass->journal->calls->claim(pass->journal));
    VD_TRY(vd_journal_read_record(pass->journal, &recorded));
    VD_TRY(vd_storage_read(pass->journal, pass->layout.changed, rewrite->changed,
                           vd_bitmap_size(grid->new_blocks)));
    VD_TRY(plan_until(rewrite, 0));
    if (!vd_plan_run_dry(&rewrite->plan))
        return refuse_as_changed(pass->context);

    rewrite->check.differs = vd_bitmap_new(grid->new_blocks);
    const vdiff_status status =
        rewrite->check.differs != NULL ? find_state(rewrite, recorded) : VDIFF_ERROR_MEMORY;
    free(rewrite->check.differs);
    rewrite->check.differs = NULL;
    return status;
}
