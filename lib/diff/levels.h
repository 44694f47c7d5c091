/* What each level does. */
#ifndef VD_DIFF_LEVELS_H
#define VD_DIFF_LEVELS_H

#include "align/align.h"
#include "parse/segment.h"

typedef struct vd_level {
    uint32_t budget_mib; /* the memory, unless the caller sets it */
    vd_anchor_shape anchors;
    vd_align_effort align;
    uint8_t shift_effort; /* 0 for no shift map */
    bool realigns;        /* aligns again, as a map of one effort less predicts OLD */
    bool anchors_in_gaps; /* the parser looks up anchors too */
    vdiff_parse parse;
    vdiff_matcher matcher;
    vd_search search;
    vd_scope scope;
    vd_writer_effort writer;
} vd_level;

/* From 1 to 9. */
const vd_level *vd_level_for(unsigned level);

#endif
