#include "diff/hash_clues.h"

#include "delta/lookback.h"

#include <stdlib.h>

#define BLOCK_SIZES (VD_MOST_HASHED_BITS - VD_LEAST_HASHED_BITS + 1)
/* Any digest in NEW has a whole 8-byte word at a multiple of this, so the scan looks only there. */
#define STRIDE 16
#define FILTER_BITS 16
#define GROUP 64
#define MOST_CLUES (2 * VD_MOST_HASH_TREES)
/* A first block of zeros has its digest all over a table, and the first place is the likeliest. */
#define MOST_DIGEST_CLUES 8
/* All the hashing that false clues can cause. */
#define MOST_PROBED (128 * VD_MIB)

#define SIGNATURE_MAGIC "\xFA\xDE\x0C\xC0"
#define DIRECTORY_MAGIC 0xFADE0C02
#define DIRECTORY_SHA256 2
#define MOST_BLOBS 16
#define VERITY_MAGIC "verity\0\0\1\0\0\0" /* with its version */
#define SECTOR 512

typedef enum clue_kind {
    CODE_SIGNATURE,
    VERITY_SUPERBLOCK,
    FIRST_DIGEST
} clue_kind;

typedef struct clue {
    uint64_t position;
    clue_kind kind;
    unsigned block_bits; /* of a first digest */
} clue;

struct vd_hash_clues {
    uint8_t first_digests[BLOCK_SIZES][VD_DIGEST_SIZE];
    uint8_t filter[(1 << FILTER_BITS) / 8]; /* has a bit for each word of those */
    unsigned digest_clues;
    vd_buffer found; /* of clue */
};

vd_hash_clues *vd_hash_clues_new(void)
{
    return calloc(1, sizeof(vd_hash_clues));
}

void vd_hash_clues_free(vd_hash_clues *clues)
{
    if (clues != NULL)
        vd_buffer_free(&clues->found);
    free(clues);
}

static void note(vd_hash_clues *self, clue found)
{
    if (VD_ITEM_COUNT(&self->found, clue) < MOST_CLUES)
        vd_buffer_put(&self->found, &found, sizeof found);
}

static unsigned filter_index(const uint8_t *word)
{
    return (unsigned)(vd_load64(word) * UINT64_C(0x9E3779B185EBCA87) >> (64 - FILTER_BITS));
}

/* The blocks all start alike, so one pass hashes them. */
static void digest_first_blocks(vd_hash_clues *self, const uint8_t *bytes, size_t size)
{
    vd_sha256 state;
    size_t done = 0;
    vd_sha256_start(&state);
    for (unsigned i = 0; i < BLOCK_SIZES; i++) {
        const size_t block_size = (size_t)1 << (VD_LEAST_HASHED_BITS + i);
        if (2 * block_size > size)
            break;
        vd_sha256_add(&state, bytes + done, block_size - done);
        done = block_size;
        vd_sha256 copy = state;
        vd_sha256_finish(&copy, self->first_digests[i]);
        for (size_t at = 0; at < STRIDE; at++) {
            const unsigned index = filter_index(self->first_digests[i] + at);
            self->filter[index / 8] |= (uint8_t)(1U << index % 8);
        }
    }
}

static void check_word(vd_hash_clues *self, uint64_t position, const uint8_t *word)
{
    for (unsigned i = 0; i < BLOCK_SIZES && vd_load64(word) != 0; i++) {
        for (size_t at = 0; at < STRIDE && at <= position; at++) {
            if (vd_load64(word) == vd_load64(self->first_digests[i] + at) &&
                self->digest_clues < MOST_DIGEST_CLUES) {
                self->digest_clues++;
                note(self, (clue){position - at, FIRST_DIGEST, VD_LEAST_HASHED_BITS + i});
            }
        }
    }
}

/* Has no branch, so that compilers use vector instructions. */
static bool may_have_magic(const uint8_t *bytes)
{
    uint8_t found = 0;
    for (size_t i = 0; i < GROUP; i++)
        found |= (uint8_t)(((bytes[i] == 0xFA) & (bytes[i + 1] == 0xDE)) |
                           ((bytes[i] == 'v') & (bytes[i + 5] == 'y')));
    return found != 0;
}

void vd_hash_clues_scan(vd_hash_clues *clues, uint64_t position, const uint8_t *bytes, size_t size)
{
    if (position == 0)
        digest_first_blocks(clues, bytes, size);
    for (size_t at = 0; at < size; at += STRIDE) {
        const unsigned index = filter_index(bytes + at);
        if ((clues->filter[index / 8] >> index % 8 & 1) != 0)
            check_word(clues, position + at, bytes + at);
    }
    for (size_t group = 0; group + GROUP <= size; group += GROUP) {
        if (!may_have_magic(bytes + group))
            continue;
        for (size_t at = group; at < group + GROUP; at++) {
            if (memcmp(bytes + at, SIGNATURE_MAGIC, sizeof SIGNATURE_MAGIC - 1) == 0)
                note(clues, (clue){position + at, CODE_SIGNATURE, 0});
            else if (memcmp(bytes + at, VERITY_MAGIC, sizeof VERITY_MAGIC - 1) == 0)
                note(clues, (clue){position + at, VERITY_SUPERBLOCK, 0});
        }
    }
}

typedef struct follower {
    vdiff_input *new_version;
    vd_buffer *tables;
    vd_region block;
    uint64_t probed;
} follower;

/* How much of NEW the levels from 1 to `top` take, each in whole blocks. */
static uint64_t upper_levels_size(const vd_hash_tree *tree, unsigned top)
{
    const uint64_t mask = (UINT64_C(1) << tree->upper_bits) - 1;
    uint64_t size = 0;
    for (unsigned level = 1; level <= top && vd_tree_level_size(tree, level) > 0; level++)
        size += (vd_tree_level_size(tree, level) + mask) & ~mask;
    return size;
}

uint64_t vd_table_level_position(const vd_hash_table *table, unsigned level)
{
    return table->position - upper_levels_size(&table->tree, level);
}

static bool lies_inside(const vd_hash_table *table, uint64_t new_size)
{
    const vd_hash_tree *const tree = &table->tree;
    return tree->block_bits >= VD_LEAST_HASHED_BITS && tree->block_bits <= VD_MOST_HASHED_BITS &&
           tree->size >= VD_SMALLEST_HASHED && table->position <= new_size &&
           tree->size <= table->position && tree->address <= table->position - tree->size &&
           upper_levels_size(tree, UINT32_MAX) <= table->position - tree->size - tree->address &&
           vd_tree_level_size(tree, 0) <= new_size - table->position;
}

/* Keeps the table if three of its digests are right, and says so in `kept`. */
static vdiff_status probe(follower *self, const vd_hash_table *table, bool *kept)
{
    const vd_hash_tree *const tree = &table->tree;
    *kept = false;
    if (!lies_inside(table, self->new_version->size))
        return VDIFF_OK;
    const uint64_t last = (tree->size - 1) >> tree->block_bits;
    const uint64_t blocks[] = {0, vd_min64(last, 1), table->open_ended ? vd_min64(last, 2) : last};
    for (size_t i = 0; i < VD_COUNT(blocks); i++) {
        const uint64_t start = blocks[i] << tree->block_bits;
        const size_t size = vd_min_size(tree->size - start, (size_t)1 << tree->block_bits);
        const uint8_t *bytes;
        uint8_t stored[VD_DIGEST_SIZE];
        uint8_t digest[VD_DIGEST_SIZE];
        self->probed += size;
        if (self->probed > MOST_PROBED)
            return VDIFF_OK;
        VD_TRY(vd_input_view(self->new_version, (int64_t)(tree->address + start), size,
                             &self->block, &bytes));
        VD_TRY(vd_input_read_at(self->new_version, table->position + blocks[i] * VD_DIGEST_SIZE,
                                stored, sizeof stored));
        vd_tree_digest(tree, bytes, size, digest);
        if (memcmp(digest, stored, sizeof digest) != 0)
            return VDIFF_OK;
    }
    *kept = true;
    vd_buffer_put(self->tables, table, sizeof *table);
    return vd_buffer_status(self->tables);
}

static uint32_t load_big32(const uint8_t *bytes)
{
    return __builtin_bswap32(vd_load32(bytes));
}

/* A signature is an index of blobs, and stands just after the bytes that its code directories hash.
 */
static vdiff_status follow_signature(follower *self, uint64_t position)
{
    uint8_t index[12 + 8 * MOST_BLOBS];
    bool kept = false;
    VD_TRY(vd_input_read_padded(self->new_version, (int64_t)position, index, sizeof index));
    for (size_t i = 0; i < vd_min32(load_big32(index + 8), MOST_BLOBS) && !kept; i++) {
        const uint64_t start = position + load_big32(index + 16 + 8 * i);
        uint8_t directory[40];
        VD_TRY(
            vd_input_read_padded(self->new_version, (int64_t)start, directory, sizeof directory));
        const uint32_t hash_offset = load_big32(directory + 16);
        const uint32_t code_limit = load_big32(directory + 32);
        const vd_hash_table table = {
            .tree = {position - code_limit, code_limit, .block_bits = directory[39]},
            .position = start + hash_offset};
        if (load_big32(directory) == DIRECTORY_MAGIC && directory[37] == DIRECTORY_SHA256)
            VD_TRY(probe(self, &table, &kept));
    }
    return VDIFF_OK;
}

static unsigned bits_of_block(uint32_t size)
{
    const unsigned bits = vd_bit_width(size) - 1;
    return bits >= VD_LEAST_HASHED_BITS && bits <= VD_MOST_HASHED_BITS && size == 1U << bits ? bits
                                                                                             : 0;
}

/* The superblock does not say where its data is. It is tried just before, or a few sectors earlier
 * as in a tar; at the start of NEW; and at each MiB further back, where partitions start. */
static vdiff_status follow_superblock(follower *self, uint64_t position)
{
    enum {
        NEAR_TRIES = 8,
        PARTITION_TRIES = 1024
    };
    uint8_t super[SECTOR];
    VD_TRY(vd_input_read_padded(self->new_version, (int64_t)position, super, sizeof super));
    const uint64_t blocks = vd_load64(super + 72);
    vd_hash_table table = {.tree = {.block_bits = bits_of_block(vd_load32(super + 64)),
                                    .upper_bits = bits_of_block(vd_load32(super + 68)),
                                    .salt_last = vd_load32(super + 12) == 0,
                                    .salt_size = vd_load32(super + 80) & 0xFFFF}};
    vd_hash_tree *const tree = &table.tree;
    if (memcmp(super + 32, "sha256", sizeof "sha256") != 0 || tree->block_bits == 0 ||
        tree->upper_bits == 0 || tree->salt_size > VD_LONGEST_SALT || blocks == 0 ||
        blocks > position >> tree->block_bits)
        return VDIFF_OK;
    memcpy(tree->salt, super + 88, tree->salt_size);
    tree->size = blocks << tree->block_bits;
    table.position =
        position + (UINT64_C(1) << tree->upper_bits) + upper_levels_size(tree, UINT32_MAX);
    const uint64_t latest = position - tree->size;
    bool kept = false;
    for (uint64_t i = 0; i <= NEAR_TRIES + PARTITION_TRIES && !kept; i++) {
        if (i < NEAR_TRIES)
            tree->address = latest - i * SECTOR;
        else if (i == NEAR_TRIES)
            tree->address = 0;
        else
            tree->address = (latest / VD_MIB - (i - NEAR_TRIES - 1)) * VD_MIB;
        VD_TRY(probe(self, &table, &kept));
    }
    return VDIFF_OK;
}

/* The data is all that comes before the table, less the upper levels if it can have them. */
static vdiff_status follow_digest(follower *self, uint64_t position, unsigned block_bits)
{
    const uint64_t room = (self->new_version->size - position) / VD_DIGEST_SIZE;
    const uint64_t block_size = UINT64_C(1) << block_bits;
    vd_hash_table table = {
        .tree = {.size = position, .block_bits = block_bits, .upper_bits = block_bits},
        .position = position,
        .open_ended = true};
    vd_hash_tree *const tree = &table.tree;
    bool kept;
    if (position < VD_SMALLEST_HASHED)
        return VDIFF_OK;
    tree->size -= upper_levels_size(tree, UINT32_MAX);
    while (tree->size + upper_levels_size(tree, UINT32_MAX) < position)
        tree->size += block_size;
    if (position % block_size != 0 ||
        tree->size + upper_levels_size(tree, UINT32_MAX) != position ||
        tree->size / block_size > room) {
        tree->upper_bits = 0;
        tree->size = room > position / block_size ? position : room * block_size;
    }
    return probe(self, &table, &kept);
}

vdiff_status vd_hash_clues_follow(const vd_hash_clues *clues, vdiff_input *new_version,
                                  vd_buffer *tables)
{
    follower self = {.new_version = new_version, .tables = tables};
    vdiff_status status = vd_buffer_status(&clues->found);
    for (size_t i = 0; i < VD_ITEM_COUNT(&clues->found, clue) && status == VDIFF_OK; i++) {
        const clue *const next = &VD_ITEMS(&clues->found, clue)[i];
        if (next->kind == CODE_SIGNATURE)
            status = follow_signature(&self, next->position);
        else if (next->kind == VERITY_SUPERBLOCK)
            status = follow_superblock(&self, next->position);
        else
            status = follow_digest(&self, next->position, next->block_bits);
    }
    vd_region_free(&self.block);
    return status;
}
