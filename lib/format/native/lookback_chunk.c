#include "format/native/lookback_chunk.h"

#include "format/native/features.h"

unsigned vd_lookback_features(const vd_lookback *lookback)
{
    return (lookback->ranges.size > 0 ? VD_FEATURE_FAR_COPIES : 0U) |
           (lookback->trees.size > 0 ? VD_FEATURE_HASHES : 0U);
}

static void put_range(vd_buffer *payload, uint64_t *floor, uint64_t start, uint64_t size)
{
    vd_buffer_put_varint(payload, start - *floor);
    vd_buffer_put_varint(payload, size);
    *floor = start + size;
}

void vd_lookback_store(const vd_lookback *lookback, vd_buffer *payload)
{
    const size_t range_count = VD_ITEM_COUNT(&lookback->ranges, vd_far_range);
    const size_t tree_count = VD_ITEM_COUNT(&lookback->trees, vd_hash_tree);
    uint64_t floor = 0;
    vd_buffer_put_varint(payload, range_count);
    for (size_t i = 0; i < range_count; i++) {
        const vd_far_range *const range = &VD_ITEMS(&lookback->ranges, vd_far_range)[i];
        put_range(payload, &floor, range->start, range->end - range->start);
    }
    floor = 0;
    vd_buffer_put_varint(payload, tree_count);
    for (size_t i = 0; i < tree_count; i++) {
        const vd_hash_tree *const tree = &VD_ITEMS(&lookback->trees, vd_hash_tree)[i];
        put_range(payload, &floor, tree->address, tree->size);
        vd_buffer_put_byte(payload, (uint8_t)tree->block_bits);
        vd_buffer_put_byte(payload, (uint8_t)tree->upper_bits);
        vd_buffer_put_varint(payload, 2 * (uint64_t)tree->salt_size + tree->salt_last);
        vd_buffer_put(payload, tree->salt, tree->salt_size);
    }
}

/* Anything out of bounds fails the cursor. */
static size_t take_count(vd_cursor *cursor, size_t most)
{
    const uint64_t count = vd_cursor_varint(cursor);
    cursor->failed |= count > most;
    return cursor->failed ? 0 : (size_t)count;
}

static vd_far_range take_range(vd_cursor *cursor, uint64_t *floor, uint64_t new_size)
{
    const uint64_t gap = vd_cursor_varint(cursor);
    const uint64_t size = vd_cursor_varint(cursor);
    cursor->failed |= gap > new_size - *floor || size == 0 || size > new_size - *floor - gap;
    *floor += gap + size;
    return (vd_far_range){*floor - size, *floor};
}

static bool is_block_size(unsigned bits)
{
    return bits >= VD_LEAST_HASHED_BITS && bits <= VD_MOST_HASHED_BITS;
}

static vd_hash_tree take_tree(vd_cursor *cursor, uint64_t *floor, uint64_t new_size)
{
    const vd_far_range range = take_range(cursor, floor, new_size);
    vd_hash_tree tree = {.address = range.start, .size = range.end - range.start};
    tree.block_bits = vd_cursor_byte(cursor);
    tree.upper_bits = vd_cursor_byte(cursor);
    cursor->failed |= !is_block_size(tree.block_bits) ||
                      (tree.upper_bits != 0 && !is_block_size(tree.upper_bits));
    const size_t salt = take_count(cursor, 2 * VD_LONGEST_SALT + 1);
    tree.salt_last = salt % 2;
    tree.salt_size = salt / 2;
    vd_cursor_copy(cursor, tree.salt, tree.salt_size);
    return tree;
}

vdiff_status vd_lookback_load(vdiff_context *context, const vd_buffer *payload, uint64_t new_size,
                              vd_lookback *lookback)
{
    vd_cursor cursor = vd_cursor_over(payload->bytes, payload->size);
    uint64_t floor = 0;
    for (size_t left = take_count(&cursor, VD_MOST_FAR_RANGES); left > 0 && !cursor.failed;
         left--) {
        const vd_far_range range = take_range(&cursor, &floor, new_size);
        vd_buffer_put(&lookback->ranges, &range, sizeof range);
    }
    floor = 0;
    for (size_t left = take_count(&cursor, VD_MOST_HASH_TREES); left > 0 && !cursor.failed;
         left--) {
        const vd_hash_tree tree = take_tree(&cursor, &floor, new_size);
        vd_buffer_put(&lookback->trees, &tree, sizeof tree);
    }
    VD_TRY(vd_buffer_status(&lookback->ranges));
    VD_TRY(vd_buffer_status(&lookback->trees));
    return vd_cursor_spent(&cursor) ? VDIFF_OK : vd_damaged(context, "its lookback is malformed");
}
