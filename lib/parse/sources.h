/* Chooses the parts of OLD, and of earlier NEW, that a segment's gaps are searched against.
 * Indexing everything for every segment would take far longer than all the rest. */
#ifndef VD_PARSE_SOURCES_H
#define VD_PARSE_SOURCES_H

#include "parse/plan.h"

/* Which pages of OLD no span has used: what was changed or removed, so what the gaps resemble. */
typedef struct vd_leftovers {
    uint64_t old_size;
    unsigned page_bits;
    size_t page_count;
    uint8_t *used;
} vd_leftovers;

vdiff_status vd_leftovers_find(vd_leftovers *leftovers, uint64_t old_size, const vd_span *spans,
                               size_t count);
void vd_leftovers_free(vd_leftovers *leftovers);

/* Replaces `extents` with ordered, disjoint parts of OLD, of at most `budget` bytes: all of it if
 * it fits, or else what is beside the gaps, and then the nearest leftovers. `usual_address` is
 * where to look if the segment has no span. */
void vd_choose_source(const vd_leftovers *leftovers, const vd_plan *plan, uint64_t position,
                      uint64_t usual_address, uint64_t budget, vd_buffer *extents);

/* Replaces `extents` with the last `budget` bytes of `within` that no span covers. */
void vd_choose_history(const vd_span *spans, size_t count, vd_extent within, uint64_t budget,
                       vd_buffer *extents);

/* Makes an array of vd_extent ordered and disjoint. */
void vd_extents_sort_and_merge(vd_buffer *list);

#endif
