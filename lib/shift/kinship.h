/* Recognising one movement in two curves. Pointers and calls reach the same things, but count from
 * origins that only the file's headers would tell. */
#ifndef VD_SHIFT_KINSHIP_H
#define VD_SHIFT_KINSHIP_H

#include "shift/ranges.h"

/* A change of shift, somewhere above one key and up to another. */
typedef struct vd_jump {
    uint32_t size;
    uint32_t after;
    uint32_t until;
} vd_jump;

/* Lists a curve's jumps, by size, in an empty buffer. */
vdiff_status vd_list_jumps(const vd_curve *curve, vd_buffer *jumps);

/* Finds what to add to the keys of `curve` so that the most of its jumps fall on `jumps` of the
 * same size. `found` is false if too few do. */
vdiff_status vd_find_bias(const vd_curve *curve, const vd_buffer *jumps, uint32_t *bias,
                          bool *found);

#endif
