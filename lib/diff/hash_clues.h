/* Finds tables of SHA-256 digests in NEW, in two steps. While the intake reads NEW, a scan notes
 * clues. Each then suggests a hash tree, which a few digests confirm or refute.
 *
 * The general clue is the digest of NEW's first block, for every block size, at any offset. It
 * cannot find a table whose data starts elsewhere, or that has a salt. So the headers that tell
 * those things are clues too, wherever they lie: a Mach-O signature and a dm-verity superblock. */
#ifndef VD_DIFF_HASH_CLUES_H
#define VD_DIFF_HASH_CLUES_H

#include "base/input.h"
#include "delta/hash_tree.h"

/* A smaller tree saves no more than it costs to describe. */
#define VD_SMALLEST_HASHED (16 * VD_KIB)
/* How many bytes after a piece the scan reads. */
#define VD_CLUE_LOOKAHEAD 32

typedef struct vd_hash_clues vd_hash_clues;

/* Returns NULL when out of memory. */
vd_hash_clues *vd_hash_clues_new(void);
void vd_hash_clues_free(vd_hash_clues *clues);
/* Pieces start at multiples of 128 KiB, and are that long but for the last. */
void vd_hash_clues_scan(vd_hash_clues *clues, uint64_t position, const uint8_t *bytes, size_t size);

/* A hash tree that NEW seems to hold. */
typedef struct vd_hash_table {
    vd_hash_tree tree;
    uint64_t
        position;    /* of level 0; the others come before it, the highest first, as in dm-verity */
    bool open_ended; /* the data may end before the tree's range does */
    uint64_t novel;  /* starts at 0; for counting the bytes of level 0 that OLD lacks */
} vd_hash_table;

/* Fills `tables`, an array of vd_hash_table. They lie inside NEW, after their data. */
vdiff_status vd_hash_clues_follow(const vd_hash_clues *clues, vdiff_input *new_version,
                                  vd_buffer *tables);
uint64_t vd_table_level_position(const vd_hash_table *table, unsigned level);

#endif
