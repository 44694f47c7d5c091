/* Finding a load bias. Pointers and calls reach the same things, but count from origins that only
 * the file's headers would tell. So their curves are one curve, slid along the keys: where a curve
 * steps by 0x30 near 0x402000 and the other by 0x30 near 0x2000, the bias may be -0x400000. Each
 * such pair of steps allows an interval of biases, and the one in the most intervals wins. */
#ifndef VD_SHIFT_FIT_BIAS_H
#define VD_SHIFT_FIT_BIAS_H

#include "shift/fit/ranges.h"

/* A change of shift, somewhere above one key and up to another. */
typedef struct vd_step {
    uint32_t size;
    uint32_t after;
    uint32_t until;
} vd_step;

/* Lists a curve's steps, by size, in an empty buffer. */
vdiff_status vd_list_steps(const vd_curve *curve, vd_buffer *steps);

/* Finds what to add to the keys of `curve` so that the most of its steps fall on `steps` of the
 * same size. `found` is false if too few do. */
vdiff_status vd_find_bias(const vd_curve *curve, const vd_buffer *steps, uint32_t *bias,
                          bool *found);

#endif
