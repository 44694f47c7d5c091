/* How hard the aligner looks, and how readily it settles for a diagonal. */
#ifndef VD_ALIGN_EFFORT_H
#define VD_ALIGN_EFFORT_H

#include <stdint.h>

typedef struct vd_align_effort {
    uint8_t survivors;     /* diagonals followed at once: 2 to 16 */
    uint8_t candidates;    /* new ones tried in a step: 1 to 8 */
    uint8_t tolerance;     /* novel mismatches in a step of 64 that start no search */
    uint8_t backoff_steps; /* the most steps left out between searches that keep failing */
    uint16_t reach;        /* of the search among nearby diagonals */
    /* In the unit of VD_BIT. A parser that can leave a doubtful span is best given more of them. */
    uint16_t literal_cost;
    uint16_t switch_cost;
} vd_align_effort;

#endif
