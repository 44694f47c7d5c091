/* The cheapest way through a stretch of NEW, along a changing set of diagonals or along none: a
 * Viterbi search over cells of eight bytes.
 *
 * Each diagonal has a survivor, the cheapest path that ends on it. At each cell a survivor either
 * goes on, or is replaced by the best path so far plus the cost of entering its diagonal; then it
 * pays for the cell's mismatches. The cheapest survivor is the leader. A diagonal is mostly found
 * some way after it starts to match, so a new one is extended backwards: it enters at whichever
 * recent cell is cheapest. */
#ifndef VD_ALIGN_TRELLIS_H
#define VD_ALIGN_TRELLIS_H

#include "align/effort.h"
#include "align/step.h"
#include "base/buffer.h"

#define VD_CELL 8
#define VD_MAX_SURVIVORS 16
#define VD_LEADERS 4
#define VD_LOOKBACK_CELLS 512
/* The offset of a node that follows no diagonal. */
#define VD_NO_DIAGONAL (UINT64_C(1) << 63)

/* Part of a path: it runs from `start` to the start of the node after it. */
typedef struct vd_path_node {
    uint64_t offset;
    uint32_t start;
    uint32_t previous; /* node 0 is before the first */
} vd_path_node;

/* The cheapest path that ends on one diagonal. */
typedef struct vd_survivor {
    vd_path_node node;
    uint32_t saved_as; /* the node's number once it has led, or 0 */
    uint32_t cost;
    uint32_t entry_cost;
    uint32_t idle_steps;
    vd_mismatches masks; /* of the current step */
} vd_survivor;

typedef struct vd_trellis {
    const vd_stretch *stretch;
    const vd_align_effort *effort;
    uint32_t at; /* the start of the current step */
    /* The first follows no diagonal. */
    vd_survivor survivors[VD_MAX_SURVIVORS + 1];
    unsigned survivor_count;
    unsigned leader;
    uint64_t leaders[VD_LEADERS]; /* the diagonals that led last, the latest first */

    /* The best path up to each recent cell, back to `horizon`. */
    uint32_t best_cost[VD_LOOKBACK_CELLS];
    uint32_t best_node[VD_LOOKBACK_CELLS];
    uint32_t horizon;
    vd_buffer *nodes;
} vd_trellis;

/* `nodes` is emptied and filled; its status tells of a failed allocation. */
void vd_trellis_start(vd_trellis *trellis, const vd_stretch *stretch, const vd_align_effort *effort,
                      vd_buffer *nodes);
/* Follows another diagonal from the current step on. */
void vd_trellis_add(vd_trellis *trellis, uint64_t offset);
/* Moves past the current step, and past any long exact match that the leader has after it. */
void vd_trellis_advance(vd_trellis *trellis);
/* The last node of the best path so far. */
uint32_t vd_trellis_last_node(const vd_trellis *trellis);

#endif
