/* Cuts the writing of NEW into batches, and finds each live block of OLD a place out of their way.
 *
 * A *slot* holds a block: the file's slots come first, and then the journal's spare ones. The plan
 * follows from the patch, the changed blocks and the number of spare slots, so a resumed run works
 * it out again and the journal holds none of it. Any change here needs a new journal version. */
#ifndef VD_UPDATE_IN_PLACE_PLAN_H
#define VD_UPDATE_IN_PLACE_PLAN_H

#include "update/in_place/lifetimes.h"

#define VD_NOWHERE UINT32_MAX
/* With this much written, a batch ends rather than move another block. */
#define VD_AMPLE_BATCH (16 * VD_MIB)

typedef struct vd_move {
    uint32_t from;
    uint32_t to;
} vd_move;

/* Vacant slots beyond the batch. */
typedef struct vd_pool {
    uint8_t *bitmap;
    uint32_t count;
    uint32_t top; /* none is above this */
} vd_pool;

/* Starts zeroed. */
typedef struct vd_plan {
    const vd_lifetimes *lifetimes;

    /* The batch: its moves come first, and then its changed blocks are written. */
    uint32_t number;
    uint32_t front;
    uint32_t end;
    vd_move *moves;
    uint32_t move_count;
    bool has_moved;

    uint8_t *changed; /* by slot of the file: it will not hold what NEW has there */
    uint8_t *touched; /* by slot of the file: written by this batch or an earlier one */
    uint32_t *slots;  /* by block of OLD, or VD_NOWHERE once it is dead */

    uint32_t *holders; /* by slot: its live block, or VD_NOWHERE */
    uint32_t *by_death;
    uint32_t dead;
    vd_pool pools[2]; /* by the bit in `changed`, which counts as set from NEW's end on */
} vd_plan;

/* What a plan and its lifetimes allocate at most. */
uint64_t vd_plan_memory(const vd_grid *grid, uint32_t spare);
/* How many blocks may have to move. With as many spare slots, more are of no use. */
uint32_t vd_plan_movable(const vd_lifetimes *lifetimes, const uint8_t *changed);

/* Starts at batch 0, before its moves. `changed` has a bit for each block of NEW. */
vdiff_status vd_plan_open(vd_plan *plan, const vd_lifetimes *lifetimes, const uint8_t *changed,
                          uint32_t spare);
void vd_plan_close(vd_plan *plan);

/* Notes that the batch's moves are made, unless that is known. */
void vd_plan_move(vd_plan *plan);
/* Does that, and goes on to the next batch. */
void vd_plan_next(vd_plan *plan);

/* An empty batch comes after the last, or else shows that there are too few spare slots. */
static inline bool vd_plan_has_batch(const vd_plan *plan)
{
    return plan->end > plan->front;
}

#endif
