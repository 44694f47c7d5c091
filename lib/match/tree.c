/* Binary trees: the suffixes under each hash bucket form a search tree with the newest at the root,
 * so the descent that inserts a position meets the nearest match of every length.
 *
 * A search takes about the logarithm of the steps that a chain would, which suits a parser that
 * searches everywhere. The price is twice the memory, and a descent for every position, searched
 * or not. That descent is put off until a search comes to the bucket: many buckets never see one,
 * and the others are sorted in one go, while their nodes are in the cache.
 *
 * Suffixes are compared for `nice_length` bytes at most, and an equal one replaces the older, which
 * keeps runs cheap. A descent that runs out of `depth` drops what lies below it. */
#include "match/finders.h"
#include "match/keys.h"

/* A long key keeps the trees small, and leaves more buckets that never need sorting. */
#define KEY_SIZE VD_LONGEST_MAIN_KEY

/* A node is two links. One that waits to be sorted has the bucket's previous head and UNSORTED. */
enum {
    SMALLER,
    LARGER,
    LINKS
};
#define UNSORTED (VD_NOWHERE - 1)

typedef struct tree {
    vd_finder_state common;
    vd_keys keys;
    uint32_t *links;
} tree;

static uint64_t tree_memory(uint32_t text_size)
{
    return sizeof(tree) + vd_keys_memory(text_size, KEY_SIZE) +
           (uint64_t)text_size * LINKS * sizeof(uint32_t);
}

static vdiff_status tree_start(void *workspace, const vd_text *text, const vd_search *search)
{
    tree *const self = workspace;
    vd_finder_state_start(&self->common, text, search);
    self->links = vd_keys_start(&self->keys, self + 1, &self->common, KEY_SIZE);
    return VDIFF_OK;
}

static inline uint32_t *node_at(const tree *self, uint32_t position)
{
    return self->links + (size_t)position * LINKS;
}

/* One comparison for both ends of a descent: VD_NOWHERE, and a position under `floor`. */
static inline bool is_live(uint32_t position, uint32_t floor)
{
    return position - floor < VD_LARGEST_TEXT;
}

static void tree_index(void *state, uint32_t from, uint32_t to)
{
    tree *const self = state;
    for (uint32_t position = from; position < to; position++)
        node_at(self, position)[LARGER] = UNSORTED;
    vd_keys_push_range(&self->keys, &self->common.text, from, to, self->links + SMALLER, LINKS);
}

/* Follows the suffix at `position` down from `from`, reporting to `probe` unless that is null. With
 * `inserts`, the tree is split along the way into the two subtrees of `position`.
 *
 * A source suffix stops at the source's end, and sorts before those that it is a prefix of. */
static VD_ALWAYS_INLINE void descend(const tree *self, uint32_t position, uint32_t from,
                                     uint32_t floor, vd_probe *probe, bool inserts)
{
    const vd_text text = self->common.text;
    const uint32_t nice_length = self->common.search.nice_length;
    const uint32_t size = vd_min32(nice_length, vd_room(&text, position));
    uint32_t *smaller = node_at(self, position) + SMALLER;
    uint32_t *larger = node_at(self, position) + LARGER;
    uint32_t smaller_length = 0;
    uint32_t larger_length = 0;
    uint32_t rest[LINKS] = {VD_NOWHERE, VD_NOWHERE};
    for (uint32_t tries = self->common.search.depth; tries > 0 && is_live(from, floor); tries--) {
        uint32_t *const node = node_at(self, from);
        const uint32_t children[LINKS] = {node[SMALLER], node[LARGER]};
        const uint32_t other_size = vd_min32(nice_length, vd_room(&text, from));
        const uint32_t limit = vd_min32(size, other_size);
        const uint32_t length =
            vd_agreement(&text, from, position, vd_min32(smaller_length, larger_length), limit);
        if (probe != NULL)
            vd_probe_keep(probe, from, length);
        if (length == limit && size == other_size) {
            memcpy(rest, children, sizeof rest);
            break;
        }
        if (length == limit ? other_size < size
                            : text.bytes[from + length] < text.bytes[position + length]) {
            if (inserts)
                *smaller = from;
            smaller = node + LARGER;
            smaller_length = length;
            from = children[LARGER];
        } else {
            if (inserts)
                *larger = from;
            larger = node + SMALLER;
            larger_length = length;
            from = children[SMALLER];
        }
    }
    if (inserts) {
        *smaller = rest[SMALLER];
        *larger = rest[LARGER];
    }
}

static inline uint32_t position_of(const tree *self, uint32_t entry)
{
    return entry == 0 ? VD_NOWHERE : vd_heads_position(&self->keys.main, entry);
}

/* Inserts the nodes that wait at the head of a bucket, oldest first, and returns the root. */
static uint32_t sort_bucket(const tree *self, uint32_t head, uint32_t floor)
{
    uint32_t root = position_of(self, head);
    uint32_t waiting = VD_NOWHERE;
    while (is_live(root, floor) && node_at(self, root)[LARGER] == UNSORTED) {
        __builtin_prefetch(self->common.text.bytes + root);
        const uint32_t older = position_of(self, node_at(self, root)[SMALLER]);
        node_at(self, root)[SMALLER] = waiting;
        waiting = root;
        root = older;
    }
    while (waiting != VD_NOWHERE) {
        const uint32_t newer = node_at(self, waiting)[SMALLER];
        descend(self, waiting, root, floor, NULL, true);
        root = waiting;
        waiting = newer;
    }
    return root;
}

static VD_ALWAYS_INLINE void search_trees(tree *self, vd_probe *probe)
{
    const vd_text *const text = &self->common.text;
    vd_heads *const heads = &self->keys.main;
    const uint32_t position = probe->position;
    const uint32_t floor = vd_floor(text, position);
    const vd_key key = vd_heads_key(heads, text->bytes + position, true);
    vd_heads_look_ahead(heads, text, position);
    uint32_t head = vd_heads_push(heads, key, position);
    if (vd_heads_may_hold(heads, head, key.mark, floor)) {
        descend(self, position, sort_bucket(self, head, floor), floor, probe, true);
    } else {
        node_at(self, position)[SMALLER] = head;
        node_at(self, position)[LARGER] = UNSORTED;
    }
    if (!heads->split || vd_probe_is_done(probe))
        return;
    head = *vd_heads_key(heads, text->bytes + position, false).slot;
    if (vd_heads_may_hold(heads, head, key.mark, 0))
        descend(self, position, sort_bucket(self, head, 0), 0, probe, false);
}

static size_t tree_find(void *state, uint32_t position, uint32_t end,
                        vd_match matches[VD_MAX_MATCHES])
{
    tree *const self = state;
    vd_probe probe = vd_probe_start(&self->common, position, end, matches);
    vd_keys_try_brief(&self->keys, &self->common.text, &probe);
    if (self->common.text.size - position >= self->keys.main.key_size)
        search_trees(self, &probe);
    return vd_probe_finish(&probe, &self->common);
}

const vd_finder vd_tree_finder = {VD_LARGEST_TEXT, tree_memory, tree_start,
                                  tree_index,      tree_find,   tree_index};
