/* The aligning pass: finds the spans of a part of NEW, stretch by stretch, on several threads. */
#ifndef VD_DIFF_ALIGNING_H
#define VD_DIFF_ALIGNING_H

#include "diff/intake.h"

/* Replaces `spans` with those of `part`, whose end comes down if they would be too many to keep.
 * `seeds` are spans to start from, and may be empty; `map` may be NULL. */
vdiff_status vd_align_part(const vd_intake *intake, const vd_buffer *seeds, const vd_shift_map *map,
                           vd_extent *part, vd_buffer *spans);

#endif
