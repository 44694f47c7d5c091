#include "update/in_place/space.h"

#include "update/in_place/bitmap.h"

#include <inttypes.h>

bool vd_plan_run_dry(vd_plan *plan)
{
    while (vd_plan_has_batch(plan))
        vd_plan_next(plan);
    return plan->front == plan->lifetimes->grid.new_blocks;
}

/* Starts zeroed, but for the first two. */
typedef struct hole_walk {
    vd_storage *file;
    const vd_plan *plan;
    uint64_t at;
    uint64_t hole_end;
} hole_walk;

/* Finds the next range that the plan writes and that lies in a hole. */
static bool next_unallocated(hole_walk *walk, uint64_t *start, uint64_t *size)
{
    const vd_grid *const grid = &walk->plan->lifetimes->grid;
    while (!walk->file->is_device && walk->at < grid->larger_size) {
        const uint32_t block = vd_grid_block(grid, walk->at);
        if (!vd_bitmap_has(walk->plan->touched, block)) {
            walk->at = vd_grid_offset(grid, block + 1);
        } else if (walk->at >= walk->hole_end) {
            walk->file->calls->find_hole(walk->file, walk->at, start, &walk->hole_end);
            walk->at = vd_max64(walk->at, *start);
        } else {
            const uint64_t limit = vd_min64(walk->hole_end, grid->larger_size);
            uint32_t end = block + 1;
            while (vd_grid_offset(grid, end) < limit && vd_bitmap_has(walk->plan->touched, end))
                end++;
            *start = walk->at;
            walk->at = vd_min64(vd_grid_offset(grid, end), limit);
            *size = walk->at - *start;
            return true;
        }
    }
    return false;
}

static uint64_t growth_of(vd_storage *file, const vd_plan *plan)
{
    hole_walk walk = {.file = file, .plan = plan};
    uint64_t growth = 0;
    for (uint64_t start, size; next_unallocated(&walk, &start, &size);)
        growth += vd_round_to_pages(start + size) - vd_round_to_pages(start);
    return growth;
}

vdiff_status vd_allocate_file(vd_storage *file, const vd_plan *plan)
{
    hole_walk walk = {.file = file, .plan = plan};
    VD_TRY(vd_storage_resize(file, plan->lifetimes->grid.larger_size));
    for (uint64_t start, size; next_unallocated(&walk, &start, &size);)
        VD_TRY(vd_storage_allocate(file, start, size));
    return VDIFF_OK;
}

static uint64_t room_for_journal(const vd_volume *volume, uint64_t growth)
{
    return vd_saturating_sub(vd_storage_room(volume->journal), volume->share_space ? growth : 0);
}

vdiff_status vd_check_space(const vd_volume *volume, uint64_t size, uint64_t growth,
                            uint64_t journal_size)
{
    vd_storage *const file = volume->file;
    vdiff_context *const context = file->context;
    const uint64_t room = vd_storage_room(volume->journal);
    if (file->is_device && size > file->size)
        return vd_fail(context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                       "the device is too small: it holds %" PRIu64
                       " bytes and the new version has %" PRIu64 "; use a larger one",
                       file->size, size);
    if (!volume->share_space && journal_size > room)
        return vd_fail_with_remedy(context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                                   VDIFF_REMEDY_JOURNAL,
                                   "not enough space for its journal, which needs %" PRIu64
                                   " bytes and can have %" PRIu64 "; name a larger place for it",
                                   journal_size, room);
    if (file->is_device)
        return VDIFF_OK;
    const uint64_t needed = growth + (volume->share_space ? journal_size : 0);
    const uint64_t available = volume->share_space ? room : file->calls->free_space(file);
    if (needed > available)
        return vd_fail(context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                       "not enough space: updating it in place needs %" PRIu64
                       " more bytes and there are %" PRIu64 "; free some space",
                       needed, available);
    return VDIFF_OK;
}

static uint64_t journal_size(const vd_rewrite *rewrite, uint32_t spare)
{
    const vd_journal_header *const header = &rewrite->header;
    return vd_journal_lay_out(&rewrite->lifetimes.grid, header->inside_size, header->log_size,
                              spare)
        .end;
}

/* More slots than the least make for fewer syncs. A patch's promise is kept even where there is
 * room for more, and half of what a file system has left stays free for others. */
static uint32_t extra_slots(const vd_rewrite *rewrite, uint32_t least, uint64_t growth)
{
    const vd_volume *const volume = rewrite->volume;
    const uint64_t size = journal_size(rewrite, least);
    const uint64_t promised =
        vd_saturating_sub(rewrite->facts.in_place_spare, size - rewrite->header.inside_size);
    const uint64_t left = vd_saturating_sub(room_for_journal(volume, growth), size);
    return vd_grid_block(
        &rewrite->lifetimes.grid,
        vd_min64(vd_min64(promised, VD_AMPLE_BATCH), volume->journal->is_device ? left : left / 2));
}

static vdiff_status try_spare(vd_rewrite *rewrite, uint32_t spare, uint64_t *growth)
{
    rewrite->header.spare = spare;
    VD_TRY(vd_plan_open(&rewrite->plan, &rewrite->lifetimes, rewrite->changed, spare));
    if (!vd_plan_run_dry(&rewrite->plan))
        return VDIFF_ERROR_LIMIT;
    *growth = growth_of(rewrite->volume->file, &rewrite->plan);
    return VDIFF_OK;
}

static vdiff_status allocate_journal(const vd_rewrite *rewrite)
{
    const uint64_t size = journal_size(rewrite, rewrite->header.spare);
    VD_TRY(vd_storage_resize(rewrite->volume->journal, size));
    return vd_storage_allocate(rewrite->volume->journal, 0, size);
}

vdiff_status vd_choose_spare(vd_rewrite *rewrite)
{
    const vd_volume *const volume = rewrite->volume;
    const uint32_t movable = vd_plan_movable(&rewrite->lifetimes, rewrite->changed);
    uint32_t least;
    uint64_t growth;
    VD_TRY(vd_lifetimes_spare(&rewrite->lifetimes, &least));
    least = vd_min32(least, movable);
    VD_TRY(try_spare(rewrite, least, &growth));
    VD_TRY(vd_check_space(volume, rewrite->lifetimes.grid.new_size, growth,
                          journal_size(rewrite, least)));

    const uint32_t ample = vd_min32(least + extra_slots(rewrite, least, growth), movable);
    if (ample > least) {
        /* That plan may write into other holes, and a quota does not show in the free space. */
        VD_TRY(try_spare(rewrite, ample, &growth));
        if (journal_size(rewrite, ample) <= room_for_journal(volume, growth) &&
            allocate_journal(rewrite) == VDIFF_OK)
            return VDIFF_OK;
        vd_forget_failure(rewrite->pass.context);
        VD_TRY(try_spare(rewrite, least, &growth));
    }
    return allocate_journal(rewrite);
}
