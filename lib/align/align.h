/* Diagonal following: finds the spans of NEW that are mostly the same as some part of OLD. */
#ifndef VD_ALIGN_ALIGN_H
#define VD_ALIGN_ALIGN_H

#include "align/anchors.h"
#include "align/effort.h"
#include "align/step.h"

/* Where diagonals come from: either or both. */
typedef struct vd_leads {
    const vd_anchors *anchors;
    const vd_span *seeds; /* in order of position */
    size_t seed_count;
    uint64_t end_offset; /* the diagonal on which both files end */
} vd_leads;

/* Appends the stretch's spans, in order, to `spans`. `scratch` is any buffer. */
vdiff_status vd_align(const vd_stretch *stretch, const vd_leads *leads,
                      const vd_align_effort *effort, vd_buffer *scratch, vd_buffer *spans);

#endif
