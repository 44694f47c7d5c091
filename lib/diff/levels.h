/* What each level does. */
#ifndef VD_DIFF_LEVELS_H
#define VD_DIFF_LEVELS_H

#include "align/align.h"
#include "parse/record.h"
#include "parse/segment.h"

typedef struct vd_level {
    uint32_t budget_mib; /* the memory, unless the caller sets it */
    vd_anchor_shape anchors;
    vd_align_effort align;
    uint8_t shift_effort; /* 0 for no shift map */
    bool realigns;        /* aligns again, as a map of one effort less predicts OLD */
    bool anchors_in_gaps; /* the parser looks up anchors too */
    bool looks_ahead;     /* for far repeats and for hashes of NEW */
    /* If not 0, the level whose search stands in for a small pair, where it takes little time. */
    uint8_t small_pair_level;
    /* If not 0, a part with no shift map gets the optimal parser if that has to search no more than
     * one byte in this many. */
    uint8_t optimal_within;
    /* If not 0, the level whose parser and finder stand in where the gaps are noise. */
    uint8_t noise_level;
    vd_record_effort record; /* with a depth of 0, a record is diffed like any other pair */
    vd_cut_prices cut_prices;
    vdiff_parse parse;
    vdiff_matcher matcher;
    vd_search search;
    vd_scope scope;
    vd_writer_effort writer;
} vd_level;

/* From 1 to 9. */
const vd_level *vd_level_for(unsigned level);

#endif
