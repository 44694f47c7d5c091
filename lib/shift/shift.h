/* The shift map: predicts how the references inside a mend changed, from where their targets moved.
 *
 * The prediction of a byte depends only on the map, the diagonal, and OLD within VD_SHIFT_MARGIN
 * of it, never on where a mend starts or ends. So mends can be cut and joined anywhere. */
#ifndef VD_SHIFT_SHIFT_H
#define VD_SHIFT_SHIFT_H

#include "base/buffer.h"
#include "base/cache.h"

#define VD_SHIFT_MARGIN 64
/* No map is larger than these, as stored and in memory. */
#define VD_SHIFT_MAX_STORED (2 * VD_MIB)
#define VD_SHIFT_MAX_MEMORY (6 * VD_MIB)

typedef struct vd_shift_map vd_shift_map;

/* A stretch of NEW that lies on one diagonal: it is mostly the same as OLD at `address`. */
typedef struct vd_span {
    uint64_t position;
    uint64_t address;
    uint32_t length;
    uint32_t mismatches; /* how many of its bytes differ */
} vd_span;

/* The index of the first span that ends after `position`. */
size_t vd_span_after(const vd_span *spans, size_t count, uint64_t position);

/* Fits a map to spans that are in order of position and do not overlap. `effort` is 1 (fast) to 3
 * (thorough). Works within `memory` bytes (at least 6 MiB), from a selection of the sites if
 * need be. Counts `work` as progress on the way. Stores NULL if no map pays. */
vdiff_status vd_shift_fit(vdiff_input *old_version, vdiff_input *new_version, const vd_span *spans,
                          size_t count, unsigned effort, size_t memory, uint32_t work,
                          vd_shift_map **map);
void vd_shift_free(vd_shift_map *map);

/* Appends the map's stored form, which is already entropy-coded. */
vdiff_status vd_shift_store(const vd_shift_map *map, vd_buffer *stored);
vdiff_status vd_shift_load(vdiff_context *context, const uint8_t *stored, size_t size,
                           vd_shift_map **map);

/* Fills `predicted` with what a mend from OLD at `address` lays down at `position` of NEW, before
 * its corrections. With no map, that is OLD's bytes. The range lies inside OLD and may have any
 * length. A failed read shows in the cache's status. */
void vd_shift_read(const vd_shift_map *map, vd_cache *old_version, uint64_t address,
                   uint64_t position, size_t length, uint8_t *predicted);

/* False if the map certainly changes nothing in this part of a mend. */
bool vd_shift_touches(const vd_shift_map *map, uint64_t position, size_t length);

/* A view that can be read for VD_SHIFT_MARGIN on both sides, until the cache's next use. */
static inline const uint8_t *vd_view_with_margins(vd_cache *cache, uint64_t offset, size_t length)
{
    return vd_cache_view(cache, (int64_t)offset - VD_SHIFT_MARGIN,
                         length + (size_t)2 * VD_SHIFT_MARGIN) +
           VD_SHIFT_MARGIN;
}

/* `old_bytes` is OLD at `address`, readable for VD_SHIFT_MARGIN on both sides (zeros outside the
 * file). `predicted` holds a separate copy of its `length` bytes, and becomes the prediction for
 * NEW at `position`. Any number of threads can share a map. */
void vd_shift_predict(const vd_shift_map *map, const vd_cpu *cpu, const uint8_t *old_bytes,
                      uint64_t address, uint64_t position, size_t length, uint8_t *predicted);

#endif
