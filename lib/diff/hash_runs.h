/* Chooses among the hash tables that NEW seems to hold, and computes the chosen ones in full, as
 * the patcher will. Only digests that come out right are left to hash instructions. */
#ifndef VD_DIFF_HASH_RUNS_H
#define VD_DIFF_HASH_RUNS_H

#include "diff/hash_clues.h"

/* One hash instruction. */
typedef struct vd_hash_run {
    uint64_t position;
    uint64_t address; /* in the digests of all the trees */
    uint64_t length;
} vd_hash_run;

/* Reorders `tables`. Fills `trees` as for a lookback, with at most `most_digests` bytes of digests,
 * and `runs` with vd_hash_run, in order of position and not overlapping. */
vdiff_status vd_hash_runs_find(vdiff_input *new_version, vd_buffer *tables, uint64_t most_digests,
                               vd_buffer *trees, vd_buffer *runs);

#endif
