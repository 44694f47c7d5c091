/* Finding the parts of NEW where references changed, and what kind they are, from the look of the
 * bytes that differ. It reads no headers, so any container will do. */
#ifndef VD_SHIFT_SURVEY_H
#define VD_SHIFT_SURVEY_H

#include "shift/walk.h"

typedef enum vd_terrain {
    VD_TERRAIN_X86,
    VD_TERRAIN_ARM,
    VD_TERRAIN_WORDS
} vd_terrain;

typedef struct vd_area {
    uint64_t start;
    uint64_t end;
    vd_terrain terrain;
    uint32_t old_phase; /* as in a rule; the survey finds it modulo 4 */
    uint32_t new_phase;
    bool absolute_operands; /* as in 32-bit x86 */
    int64_t code_gain;      /* how many more sites of its code the common table gets right */
} vd_area;

/* Appends the areas, in order, working in `memory` bytes. Where a sample shows no sign of any, it
 * reads no more than that. */
vdiff_status vd_survey(vd_walk *walk, size_t memory, vd_buffer *areas);

#endif
