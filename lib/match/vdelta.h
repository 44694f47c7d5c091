/* The state of the vdelta finder. Which positions it holds is part of the algorithm, and tested. */
#ifndef VD_MATCH_VDELTA_H
#define VD_MATCH_VDELTA_H

#include "match/rows.h"

typedef struct vd_vdelta {
    vd_finder_state common;
    vd_rows rows;
    uint32_t fetched;   /* the rows of the positions before it have been prefetched */
    uint32_t undecided; /* the last find(), until the next call shows if it was an insert */
} vd_vdelta;

#endif
