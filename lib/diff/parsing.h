/* The parsing pass: cuts a part of NEW into segments of similar work, parses them on several
 * threads, and delivers them in order. */
#ifndef VD_DIFF_PARSING_H
#define VD_DIFF_PARSING_H

#include "diff/intake.h"

/* Progress counts each byte of this pass this many times, since it is the slow one. */
#define VD_PARSING_WEIGHT 4

typedef vdiff_status (*vd_deliver_fn)(void *user, const vd_segment *segment);

/* The job needs all but its leftovers, its cut prices and its job for noise. */
vdiff_status vd_parse_part(const vd_intake *intake, const vd_parse_job *job, vd_extent part,
                           vd_deliver_fn deliver, void *user);

#endif
