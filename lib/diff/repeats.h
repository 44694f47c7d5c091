/* Finds where NEW repeats itself, at distances that the parsers' history does not reach.
 *
 * Only the gaps, which OLD does not explain, are searched. About one position in 128 is sampled,
 * chosen by its bytes so that both copies of a repeat choose the same ones. A table gives the last
 * sample with the same 32 bytes; a hit is extended both ways, and its distance is followed across
 * edits for as long as later samples agree with it. So a 3 MiB file and an edited copy of it, 50
 * MiB on, give one repeat for each insertion or deletion, whatever lies between. */
#ifndef VD_DIFF_REPEATS_H
#define VD_DIFF_REPEATS_H

#include "base/cache.h"
#include "parse/plan.h"

/* Most of its bytes are as they were `distance` bytes before. */
typedef struct vd_repeat {
    uint64_t start;
    uint64_t end;
    uint64_t distance;
    uint64_t exact; /* how many are known to be */
} vd_repeat;

/* `gaps` holds vd_extent, in order. Fills `repeats` with at most `most` of vd_repeat, in order and
 * not overlapping, with a table of at most `memory` bytes. */
vdiff_status vd_repeats_find(vdiff_input *new_version, const vd_buffer *gaps, size_t memory,
                             size_t most, vd_buffer *repeats);

#endif
