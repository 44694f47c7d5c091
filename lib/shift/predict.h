/* Predicting from bytes that are already in memory. Outside lib/shift, use vd_shift_read(). */
#ifndef VD_SHIFT_PREDICT_H
#define VD_SHIFT_PREDICT_H

#include "shift/shift.h"

/* How far on both sides of a part of OLD its prediction reads, unless a class asks for more. */
#define VD_SHIFT_MARGIN 64

/* A view that can be read for VD_SHIFT_MARGIN and `extra` more on both sides, until the cache's
 * next use. */
static inline const uint8_t *vd_view_with_margins(vd_cache *cache, uint64_t offset, size_t length,
                                                  size_t extra)
{
    const size_t margin = VD_SHIFT_MARGIN + extra;
    return vd_cache_view(cache, (int64_t)offset - (int64_t)margin, length + 2 * margin) + margin;
}

/* False if the map certainly changes nothing in this part of a mend. */
bool vd_shift_touches(const vd_shift_map *map, uint64_t position, size_t length);

/* `old_bytes` is OLD at `address`, with the margins that the map needs (zeros outside the file).
 * `predicted` holds a separate copy of its `length` bytes, and becomes the prediction for NEW at
 * `position`. */
void vd_shift_predict(const vd_shift_map *map, const vd_cpu *cpu, const uint8_t *old_bytes,
                      uint64_t address, uint64_t position, size_t length, uint8_t *predicted);

#endif
