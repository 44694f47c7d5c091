/* Fitting a table: the piecewise-constant function that gets the most references right for its
 * size. */
#ifndef VD_SHIFT_FIT_RANGES_H
#define VD_SHIFT_FIT_RANGES_H

#include "shift/map.h"

/* Scores estimate bits of patch. This is what one reference saves by needing no correction. */
#define VD_CORRECTION_BITS 16

/* One reference's evidence. */
typedef struct vd_vote {
    uint32_t key;
    uint32_t shift; /* that would make it right */
    bool right;     /* without any */
    uint8_t context;
    uint16_t source; /* for the user */
} vd_vote;

/* A range of one shift, from the first to the last key that speaks for it. */
typedef struct vd_plateau {
    uint32_t first;
    uint32_t last;
    uint32_t shift;
} vd_plateau;

/* Shift as a step function of the key. */
typedef struct vd_curve {
    vd_buffer plateaus; /* of vd_plateau, in order */
    vd_shift_table table;
    int64_t score; /* bits saved, less the table's own */
} vd_curve;

typedef struct vd_curve_terms {
    size_t most_ranges;
    int surcharge; /* bits that each range must save beyond its size */
    bool total;    /* give a shift even where the references would be right without */
} vd_curve_terms;

/* Sorts the votes by key, and replaces the curve with the best one.
 * `scratch` has room for as many votes. A curve starts zeroed. */
vdiff_status vd_fit_curve(vd_curve *curve, vd_vote *votes, size_t count, vd_vote *scratch,
                          vd_curve_terms terms);
void vd_curve_free(vd_curve *curve);

/* What a table does for a reference: 1 if it corrects it, -1 if it spoils it, or else 0. */
static inline int vd_vote_gain(const vd_shift_table *table, vd_vote vote)
{
    const uint32_t shift = vd_table_shift(table, vote.key);
    return shift == VD_NO_SHIFT ? 0 : (shift == vote.shift) - vote.right;
}

/* The number above `low` and up to `high` that ends in the most zeros. */
static inline uint32_t vd_roundest(uint32_t low, uint32_t high)
{
    return high & UINT32_MAX << (vd_bit_width((low ^ high) >> 1));
}

#endif
