#include "codec/deflate/huffman.h"

#define LEAVES VD_DEFLATE_MAIN_SYMBOLS
#define NODES (2 * LEAVES)

/* The symbols that get a code. */
typedef struct leaves {
    uint32_t size;
    uint16_t symbols[LEAVES];
    uint32_t weights[LEAVES];
} leaves;

/* How many codes there are of each length. */
typedef uint32_t tally[VD_DEFLATE_LONGEST_CODE + 2];

static void add_leaf(leaves *used, uint32_t symbol, uint32_t weight)
{
    used->symbols[used->size] = (uint16_t)symbol;
    used->weights[used->size++] = weight;
}

/* Deals the lengths out, the longest first. */
static void deal(const tally of_length, uint32_t limit, const uint16_t *symbols, uint8_t *lengths)
{
    for (uint32_t length = limit; length > 0; length--) {
        for (uint32_t i = 0; i < of_length[length]; i++)
            lengths[*symbols++] = (uint8_t)length;
    }
}

/* Turns the deepest leaf that is no deeper than `depth` into two leaves one level down. */
static void split_leaf(tally of_length, uint32_t depth)
{
    while (of_length[depth] == 0)
        depth--;
    of_length[depth]--;
    of_length[depth + 1] += 2;
}

/* ---- A binary heap ---- */

/* A weight, then the height of the subtree, then the node's number, which is not compared. */
typedef uint64_t heap_entry;
#define ENTRY(weight, height, node) ((uint64_t)(weight) << 32 | (uint64_t)(height) << 16 | (node))
#define WEIGHT(entry) ((uint32_t)((entry) >> 32))
#define HEIGHT(entry) ((uint16_t)((entry) >> 16))
#define NODE(entry) ((uint16_t)(entry))

static void sift_down(heap_entry *heap, uint32_t size, uint32_t at)
{
    const heap_entry moving = heap[at];
    for (uint32_t child = 2 * at; child <= size; at = child, child *= 2) {
        if (child < size)
            child += heap[child + 1] >> 16 <= heap[child] >> 16;
        if (moving >> 16 <= heap[child] >> 16)
            break;
        heap[at] = heap[child];
    }
    heap[at] = moving;
}

static void build_by_heap(const leaves *used, uint32_t limit, uint8_t *lengths)
{
    heap_entry heap[LEAVES + 1] = {0};
    uint32_t size = used->size;
    for (uint32_t i = 0; i < size; i++)
        heap[i + 1] = ENTRY(used->weights[i], 0, used->symbols[i]);
    for (uint32_t at = size / 2; at > 0; at--)
        sift_down(heap, size, at);

    /* Inner node LEAVES + k is the parent of taken[2k] and taken[2k + 1]. */
    uint16_t taken[NODES];
    uint32_t taken_count = 0;
    while (size > 1) {
        const heap_entry first = heap[1];
        heap[1] = heap[size--];
        sift_down(heap, size, 1);
        const heap_entry second = heap[1];
        heap[1] = ENTRY(WEIGHT(first) + WEIGHT(second), vd_max32(HEIGHT(first), HEIGHT(second)) + 1,
                        LEAVES + taken_count / 2);
        sift_down(heap, size, 1);
        taken[taken_count++] = NODE(first);
        taken[taken_count++] = NODE(second);
    }

    uint8_t depths[NODES] = {0};
    tally of_length = {0};
    uint32_t too_deep = 0;
    for (uint32_t i = taken_count; i-- > 0;) {
        const uint32_t depth = depths[LEAVES + i / 2] + 1U;
        too_deep += depth > limit;
        depths[taken[i]] = (uint8_t)vd_min32(depth, limit);
        if (taken[i] < LEAVES) {
            lengths[taken[i]] = depths[taken[i]];
            of_length[depths[taken[i]]]++;
        }
    }
    if (too_deep == 0)
        return;
    for (uint32_t i = 0; i < too_deep; i += 2) {
        split_leaf(of_length, limit - 1);
        of_length[limit]--;
    }
    uint32_t leaf_count = 0;
    for (uint32_t i = 0; i < taken_count; i++) {
        if (taken[i] < LEAVES)
            taken[leaf_count++] = taken[i];
    }
    deal(of_length, limit, taken, lengths);
}

/* ---- The two that start from sorted leaves ---- */

/* By weight and then symbol: a Shell sort of both in one number. */
static void sort_leaves(leaves *used)
{
    static const uint32_t gaps[] = {57, 23, 10, 4, 1};
    uint32_t keys[LEAVES];
    for (uint32_t i = 0; i < used->size; i++)
        keys[i] = used->weights[i] << 9 | used->symbols[i];
    for (size_t pass = 0; pass < VD_COUNT(gaps); pass++) {
        const uint32_t gap = gaps[pass];
        for (uint32_t i = gap; i < used->size; i++) {
            const uint32_t key = keys[i];
            uint32_t at = i;
            for (; at >= gap && keys[at - gap] > key; at -= gap)
                keys[at] = keys[at - gap];
            keys[at] = key;
        }
    }
    for (uint32_t i = 0; i < used->size; i++) {
        used->weights[i] = keys[i] >> 9;
        used->symbols[i] = keys[i] & 511;
    }
}

/* Package-merge. Each list merges the leaves with the pairs of the list before it. The first
 * 2n - 2 items of the last list are chosen, and a chosen pair chooses both its items. A leaf's
 * length is the number of lists in which it is chosen. */
static void build_by_packages(const leaves *used, uint32_t limit, uint8_t *lengths)
{
    bool is_leaf[VD_DEFLATE_LONGEST_CODE][NODES] = {{false}};
    uint32_t lists[2][NODES];
    uint32_t size = 0;
    limit = vd_min32(limit, used->size - 1);
    for (uint32_t level = 0; level < limit; level++) {
        const uint32_t *pair = lists[(level + 1) % 2];
        uint32_t *const list = lists[level % 2];
        uint32_t pairs = size / 2;
        size = used->size + pairs;
        for (uint32_t i = 0, leaf = 0; i < size; i++) {
            is_leaf[level][i] =
                pairs == 0 || (leaf < used->size && used->weights[leaf] < pair[0] + pair[1]);
            if (is_leaf[level][i]) {
                list[i] = used->weights[leaf++];
            } else {
                list[i] = pair[0] + pair[1];
                pair += 2;
                pairs--;
            }
        }
    }
    uint32_t chosen = 2 * used->size - 2;
    for (uint32_t level = limit; level-- > 0;) {
        uint32_t leaf = 0;
        for (uint32_t i = 0; i < chosen; i++) {
            if (is_leaf[level][i])
                lengths[used->symbols[leaf++]]++;
        }
        chosen = 2 * (chosen - leaf);
    }
}

/* Huffman's method with one queue of leaves and one of inner nodes. */
static void build_by_queues(const leaves *used, uint32_t limit, uint8_t *lengths)
{
    uint32_t weights[LEAVES] = {0};
    uint16_t parents[LEAVES] = {0};
    const uint32_t root = used->size - 2;
    for (uint32_t made = 0, leaf = 0, inner = 0; made <= root; made++) {
        for (int child = 0; child < 2; child++) {
            if (leaf < used->size && (inner == made || used->weights[leaf] <= weights[inner])) {
                weights[made] += used->weights[leaf++];
            } else {
                weights[made] += weights[inner];
                parents[inner++] = (uint16_t)made;
            }
        }
    }
    uint16_t depths[LEAVES] = {0};
    tally of_length = {0, 2};
    for (uint32_t node = root; node-- > 0;) {
        depths[node] = (uint16_t)(depths[parents[node]] + 1);
        split_leaf(of_length, vd_min32(depths[node], limit - 1));
    }
    deal(of_length, limit, used->symbols, lengths);
}

/* A code needs two symbols to be complete. Only Go's builder makes do with one. */
static void add_fillers(vd_deflate_builder builder, leaves *used)
{
    if (used->size == 0)
        add_leaf(used, 0, 1);
    if (used->size > 1 || builder == VD_BUILDER_PACKAGES)
        return;
    const uint32_t only = used->symbols[0];
    add_leaf(used, only < (builder == VD_BUILDER_HEAP ? 2U : 1U) ? only + 1 : 0, 1);
}

void vd_deflate_build_lengths(vd_deflate_builder builder, const uint32_t *counts, uint32_t size,
                              uint32_t limit, uint8_t *lengths)
{
    leaves used;
    used.size = 0;
    for (uint32_t symbol = 0; symbol < size; symbol++) {
        if (counts[symbol] != 0)
            add_leaf(&used, symbol, counts[symbol]);
    }
    add_fillers(builder, &used);
    memset(lengths, 0, size);
    if (used.size <= 2) {
        for (uint32_t i = 0; i < used.size; i++)
            lengths[used.symbols[i]] = 1;
        return;
    }
    if (builder == VD_BUILDER_HEAP) {
        build_by_heap(&used, limit, lengths);
        return;
    }
    sort_leaves(&used);
    if (builder == VD_BUILDER_PACKAGES)
        build_by_packages(&used, limit, lengths);
    else
        build_by_queues(&used, limit, lengths);
}
