/* Tries a shift map on a sample before it is used. The fitter takes every correction to be dear,
 * but regular ones compress to almost nothing, and a map that foresees some of them spoils the
 * pattern. */
#ifndef VD_DIFF_AUDITION_H
#define VD_DIFF_AUDITION_H

#include "diff/intake.h"

/* Frees the map and stores NULL unless the spans' corrections compress clearly better with it. */
vdiff_status vd_audition(const vd_intake *intake, const vd_buffer *spans, vd_shift_map **map);

#endif
