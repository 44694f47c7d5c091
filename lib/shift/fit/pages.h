/* Finding where a program's pages start in a file, which only its headers would tell. */
#ifndef VD_SHIFT_FIT_PAGES_H
#define VD_SHIFT_FIT_PAGES_H

#include "shift/fit/samples.h"

/* The samples are of a paged class, gathered with an `old_phase` below 4 and a `new_phase` of 0.
 * Replaces both phases with the likeliest, and the samples' values with those under them. */
void vd_find_page_phases(vd_samples *samples, uint32_t *old_phase, uint32_t *new_phase);

#endif
