/* Every reference costs the same, so the longest match at each place is all there is to know, and
 * one pass backwards gives the cheapest parse of a block. Blocks end where a greedy parse has a
 * token's end too, so the whole is never larger than that either. */
#include "codec/lzfu.h"

#include <stdlib.h>

#define BLOCK (64 * VD_KIB)
/* A block's last token may cross its end, and the places under that token look further still. */
#define LOOKAHEAD ((size_t)2 * VD_LZFU_LONGEST)
#define PAIRS 65536

struct vd_lzfu_compressor {
    vd_lzfu_packer packer;
    /* The history, and from VD_LZFU_RING on the bytes that wait to be coded. */
    uint8_t text[VD_LZFU_RING + BLOCK + LOOKAHEAD];
    size_t waiting;
    vd_lzfu_token tokens[BLOCK + VD_LZFU_LONGEST];
    uint32_t bits_to_end[BLOCK + VD_LZFU_LONGEST];

    /* For each first two bytes, a binary search tree of the places in the history, with the newest
     * on top. Places are numbered from VD_LZFU_RING up, so that 0 is always out of reach. */
    uint64_t next_place;
    size_t unindexed; /* bytes of the preset that are not in the trees yet */
    uint64_t roots[PAIRS];
    uint64_t children[VD_LZFU_RING][2];
};

vd_lzfu_compressor *vd_lzfu_compressor_new(bool use_preset)
{
    vd_lzfu_compressor *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return NULL;
    self->next_place = VD_LZFU_RING;
    self->unindexed = use_preset ? VD_LZFU_PRESET_SIZE : 0;
    memcpy(self->text + VD_LZFU_RING - self->unindexed, vd_lzfu_preset, self->unindexed);
    return self;
}

/* Adds the next place, whose bytes are `here`, and returns its longest match or its literal. */
static vd_lzfu_token index_place(vd_lzfu_compressor *self, const uint8_t *here)
{
    const size_t limit =
        vd_min_size((size_t)(self->text + VD_LZFU_RING + self->waiting - here), VD_LZFU_LONGEST);
    const uint64_t place = self->next_place++;
    vd_lzfu_token best = {here[0], 1};
    if (limit < VD_LZFU_SHORTEST)
        return best;
    uint64_t *const root = &self->roots[here[0] << 8 | here[1]];
    uint64_t *links[2] = {&self->children[place % VD_LZFU_RING][0],
                          &self->children[place % VD_LZFU_RING][1]};
    uint64_t node = *root;
    size_t agreed[2] = {VD_LZFU_SHORTEST, VD_LZFU_SHORTEST};
    *root = place;
    while (place - node <= VD_LZFU_HISTORY) {
        const uint8_t *const there = here - (place - node);
        uint64_t *const below = self->children[node % VD_LZFU_RING];
        size_t length = vd_min_size(agreed[0], agreed[1]);
        while (length < limit && there[length] == here[length])
            length++;
        if (length > best.length)
            best = (vd_lzfu_token){(uint16_t)(place - node), (uint8_t)length};
        if (length == limit) {
            *links[0] = below[0];
            *links[1] = below[1];
            return best;
        }
        const bool side = there[length] > here[length];
        agreed[side] = length;
        *links[side] = node;
        links[side] = &below[!side];
        node = below[!side];
    }
    *links[0] = *links[1] = 0;
    return best;
}

/* Finds the longest matches of a block, and returns its size. */
static size_t find_matches(vd_lzfu_compressor *self)
{
    const uint8_t *const block = self->text + VD_LZFU_RING;
    for (; self->unindexed > 0; self->unindexed--)
        index_place(self, block - self->unindexed);
    size_t greedy_end = 0;
    for (size_t at = 0; at < greedy_end || at < vd_min_size(self->waiting, BLOCK); at++) {
        self->tokens[at] = index_place(self, block + at);
        if (at == greedy_end)
            greedy_end += self->tokens[at].length;
    }
    return greedy_end;
}

/* Cuts each token down to the first step of the cheapest way from it to the block's end. */
static void choose_lengths(vd_lzfu_compressor *self, size_t size)
{
    self->bits_to_end[size] = 0;
    for (size_t at = size; at-- > 0;) {
        const uint32_t *const after = &self->bits_to_end[at];
        vd_lzfu_token *const token = &self->tokens[at];
        uint32_t fewest = VD_LZFU_LITERAL_BITS + after[1];
        size_t chosen = 1;
        for (size_t length = vd_min_size(size - at, token->length); length > 1; length--) {
            if (VD_LZFU_REFERENCE_BITS + after[length] < fewest) {
                fewest = VD_LZFU_REFERENCE_BITS + after[length];
                chosen = length;
            }
        }
        self->bits_to_end[at] = fewest;
        token->length = (uint8_t)chosen;
        if (chosen == 1)
            token->value = self->text[VD_LZFU_RING + at];
    }
}

static void code_block(vd_lzfu_compressor *self, vd_buffer *contents)
{
    const size_t size = find_matches(self);
    choose_lengths(self, size);
    for (size_t at = 0; at < size; at += self->tokens[at].length)
        vd_lzfu_pack(&self->packer, self->tokens[at], contents);
    self->waiting -= size;
    memmove(self->text, self->text + size, VD_LZFU_RING + self->waiting);
}

void vd_lzfu_compress(vd_lzfu_compressor *compressor, const uint8_t *bytes, size_t size,
                      vd_buffer *contents)
{
    for (size_t piece; size > 0; size -= piece, bytes += piece) {
        piece = vd_min_size(size, BLOCK + LOOKAHEAD - compressor->waiting);
        memcpy(compressor->text + VD_LZFU_RING + compressor->waiting, bytes, piece);
        compressor->waiting += piece;
        if (compressor->waiting == BLOCK + LOOKAHEAD)
            code_block(compressor, contents);
    }
}

void vd_lzfu_compress_end(vd_lzfu_compressor *compressor, vd_buffer *contents)
{
    while (compressor->waiting > 0)
        code_block(compressor, contents);
    vd_lzfu_pack(&compressor->packer, VD_LZFU_END, contents);
}
