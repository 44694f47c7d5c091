/* A batch must be redone from its start after a power cut, so every live block in its way moves
 * first, even one that only the batch itself reads. A block moves to the highest vacant slot: a
 * spare one, or else the one that the front reaches last. A batch grows while there are slots.
 *
 * For OLD = ABCD and NEW = CDAB, with one spare slot and batches of one block:
 *
 *     batch   move        file   spare   dies
 *     0       A to spare  CBCD   A       the C in slot 2
 *     1       B to 2      CDBD   A       the D in slot 3
 *     2       B to 3      CDAB   A       the A in the spare
 *     3       B to spare  CDAB   B
 *
 * A slot that holds already what NEW has there is left alone, unless a batch would otherwise be
 * smaller than the least. So vd_lifetimes_spare() is enough without knowing which those are. */
#include "update/in_place/plan.h"

#include "update/in_place/bitmap.h"

static uint32_t ample_batch(const vd_grid *grid)
{
    return vd_max32(vd_grid_block(grid, VD_AMPLE_BATCH), 1);
}

uint64_t vd_plan_memory(const vd_grid *grid, uint32_t spare)
{
    return (uint64_t)grid->blocks * 17 + (uint64_t)spare * 5 + ample_batch(grid) * sizeof(vd_move);
}

uint32_t vd_plan_movable(const vd_lifetimes *lifetimes, const uint8_t *changed)
{
    const vd_grid *const grid = &lifetimes->grid;
    uint32_t count = 0;
    for (uint32_t block = 0; block < vd_min32(grid->old_blocks, grid->new_blocks); block++)
        count += lifetimes->ends[block] > 0 && vd_bitmap_has(changed, block);
    return count;
}

static vd_pool *pool_of(vd_plan *plan, uint32_t slot)
{
    return &plan->pools[slot >= plan->lifetimes->grid.new_blocks ||
                        vd_bitmap_has(plan->changed, slot)];
}

static void vacate(vd_plan *plan, uint32_t slot)
{
    const vd_grid *const grid = &plan->lifetimes->grid;
    plan->holders[slot] = VD_NOWHERE;
    if (slot < plan->front || (slot >= grid->whole_blocks && slot < grid->blocks))
        return;
    vd_pool *const pool = pool_of(plan, slot);
    vd_bitmap_set(pool->bitmap, slot);
    pool->count++;
    pool->top = vd_max32(pool->top, slot);
}

static void withdraw(vd_pool *pool, uint32_t slot)
{
    vd_bitmap_clear(pool->bitmap, slot);
    pool->count--;
}

static uint32_t take_highest(vd_pool *pool)
{
    size_t word = pool->top / 64;
    while (vd_load64(pool->bitmap + 8 * word) == 0)
        word--;
    pool->top = (uint32_t)(64 * word) + vd_bit_width(vd_load64(pool->bitmap + 8 * word)) - 1;
    withdraw(pool, pool->top);
    return pool->top;
}

static void release_dead_blocks(vd_plan *plan)
{
    const vd_lifetimes *const lifetimes = plan->lifetimes;
    for (; plan->dead < lifetimes->grid.old_blocks; plan->dead++) {
        const uint32_t block = plan->by_death[plan->dead];
        if (lifetimes->ends[block] > plan->front)
            break;
        vacate(plan, plan->slots[block]);
        plan->slots[block] = VD_NOWHERE;
    }
}

/* Passing a slot uses up a vacant one if it is vacant itself, or if its block must move. */
static void extend_batch(vd_plan *plan)
{
    const vd_grid *const grid = &plan->lifetimes->grid;
    for (uint32_t written = 0; plan->end < grid->new_blocks; plan->end++) {
        const uint32_t slot = plan->end;
        vd_pool *const pool = pool_of(plan, slot);
        const bool is_changed = vd_bitmap_has(plan->changed, slot);
        const bool moves = is_changed && plan->holders[slot] != VD_NOWHERE;
        const bool is_vacant = vd_bitmap_has(pool->bitmap, slot);
        uint32_t usable = plan->pools[true].count;
        if (!is_changed || written < grid->least_batch)
            usable += plan->pools[false].count;
        if (((moves || is_vacant) && plan->move_count >= usable) ||
            (moves && written >= ample_batch(grid)))
            return;
        if (is_vacant)
            withdraw(pool, slot);
        if (moves)
            plan->moves[plan->move_count++].from = slot;
        if (is_changed)
            vd_bitmap_set(plan->touched, slot);
        written += is_changed;
    }
}

static void plan_batch(vd_plan *plan)
{
    plan->front = plan->end;
    plan->move_count = 0;
    plan->has_moved = false;
    release_dead_blocks(plan);
    extend_batch(plan);
    /* Last to first, so that neighbours stay in order and can move in one write. */
    for (uint32_t i = plan->move_count; i-- > 0;) {
        const uint32_t slot = take_highest(&plan->pools[plan->pools[true].count > 0]);
        plan->moves[i].to = slot;
        if (slot < plan->lifetimes->grid.blocks) {
            vd_bitmap_set(plan->changed, slot);
            vd_bitmap_set(plan->touched, slot);
        }
    }
}

/* A counting sort. `starts` is zeroed, with an entry for each front. */
static void sort_by_death(vd_plan *plan, uint32_t *starts)
{
    const vd_lifetimes *const lifetimes = plan->lifetimes;
    for (uint32_t block = 0; block < lifetimes->grid.old_blocks; block++)
        starts[lifetimes->ends[block]]++;
    for (uint32_t front = 0, sum = 0; front <= lifetimes->grid.new_blocks; front++) {
        sum += starts[front];
        starts[front] = sum - starts[front];
    }
    for (uint32_t block = 0; block < lifetimes->grid.old_blocks; block++)
        plan->by_death[starts[lifetimes->ends[block]]++] = block;
}

vdiff_status vd_plan_open(vd_plan *plan, const vd_lifetimes *lifetimes, const uint8_t *changed,
                          uint32_t spare)
{
    const vd_grid *const grid = &lifetimes->grid;
    const uint32_t slot_count = grid->blocks + spare;
    vd_plan_close(plan);
    plan->lifetimes = lifetimes;
    plan->moves = calloc(ample_batch(grid), sizeof(vd_move));
    plan->changed = vd_bitmap_new(grid->blocks);
    plan->touched = vd_bitmap_new(grid->blocks);
    plan->slots = calloc((size_t)grid->old_blocks + 1, sizeof(uint32_t));
    plan->holders = calloc((size_t)slot_count + 1, sizeof(uint32_t));
    plan->by_death = calloc((size_t)grid->old_blocks + 1, sizeof(uint32_t));
    plan->pools[0].bitmap = vd_bitmap_new(slot_count);
    plan->pools[1].bitmap = vd_bitmap_new(slot_count);
    if (plan->moves == NULL || plan->changed == NULL || plan->touched == NULL ||
        plan->slots == NULL || plan->holders == NULL || plan->by_death == NULL ||
        plan->pools[0].bitmap == NULL || plan->pools[1].bitmap == NULL)
        return VDIFF_ERROR_MEMORY;
    memcpy(plan->changed, changed, vd_bitmap_size(grid->new_blocks));
    sort_by_death(plan, plan->holders);
    for (uint32_t block = 0; block < grid->old_blocks; block++)
        plan->slots[block] = plan->holders[block] = block;
    for (uint32_t slot = grid->old_blocks; slot < slot_count; slot++)
        vacate(plan, slot);
    plan_batch(plan);
    return VDIFF_OK;
}

void vd_plan_close(vd_plan *plan)
{
    free(plan->moves);
    free(plan->changed);
    free(plan->touched);
    free(plan->slots);
    free(plan->holders);
    free(plan->by_death);
    free(plan->pools[0].bitmap);
    free(plan->pools[1].bitmap);
    *plan = (vd_plan){0};
}

void vd_plan_move(vd_plan *plan)
{
    for (uint32_t i = 0; i < plan->move_count && !plan->has_moved; i++) {
        const vd_move move = plan->moves[i];
        plan->holders[move.to] = plan->holders[move.from];
        plan->holders[move.from] = VD_NOWHERE;
        plan->slots[plan->holders[move.to]] = move.to;
    }
    plan->has_moved = true;
}

void vd_plan_next(vd_plan *plan)
{
    vd_plan_move(plan);
    plan->number++;
    plan_batch(plan);
}
