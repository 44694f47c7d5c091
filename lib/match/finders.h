/* The finders that vd_finder_for() chooses among. */
#ifndef VD_MATCH_FINDERS_H
#define VD_MATCH_FINDERS_H

#include "match/finder.h"

extern const vd_finder vd_anchor_finder;
extern const vd_finder vd_chain_finder;
extern const vd_finder vd_context_finder;
extern const vd_finder vd_scan_finder;
extern const vd_finder vd_suffix_finder;
extern const vd_finder vd_tree_finder;
extern const vd_finder vd_vdelta_finder;

/* index() and skip() of a finder that knows the whole text from the start. */
void vd_index_nothing(void *state, uint32_t from, uint32_t to);

#endif
