/* A first look at a few changed places, which spares most files most of the fitter's work. Sets of
 * instruction sets have a bit for each in the table. */
#ifndef VD_SHIFT_FIT_SHORTLIST_H
#define VD_SHIFT_FIT_SHORTLIST_H

#include "shift/fit/labels.h"

/* False if the changes look like text, or are very few. */
bool vd_sample_shows_signs(vd_walk *walk);

/* Those of release 1.0, which are the commonest. */
uint32_t vd_usual_archs(void);

/* Weighing every change for every instruction set would be slow, so the rarer ones take part only
 * if they lead clearly in the samples; and if one does, that goes for all. */
uint32_t vd_shortlist_archs(vd_walk *walk);

#endif
