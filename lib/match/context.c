/* A context tree, as in PPM: a node stands for a string and holds the last position where it began,
 * so one descent yields the nearest match of every length. Stretches without a branch are single
 * edges, and a position adds two nodes at most. The tree is `nice_length` bytes deep; `depth` plays
 * no part.
 *
 * Nothing is missed while the nodes last, and memory stops growing with the text at their budget.
 * When that is spent they are all reclaimed, and the tree is grown again from the latest positions
 * and an even sample of the older ones. A descent is slow on redundant data, where the tree
 * branches at each byte, so the inside of a repeat that is deeper than the tree is not added again.
 */
#include "match/finders.h"
#include "match/probe.h"

#define MOST_SLOT_BITS 22
#define NODES_PER_POSITION 2
/* So that a long repeat still has addresses nearby, and within the window. */
#define LONGEST_SKIP 1024

enum {
    SOURCE_ROOT = 1, /* the target's too, unless the window binds */
    TARGET_ROOT,
    FIRST_NAME
};

/* Nodes lie in a hash table, under their parent's name and the first byte of their edge. */
typedef struct node {
    uint32_t key; /* 0 in an empty slot */
    uint32_t name;
    uint32_t length; /* of its string */
    uint32_t last;
} node;

typedef struct context {
    vd_finder_state common;
    node *slots;
    unsigned slot_bits;
    uint32_t next_name;
} context;

static unsigned slot_bits_for(uint32_t text_size)
{
    return vd_min32(vd_bit_width(3 * (uint64_t)text_size + 16), MOST_SLOT_BITS);
}

static uint32_t node_budget(const context *self)
{
    return UINT32_C(3) << (self->slot_bits - 2);
}

static uint64_t context_memory(uint32_t text_size)
{
    return sizeof(context) + (sizeof(node) << slot_bits_for(text_size));
}

static void clear(context *self)
{
    memset(self->slots, 0, sizeof(node) << self->slot_bits);
    self->next_name = FIRST_NAME;
}

static vdiff_status context_start(void *workspace, const vd_text *text, const vd_search *search)
{
    context *const self = workspace;
    vd_finder_state_start(&self->common, text, search);
    self->slots = (void *)(self + 1);
    self->slot_bits = slot_bits_for(text->size);
    clear(self);
    return VDIFF_OK;
}

static inline uint32_t key_of(uint32_t parent, uint8_t byte)
{
    return parent << 8 | byte;
}

/* The node with this key, or the empty slot where it belongs. */
static inline node *slot_for(const context *self, uint32_t key)
{
    const size_t mask = ((size_t)1 << self->slot_bits) - 1;
    size_t slot = (size_t)((key * UINT64_C(0x9E3779B97F4A7C15)) >> (64 - self->slot_bits));
    while (self->slots[slot].key != key && self->slots[slot].key != 0)
        slot = (slot + 1) & mask;
    return &self->slots[slot];
}

/* Cuts the edge to `child` where its string is `length` long. The new node takes its slot. */
static void split_edge(context *self, node *child, uint32_t length)
{
    node lower = *child;
    child->name = self->next_name++;
    child->length = length;
    lower.key = key_of(child->name, self->common.text.bytes[lower.last + length]);
    *slot_for(self, lower.key) = lower;
}

static inline void report(vd_probe *probe, const vd_text *text, uint32_t from, uint32_t length)
{
    if (vd_probe_is_done(probe) || !vd_in_reach(text, from, probe->position))
        return;
    /* Nodes in a row often hold one position, which is one match. */
    if (probe->count > 0 && probe->matches[probe->count - 1].from == from)
        probe->count--;
    vd_probe_keep(probe, from, length);
}

/* Follows the string at `position` down from `parent`, reporting to `probe` unless that is null.
 * With `inserts`, the string is added and `position` becomes the last of each node on the way.
 * Returns where the string was before, if it was there to the tree's full depth. */
static VD_ALWAYS_INLINE uint32_t descend(context *self, uint32_t parent, uint32_t position,
                                         vd_probe *probe, bool inserts)
{
    const vd_text *const text = &self->common.text;
    const uint32_t size = vd_min32(self->common.search.nice_length, vd_room(text, position));
    uint32_t twin = VD_NOWHERE;
    for (uint32_t length = 0; length < size;) {
        const uint32_t key = key_of(parent, text->bytes[position + length]);
        node *const child = slot_for(self, key);
        if (child->key == 0) {
            if (inserts)
                *child = (node){key, self->next_name++, size, position};
            return VD_NOWHERE;
        }
        const uint32_t limit = vd_min32(child->length, size);
        if (++length < limit)
            length = vd_agreement(text, child->last, position, length, limit);
        if (probe != NULL)
            report(probe, text, child->last, length);
        if (length < child->length) {
            if (!inserts)
                return VD_NOWHERE;
            split_edge(self, child, length);
        }
        if (length == self->common.search.nice_length)
            twin = child->last;
        if (inserts)
            child->last = position;
        parent = child->name;
    }
    return twin;
}

static uint32_t root_for(const vd_text *text, uint32_t position)
{
    return position >= text->source_size && vd_window_binds(text) ? TARGET_ROOT : SOURCE_ROOT;
}

static uint32_t insert(context *self, uint32_t position)
{
    return descend(self, root_for(&self->common.text, position), position, NULL, true);
}

/* Leaves room to insert `position`. Growing the tree again takes half of the budget at most. */
static void reclaim_if_spent(context *self, uint32_t position)
{
    if (self->next_name + NODES_PER_POSITION <= node_budget(self))
        return;
    const uint32_t share = node_budget(self) / NODES_PER_POSITION / 4;
    const uint32_t latest = position - share;
    const uint32_t stride = latest / share + 1;
    clear(self);
    for (uint32_t older = 0; older < latest; older += stride)
        insert(self, older);
    for (uint32_t recent = latest; recent < position; recent++)
        insert(self, recent);
}

static void context_index(void *state, uint32_t from, uint32_t to)
{
    context *const self = state;
    const vd_text *const text = &self->common.text;
    const uint32_t depth = self->common.search.nice_length;
    for (uint32_t position = from; position < to; position++) {
        reclaim_if_spent(self, position);
        const uint32_t twin = insert(self, position);
        if (twin == VD_NOWHERE || to - position <= depth)
            continue;
        const uint32_t limit =
            vd_min32(vd_min32(to - position, LONGEST_SKIP + depth), vd_room(text, twin));
        position += vd_agreement(text, twin, position, 0, limit) - depth;
    }
}

static size_t context_find(void *state, uint32_t position, uint32_t end,
                           vd_match matches[VD_MAX_MATCHES])
{
    context *const self = state;
    const uint32_t root = root_for(&self->common.text, position);
    vd_probe probe = vd_probe_start(&self->common, position, end, matches);
    reclaim_if_spent(self, position);
    descend(self, root, position, &probe, true);
    if (root != SOURCE_ROOT && !vd_probe_is_done(&probe))
        descend(self, SOURCE_ROOT, position, &probe, false);
    return vd_probe_finish(&probe, &self->common);
}

const vd_finder vd_context_finder = {VD_LARGEST_TEXT, context_memory, context_start,
                                     context_index,   context_find,   context_index};
