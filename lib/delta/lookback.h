/* What a patch needs of its own output beyond the history. It says so before the first instruction,
 * so that the patcher can gather it as NEW goes by, even into a pipe. */
#ifndef VD_DELTA_LOOKBACK_H
#define VD_DELTA_LOOKBACK_H

#include "delta/hash_tree.h"

/* The format fixes these. */
#define VD_MOST_FAR_RANGES 4096
#define VD_MOST_HASH_TREES 4096

/* Bytes of NEW that copies from beyond the history may read. */
typedef struct vd_far_range {
    uint64_t start;
    uint64_t end;
} vd_far_range;

/* Starts zeroed. Both arrays are in order, with no overlaps, and lie inside NEW. */
typedef struct vd_lookback {
    vd_buffer ranges; /* of vd_far_range */
    vd_buffer trees;  /* of vd_hash_tree */
} vd_lookback;

void vd_lookback_free(vd_lookback *lookback);
/* What it costs a patcher, at most: in memory, and in temporary files. */
uint64_t vd_lookback_memory(const vd_lookback *lookback);
uint64_t vd_lookback_temporary_space(const vd_lookback *lookback);

/* The patcher's side: gathers the far ranges, unless the output can be read back, and the digests.
 */
typedef struct vd_keeper vd_keeper;

/* `output` is NULL for a listing, which only checks. Returns NULL when out of memory. */
vd_keeper *vd_keeper_new(vdiff_context *context, const vd_lookback *lookback, vdiff_output *output);
void vd_keeper_free(vd_keeper *keeper);

/* Whether a copy lies inside one far range. */
bool vd_keeper_has_range(const vd_keeper *keeper, uint64_t address, uint64_t length);
/* Whether these bytes of digests belong to trees that end at or before `position` of NEW. */
bool vd_keeper_has_digests(const vd_keeper *keeper, uint64_t position, uint64_t address,
                           uint64_t length);

/* Takes the next bytes of NEW. It may run on another thread, but not beside the two reads. */
vdiff_status vd_keeper_add(void *keeper, uint64_t position, const uint8_t *bytes, size_t size);
vdiff_status vd_keeper_read_digests(vd_keeper *keeper, uint64_t address, uint8_t *bytes,
                                    size_t size);
/* Fetches the page around `address`, a byte of a far range that has been written. */
vdiff_status vd_keeper_fetch(vd_keeper *keeper, uint64_t address);
/* The bytes from `address` on, or NULL if they have to be fetched. May lower `size`. */
const uint8_t *vd_keeper_view(const vd_keeper *keeper, uint64_t address, size_t *size);

#endif
