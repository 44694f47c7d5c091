/* A trial compression of a sample, with and without a map. The fitter takes every correction to be
 * dear, but regular ones compress to almost nothing, and a map that foresees some of them spoils
 * the pattern. */
#ifndef VD_SHIFT_FIT_TRIAL_H
#define VD_SHIFT_FIT_TRIAL_H

#include "shift/fit/walk.h"

/* Tells whether the spans' corrections compress clearly better with the map. */
vdiff_status vd_try_map(vd_walk *walk, const vd_shift_map *map, bool *passes);

#endif
