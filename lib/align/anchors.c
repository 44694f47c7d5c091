#include "align/anchors.h"

#define BATCH 32
/* Leaves at least four bits of each entry for the check. */
#define MOST_ANCHORS (UINT64_C(1) << 28)

static uint64_t bucket_count(const vd_anchor_shape *shape, uint64_t size)
{
    return size / shape->stride / shape->ways + 16;
}

static uint64_t table_size(const vd_anchor_shape *shape, uint64_t size)
{
    return bucket_count(shape, size) * shape->ways * sizeof(uint32_t);
}

size_t vd_anchors_thin_out(vd_anchor_shape *shape, uint64_t size, size_t memory)
{
    const uint64_t most = vd_min64(memory / sizeof(uint32_t), MOST_ANCHORS - 1);
    if (size / shape->stride >= most) {
        /* An odd stride does not keep hitting the same field of a table. */
        shape->stride = (uint32_t)vd_min64(size / most + 1, INT32_MAX) | 1;
        shape->key_size = vd_max32(shape->key_size, vd_min32(shape->stride, VD_LONGEST_KEY));
    }
    return (size_t)table_size(shape, size);
}

vdiff_status vd_anchors_open(vd_anchors *anchors, const vd_anchor_shape *shape, uint64_t size)
{
    *anchors = (vd_anchors){
        .shape = *shape,
        .buckets = (uint32_t)bucket_count(shape, size),
        .number_mask = (UINT32_C(1) << vd_bit_width(size / shape->stride + 1)) - 1,
    };
    VD_TRY(vd_region_reserve(&anchors->region, (size_t)table_size(shape, size)));
    anchors->entries = VD_ITEMS(&anchors->region, uint32_t);
    return VDIFF_OK;
}

void vd_anchors_close(vd_anchors *anchors)
{
    vd_region_free(&anchors->region);
}

static VD_ALWAYS_INLINE void add_with_ways(const vd_anchors *anchors, uint32_t ways,
                                           uint32_t number, const uint8_t *bytes, size_t count)
{
    const size_t stride = anchors->shape.stride;
    vd_anchor_key keys[BATCH];
    for (size_t i = 0; i < count + BATCH; i++) {
        if (i >= BATCH) {
            const vd_anchor_key key = keys[i % BATCH];
            uint32_t older[VD_MAX_WAYS];
            memcpy(older, key.bucket, (ways - 1) * sizeof *older);
            memcpy(key.bucket + 1, older, (ways - 1) * sizeof *older);
            key.bucket[0] = key.check | number++;
        }
        if (i < count)
            keys[i % BATCH] = vd_anchor_key_at(anchors, bytes + i * stride);
    }
}

void vd_anchors_add(vd_anchors *anchors, uint64_t address, const uint8_t *bytes, size_t size)
{
    /* A copy, which the compiler knows that stores to the table cannot change. */
    const vd_anchors index = *anchors;
    const uint64_t stride = index.shape.stride;
    const uint64_t first = (address + stride - 1) / stride;
    const size_t count = (size_t)((address + size + stride - 1) / stride - first);
    if (count == 0)
        return;
    const uint32_t number = (uint32_t)first + 1;
    bytes += first * stride - address;
    switch (index.shape.ways) {
    case 1:
        add_with_ways(&index, 1, number, bytes, count);
        break;
    case 2:
        add_with_ways(&index, 2, number, bytes, count);
        break;
    case 4:
        add_with_ways(&index, 4, number, bytes, count);
        break;
    default:
        add_with_ways(&index, VD_MAX_WAYS, number, bytes, count);
    }
}
