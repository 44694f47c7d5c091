#include "delta/hash_tree.h"

static uint64_t digests_of(uint64_t size, unsigned bits)
{
    return (((size - 1) >> bits) + 1) * VD_DIGEST_SIZE;
}

uint64_t vd_tree_level_size(const vd_hash_tree *tree, unsigned level)
{
    uint64_t size = digests_of(tree->size, tree->block_bits);
    for (; level > 0; level--) {
        if (tree->upper_bits == 0 || size <= UINT64_C(1) << tree->upper_bits)
            return 0;
        size = digests_of(size, tree->upper_bits);
    }
    return size;
}

uint64_t vd_tree_size(const vd_hash_tree *tree)
{
    uint64_t size = 0;
    for (unsigned level = 0; vd_tree_level_size(tree, level) > 0; level++)
        size += vd_tree_level_size(tree, level);
    return size;
}

static void start_block(const vd_hash_tree *tree, vd_sha256 *state)
{
    vd_sha256_start(state);
    if (!tree->salt_last)
        vd_sha256_add(state, tree->salt, tree->salt_size);
}

static void finish_block(const vd_hash_tree *tree, vd_sha256 *state, uint8_t digest[VD_DIGEST_SIZE])
{
    if (tree->salt_last)
        vd_sha256_add(state, tree->salt, tree->salt_size);
    vd_sha256_finish(state, digest);
}

void vd_tree_digest(const vd_hash_tree *tree, const uint8_t *block, size_t size,
                    uint8_t digest[VD_DIGEST_SIZE])
{
    vd_sha256 state;
    start_block(tree, &state);
    vd_sha256_add(&state, block, size);
    finish_block(tree, &state, digest);
}

static vdiff_status keep_digest(vd_digester *self)
{
    uint8_t digest[VD_DIGEST_SIZE];
    finish_block(self->trees, &self->block, digest);
    vd_buffer_put(&self->digests.tail, digest, sizeof digest);
    return vd_spool_settle(self->context, &self->digests, self->buffered);
}

/* Adds the level above the last `size` bytes of digests. */
static vdiff_status add_level(vd_digester *self, uint64_t size)
{
    const uint64_t start = vd_spool_size(&self->digests) - size;
    const uint64_t block_size = UINT64_C(1) << self->trees->upper_bits;
    for (uint64_t block = 0; block < size; block += block_size) {
        uint8_t piece[1 << VD_LEAST_HASHED_BITS];
        start_block(self->trees, &self->block);
        for (uint64_t at = block; at < block + block_size; at += sizeof piece) {
            const size_t present = vd_min_size(vd_saturating_sub(size, at), sizeof piece);
            VD_TRY(vd_spool_read_at(self->context, &self->digests, start + at, piece, present));
            memset(piece + present, 0, sizeof piece - present);
            vd_sha256_add(&self->block, piece, sizeof piece);
        }
        VD_TRY(keep_digest(self));
    }
    return VDIFF_OK;
}

static vdiff_status finish_tree(vd_digester *self)
{
    for (unsigned level = 1; vd_tree_level_size(self->trees, level) > 0; level++)
        VD_TRY(add_level(self, vd_tree_level_size(self->trees, level - 1)));
    self->trees++;
    self->count--;
    return VDIFF_OK;
}

vdiff_status vd_digester_add(vd_digester *digester, uint64_t position, const uint8_t *bytes,
                             size_t size)
{
    const uint64_t end = position + size;
    while (digester->count > 0) {
        const vd_hash_tree *const tree = digester->trees;
        const uint64_t block_size = UINT64_C(1) << tree->block_bits;
        const uint64_t at = vd_max64(end - size, tree->address);
        if (at >= end)
            break;
        const uint64_t in_block = (at - tree->address) % block_size;
        const uint64_t tree_end = tree->address + tree->size;
        const uint64_t block_end = vd_min64(at - in_block + block_size, tree_end);
        const uint64_t stop = vd_min64(block_end, end);
        if (in_block == 0)
            start_block(tree, &digester->block);
        vd_sha256_add(&digester->block, bytes + (at - position), (size_t)(stop - at));
        size = (size_t)(end - stop);
        if (stop == block_end)
            VD_TRY(keep_digest(digester));
        if (stop == tree_end)
            VD_TRY(finish_tree(digester));
    }
    return VDIFF_OK;
}
