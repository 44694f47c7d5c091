/* The shift map: predicts how the references inside a mend changed, from where their targets moved.
 *
 * The prediction of a byte depends only on the map, the diagonal, and OLD near it, never on where
 * a mend starts or ends. So mends can be cut and joined anywhere.
 *
 * This folder and arch/ hold what a patcher needs. The format (doc/shift-map.md) freezes all that
 * they compute. fit/ holds what only vdiff needs, and is free to change. */
#ifndef VD_SHIFT_SHIFT_H
#define VD_SHIFT_SHIFT_H

#include "base/buffer.h"
#include "base/cache.h"

/* No map is larger than these, as stored and in memory. */
#define VD_SHIFT_MAX_STORED (2 * VD_MIB)
#define VD_SHIFT_MAX_MEMORY (6 * VD_MIB)

/* No map makes the prediction of a byte depend on OLD further from it than this, on either side. */
#define VD_SHIFT_REACH 4424

typedef struct vd_shift_map vd_shift_map;

/* Appends the map's stored form, which is already entropy-coded. */
vdiff_status vd_shift_store(const vd_shift_map *map, vd_buffer *stored);
vdiff_status vd_shift_load(vdiff_context *context, const uint8_t *stored, size_t size,
                           vd_shift_map **map);
void vd_shift_free(vd_shift_map *map);

/* Whether the map has a class of reference that release 1.0 lacks. */
bool vd_shift_is_wide(const vd_shift_map *map);

/* Fills `predicted` with what a mend from OLD at `address` lays down at `position` of NEW, before
 * its corrections. With no map, that is OLD's bytes. The range lies inside OLD and may have any
 * length. A failed read shows in the cache's status. Any number of threads can share a map. */
void vd_shift_read(const vd_shift_map *map, vd_cache *old_version, uint64_t address,
                   uint64_t position, size_t length, uint8_t *predicted);

#endif
