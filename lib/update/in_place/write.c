/* Each batch takes these steps, so two syncs, or three if blocks move within the file:
 *
 *     move the live blocks out of its way;  sync the file
 *     record its number;                    sync the journal
 *     write its part of NEW;                sync the file
 *
 * Nothing records that the last step is done, and the record may reach the disk before the moves.
 * resume.c finds out how far they got. */
#include "update/in_place/write.h"

#include "update/in_place/bitmap.h"

#define PIECE (256 * VD_KIB)

typedef struct writer {
    const vd_pass *pass;
    vd_plan *plan;
    uint32_t first_batch;
    uint8_t *scratch;
    vd_mutex lock;
} writer;

static vdiff_status copy_slots(writer *self, vd_move first, uint32_t count)
{
    uint64_t from;
    uint64_t to;
    vd_storage *const source = vd_pass_locate(self->pass, first.from, &from);
    vd_storage *const target = vd_pass_locate(self->pass, first.to, &to);
    const uint64_t size = vd_grid_offset(self->pass->grid, count);
    for (uint64_t done = 0; done < size; done += PIECE) {
        const size_t piece = vd_min_size(size - done, PIECE);
        VD_TRY(vd_progress(self->pass->context, 0));
        VD_TRY(vd_storage_read(source, from + done, self->scratch, piece));
        VD_TRY(vd_storage_write(target, to + done, self->scratch, piece));
    }
    return VDIFF_OK;
}

static bool goes_on(const vd_grid *grid, const vd_move *move)
{
    return move[0].from == move[-1].from + 1 && move[0].to == move[-1].to + 1 &&
           move[0].to != grid->blocks;
}

static vdiff_status begin_batch(writer *self)
{
    vd_plan *const plan = self->plan;
    if (plan->has_moved)
        return VDIFF_OK;
    for (uint32_t first = 0, end; first < plan->move_count; first = end) {
        end = first + 1;
        while (end < plan->move_count && goes_on(self->pass->grid, &plan->moves[end]))
            end++;
        VD_TRY(copy_slots(self, plan->moves[first], end - first));
    }
    VD_TRY(vd_storage_sync(self->pass->file, VD_BARRIER_MOVES));
    VD_TRY(vd_journal_record(self->pass->journal, plan->number));
    vd_mutex_lock(&self->lock);
    vd_plan_move(plan);
    vd_mutex_unlock(&self->lock);
    return VDIFF_OK;
}

/* A changed block that is larger than a page may still have pages that stay as they are. */
static vdiff_status write_changed_pages(writer *self, uint64_t position, const uint8_t *bytes,
                                        size_t size)
{
    vd_storage *const file = self->pass->file;
    size_t unwritten = 0;
    VD_TRY(vd_storage_read(file, position, self->scratch, size));
    for (size_t at = 0, piece; at < size; at += piece) {
        piece = vd_min_size(VD_PAGE - (position + at) % VD_PAGE, size - at);
        if (memcmp(bytes + at, self->scratch + at, piece) != 0)
            continue;
        VD_TRY(vd_storage_write(file, position + unwritten, bytes + unwritten, at - unwritten));
        unwritten = at + piece;
    }
    return vd_storage_write(file, position + unwritten, bytes + unwritten, size - unwritten);
}

/* Writes or skips the blocks from `position` on that are alike in that. Lowers `size` to them. */
static vdiff_status write_run(writer *self, uint64_t position, const uint8_t *bytes, size_t *size)
{
    const vd_grid *const grid = self->pass->grid;
    const vd_plan *const plan = self->plan;
    uint32_t end = vd_grid_block(grid, position);
    const bool is_changed = vd_bitmap_has(plan->changed, end);
    while (end < plan->end && vd_grid_offset(grid, end) < position + *size &&
           vd_bitmap_has(plan->changed, end) == is_changed)
        end++;
    *size = vd_min_size(vd_grid_offset(grid, end) - position, *size);
    if (!is_changed)
        return VDIFF_OK;
    /* After a failed sync, what the interrupted batch reads back may not be on the disk. */
    if (grid->bits == VD_PAGE_BITS || plan->number == self->first_batch)
        return vd_storage_write(self->pass->file, position, bytes, *size);
    return write_changed_pages(self, position, bytes, *size);
}

static vdiff_status take(void *user, uint64_t position, const uint8_t *bytes, size_t size)
{
    writer *const self = user;
    const vd_grid *const grid = self->pass->grid;
    for (size_t piece; size > 0; size -= piece, position += piece, bytes += piece) {
        piece = vd_min_size(size, PIECE);
        if (position == vd_grid_offset(grid, self->plan->end)) {
            VD_TRY(vd_storage_sync(self->pass->file, VD_BARRIER_BATCH));
            vd_mutex_lock(&self->lock);
            vd_plan_next(self->plan);
            vd_mutex_unlock(&self->lock);
            VD_TRY(begin_batch(self));
        }
        const uint64_t front = vd_grid_offset(grid, self->plan->front);
        if (position < front)
            piece = vd_min_size(front - position, piece);
        else
            VD_TRY(write_run(self, position, bytes, &piece));
    }
    return VDIFF_OK;
}

vdiff_status vd_write_pass(vd_pass *pass, vd_plan *plan)
{
    if (!vd_plan_has_batch(plan))
        return VDIFF_OK;
    writer self = {.pass = pass,
                   .plan = plan,
                   .first_batch = plan->has_moved ? plan->number : VD_NO_RECORD,
                   .scratch = malloc(PIECE),
                   .lock = VD_MUTEX_INITIALIZER};
    if (self.scratch == NULL)
        return VDIFF_ERROR_MEMORY;
    pass->plan = plan;
    pass->take = take;
    pass->user = &self;
    pass->writing_lock = &self.lock;
    vdiff_status status = begin_batch(&self);
    if (status == VDIFF_OK)
        status = vd_pass_run(pass);
    pass->user = NULL;
    pass->writing_lock = NULL;
    vd_mutex_destroy(&self.lock);
    free(self.scratch);
    return status == VDIFF_OK ? vd_storage_sync(pass->file, VD_BARRIER_BATCH) : status;
}
