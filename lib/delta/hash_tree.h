/* Tables of SHA-256 digests over a range of NEW, as in a Mach-O code signature or a dm-verity tree.
 *
 * Level 0 has a digest for each block of the range. Each further level has one for each upper block
 * of the level below, whose last is padded with zeros. So 1 GiB in 4 KiB blocks gives 262,144
 * digests, then 2,048, then 16. The lone root is left out. The format fixes all of this. */
#ifndef VD_DELTA_HASH_TREE_H
#define VD_DELTA_HASH_TREE_H

#include "base/sha256.h"
#include "base/spool.h"

#define VD_DIGEST_SIZE VDIFF_SHA256_SIZE
#define VD_LEAST_HASHED_BITS 9
#define VD_MOST_HASHED_BITS 16
#define VD_LONGEST_SALT 256

typedef struct vd_hash_tree {
    uint64_t address;
    uint64_t size; /* at least 1; the last block may be short */
    unsigned block_bits;
    unsigned upper_bits; /* 0 if there is only level 0 */
    bool salt_last;      /* the salt follows each block, where it usually goes first */
    size_t salt_size;
    uint8_t salt[VD_LONGEST_SALT];
} vd_hash_tree;

/* How many bytes of digests a level has: 0 above the last. */
uint64_t vd_tree_level_size(const vd_hash_tree *tree, unsigned level);
/* The same for all levels. */
uint64_t vd_tree_size(const vd_hash_tree *tree);
void vd_tree_digest(const vd_hash_tree *tree, const uint8_t *block, size_t size,
                    uint8_t digest[VD_DIGEST_SIZE]);

/* Computes trees as NEW goes by. The user sets the first four fields and zeroes the rest, and in
 * the end closes `digests`. */
typedef struct vd_digester {
    vdiff_context *context;
    const vd_hash_tree *trees; /* those not yet complete, in order and not overlapping */
    size_t count;
    size_t buffered; /* how many bytes of digests may stay in memory */
    vd_sha256 block;
    vd_spool digests; /* tree after tree, each from level 0 up */
} vd_digester;

/* Takes the next bytes of NEW, which are at `position`. Bytes outside the trees may be left out. */
vdiff_status vd_digester_add(vd_digester *digester, uint64_t position, const uint8_t *bytes,
                             size_t size);

#endif
