/* A few edits to a small file leave gaps of some hundred bytes, and indexing all of OLD for them
 * would take most of the diff's time. So the search is turned round: the gaps are indexed, OLD is
 * run past them once, and the finder is shown only the longest match for each place in a gap. */
#ifndef VD_PARSE_BEST_PIECES_H
#define VD_PARSE_BEST_PIECES_H

#include "parse/plan.h"

bool vd_best_pieces_suit(uint64_t old_size, const vd_plan *plan);

/* Replaces `extents` with ordered, disjoint parts of OLD. `target` is the segment at `position`.
 * Every `stride`th place in OLD is tried, which finds all matches of `stride` + 3 bytes. */
void vd_choose_best_pieces(vd_cache *old_version, const vd_plan *plan, const uint8_t *target,
                           uint64_t position, size_t stride, vd_buffer *extents);

#endif
