/* Cuts NEW into the parts that are diffed one at a time, and the long runs of zeros between them.
 */
#ifndef VD_DIFF_PARTS_H
#define VD_DIFF_PARTS_H

#include "diff/parsing.h"

/* Whether a format can take any copy, anywhere. Only then are there runs of zeros between parts. */
bool vd_copies_freely(const vd_limits *limits);

/* The longest part that follows `position` and any zeros there. It is empty at the end of NEW. */
vd_extent vd_part_after(const vd_intake *intake, uint64_t position);

/* Delivers the zeros before a part without reading them. `last` is the instruction before them.
 * Each byte counts as `weight` of progress. */
vdiff_status vd_deliver_zeros(const vd_intake *intake, vd_extent zeros, vd_instruction last,
                              uint64_t weight, vd_deliver_fn deliver, void *user);

/* The spans of the first few parts, kept from a lookahead so as not to align them twice. Starts
 * zeroed. */
typedef struct vd_aligned_parts {
    vd_buffer parts;
    size_t next;
    size_t span_count; /* of all the parts offered */
} vd_aligned_parts;

/* Takes over the contents of `spans` if they are the first, or all so far are within `most_spans`.
 */
vdiff_status vd_aligned_parts_offer(vd_aligned_parts *aligned, vd_extent part, vd_buffer *spans,
                                    size_t most_spans);
/* Whether the spans of the part that starts there were kept. If so, they replace `spans`. Either
 * way, the part may be shortened. */
bool vd_aligned_parts_take(vd_aligned_parts *aligned, vd_extent *part, vd_buffer *spans);
void vd_aligned_parts_free(vd_aligned_parts *aligned);

#endif
