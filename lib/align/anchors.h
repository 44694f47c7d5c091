/* The anchor index: a long key at every few positions of all of OLD. It takes a fraction of OLD's
 * size, so it finds moved data at any distance in any size, but misses short matches. */
#ifndef VD_ALIGN_ANCHORS_H
#define VD_ALIGN_ANCHORS_H

#include "base/buffer.h"
#include "os/memory.h"

#define VD_LONGEST_KEY 32
#define VD_MAX_WAYS 8

typedef struct vd_anchor_shape {
    uint32_t key_size; /* 8 to VD_LONGEST_KEY */
    uint32_t stride;
    uint32_t ways; /* how many addresses a bucket keeps: 1, 2, 4 or 8 */
} vd_anchor_shape;

/* An entry is an anchor's number, from 1, under as many bits of its hash as fit. */
typedef struct vd_anchors {
    vd_anchor_shape shape;
    uint32_t buckets;
    uint32_t number_mask;
    uint32_t *entries;
    vd_region region;
} vd_anchors;

/* Widens the stride, and the key with it, until the index of `size` bytes is within `memory`.
 * Returns the memory that it will take. */
size_t vd_anchors_thin_out(vd_anchor_shape *shape, uint64_t size, size_t memory);

vdiff_status vd_anchors_open(vd_anchors *anchors, const vd_anchor_shape *shape, uint64_t size);
void vd_anchors_close(vd_anchors *anchors);
/* Indexes a piece of OLD, after which VD_LONGEST_KEY bytes can be read. */
void vd_anchors_add(vd_anchors *anchors, uint64_t address, const uint8_t *bytes, size_t size);

typedef struct vd_anchor_key {
    uint32_t *bucket;
    uint32_t check;
} vd_anchor_key;

/* Hashes the key at `bytes` and starts fetching its bucket, so use it a little later. */
static VD_ALWAYS_INLINE vd_anchor_key vd_anchor_key_at(const vd_anchors *anchors,
                                                       const uint8_t *bytes)
{
    const uint32_t size = anchors->shape.key_size;
    uint64_t hash = vd_load64(bytes) * UINT64_C(0x9E3779B185EBCA87) +
                    vd_load64(bytes + size - 8) * UINT64_C(0xC2B2AE3D27D4EB4E);
    if (size > 16)
        hash += vd_load64(bytes + 8) * UINT64_C(0x165667B19E3779F9) +
                vd_load64(bytes + size - 16) * UINT64_C(0x85EBCA77C2B2AE63);
    const uint64_t scaled = (hash >> 32) * anchors->buckets;
    uint32_t *const bucket = anchors->entries + (size_t)(scaled >> 32) * anchors->shape.ways;
    __builtin_prefetch(bucket);
    return (vd_anchor_key){bucket, (uint32_t)(scaled ^ hash) & ~anchors->number_mask};
}

/* Stores the addresses that probably have the key, and returns their count. */
static VD_ALWAYS_INLINE size_t vd_anchors_look_up(const vd_anchors *anchors, vd_anchor_key key,
                                                  uint64_t *addresses)
{
    size_t count = 0;
    for (uint32_t way = 0; way < anchors->shape.ways; way++) {
        const uint32_t index = (key.bucket[way] ^ key.check) - 1;
        if (index < anchors->number_mask && key.bucket[way] != 0)
            addresses[count++] = (uint64_t)index * anchors->shape.stride;
    }
    return count;
}

#endif
