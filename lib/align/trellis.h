/* The cheapest way through a stretch of NEW, along a changing set of diagonals or along none: a
 * Viterbi search over cells of eight bytes. A diagonal that is found late joins with hindsight, at
 * the best place in the recent past. */
#ifndef VD_ALIGN_TRELLIS_H
#define VD_ALIGN_TRELLIS_H

#include "align/effort.h"
#include "align/step.h"
#include "base/buffer.h"

#define VD_CELL 8
#define VD_MAX_TRACKS 16
#define VD_LEADERS 4
#define VD_HINDSIGHT_CELLS 512
/* The offset of a leg that follows no diagonal. */
#define VD_NO_DIAGONAL (UINT64_C(1) << 63)

/* Part of a path: it runs from `start` to the start of the leg after it. */
typedef struct vd_leg {
    uint64_t offset;
    uint32_t start;
    uint32_t previous; /* leg 0 is before the first */
} vd_leg;

/* The cheapest path that ends on one diagonal. */
typedef struct vd_track {
    vd_leg leg;
    uint32_t saved_as; /* the leg's number once it has led, or 0 */
    uint32_t cost;
    uint32_t entry_cost;
    uint32_t idle_steps;
    vd_fit_masks masks; /* of the current step */
} vd_track;

typedef struct vd_trellis {
    const vd_stretch *stretch;
    const vd_align_effort *effort;
    uint32_t at; /* the start of the current step */
    /* The first follows no diagonal. */
    vd_track tracks[VD_MAX_TRACKS + 1];
    unsigned track_count;
    unsigned leader;
    uint64_t leaders[VD_LEADERS]; /* the diagonals that led last, the latest first */

    /* The best path up to each recent cell, back to `horizon`. */
    uint32_t best_cost[VD_HINDSIGHT_CELLS];
    uint32_t best_leg[VD_HINDSIGHT_CELLS];
    uint32_t horizon;
    vd_buffer *legs;
} vd_trellis;

/* `legs` is emptied and filled; its status tells of a failed allocation. */
void vd_trellis_start(vd_trellis *trellis, const vd_stretch *stretch, const vd_align_effort *effort,
                      vd_buffer *legs);
/* Follows another diagonal from the current step on. */
void vd_trellis_add(vd_trellis *trellis, uint64_t offset);
/* Moves past the current step, and past any long exact match that the leader has after it. */
void vd_trellis_advance(vd_trellis *trellis);
/* The last leg of the best path so far. */
uint32_t vd_trellis_last_leg(const vd_trellis *trellis);

#endif
