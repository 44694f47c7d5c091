/* A Viterbi pass over votes in order of key. There is a state for each shift, and one for
 * predicting nothing. A vote touches only the states that it speaks for, and a state that has
 * fallen further behind the best than a new range would cost is dead, so a small hash table holds
 * all that matter and the pass takes linear time. */
#include "shift/fit/ranges.h"

#include <stdlib.h>

/* In bits: a range that predicts nothing, one whose shift was seen before, and any other, which
 * also pays for the width of its change. */
#define NOTHING_COST 12
#define RECURRING_COST 14
#define NOVEL_COST 6

#define STATE_BITS 9
#define RADIX_BITS 11
#define RADIX (1U << RADIX_BITS)
#define NO_NODE UINT32_MAX
/* How far a table reaches beyond its outermost votes, at most. */
#define FRINGE 256

/* The best path that ends in a range of some shift. */
typedef struct state {
    int64_t score;
    vd_plateau plateau;
    uint32_t parent;      /* the node of the range before */
    uint32_t parent_last; /* and the last key of that range */
    uint32_t node;        /* its own, once it has led */
    uint32_t last_shift;  /* the latest shift on the path that predicts something */
} state;

typedef struct node {
    uint32_t first;
    uint32_t shift;
    uint32_t parent;
    uint32_t parent_last;
} node;

typedef struct trellis {
    state shifts[1 << STATE_BITS];
    state nothing;
    state *best;
    state base; /* the best as of the previous key, since a range cannot start among equal keys */
    node *nodes;
    size_t node_count;
    size_t node_room;
    int64_t surcharge;
    bool total;
} trellis;

static void sort_votes(vd_vote *votes, size_t count, vd_vote *scratch)
{
    uint32_t places[3][RADIX] = {{0}};
    bool sorted = true;
    for (size_t i = 0; i < count; i++) {
        for (unsigned pass = 0; pass < 3; pass++)
            places[pass][(votes[i].key >> pass * RADIX_BITS) % RADIX]++;
        sorted &= i == 0 || votes[i - 1].key <= votes[i].key;
    }
    vd_vote *from = votes;
    vd_vote *to = scratch;
    for (unsigned pass = 0; pass < 3 && !sorted; pass++) {
        uint32_t *const place = places[pass];
        if (place[(from[0].key >> pass * RADIX_BITS) % RADIX] == count)
            continue;
        for (uint32_t digit = 0, sum = 0; digit < RADIX; digit++) {
            sum += place[digit];
            place[digit] = sum - place[digit];
        }
        for (size_t i = 0; i < count; i++)
            to[place[(from[i].key >> pass * RADIX_BITS) % RADIX]++] = from[i];
        vd_vote *const spent = from;
        from = to;
        to = spent;
    }
    if (from != votes)
        memcpy(votes, from, count * sizeof *votes);
}

/* Roughly the bits that a range takes after the base. */
static int64_t opening_cost(const trellis *t, const state *slot, uint32_t shift)
{
    if (shift == VD_NO_SHIFT)
        return t->surcharge + NOTHING_COST;
    const uint32_t change = shift - t->base.last_shift;
    const int64_t novel = NOVEL_COST + vd_bit_width(change >> 31 ? 0 - change : change);
    const bool recurs = slot->plateau.shift == shift && slot->node != NO_NODE;
    return t->surcharge + (recurs && novel > RECURRING_COST ? RECURRING_COST : novel);
}

static VD_ALWAYS_INLINE void credit(trellis *t, state *slot, uint32_t key, uint32_t shift)
{
    if (slot->score < t->base.score) {
        const int64_t opened = t->base.score - opening_cost(t, slot, shift);
        if (slot->score < opened) {
            const uint32_t last_shift = shift == VD_NO_SHIFT ? t->base.last_shift : shift;
            *slot = (state){opened,  {key, key, shift}, t->base.node, t->base.plateau.last,
                            NO_NODE, last_shift};
        }
    }
    if (slot->plateau.shift != shift)
        return;
    slot->score += VD_CORRECTION_BITS;
    slot->plateau.last = key;
    if (slot->score > t->best->score)
        t->best = slot;
}

/* False when there is no room for another node. */
static VD_ALWAYS_INLINE bool take_base(trellis *t)
{
    state *const best = t->best;
    if (best->node == NO_NODE) {
        if (t->node_count == t->node_room)
            return false;
        best->node = (uint32_t)t->node_count;
        t->nodes[t->node_count++] =
            (node){best->plateau.first, best->plateau.shift, best->parent, best->parent_last};
    }
    t->base = *best;
    return true;
}

/* Leaves the end of the best path in `base`. */
static void search(trellis *t, const vd_vote *votes, size_t count)
{
    for (size_t i = 0; i < VD_COUNT(t->shifts); i++)
        t->shifts[i] = (state){.score = INT64_MIN, .node = NO_NODE};
    t->nothing = (state){.plateau.shift = VD_NO_SHIFT, .parent = NO_NODE, .node = NO_NODE};
    t->best = &t->nothing;
    t->base = t->nothing;
    t->node_count = 0;
    uint32_t key = 0;
    for (const vd_vote *vote = votes; vote < votes + count; vote++) {
        if (vote->key < FRINGE || vote->key > UINT32_MAX - FRINGE)
            continue;
        if (vote->key != key && !take_base(t))
            return;
        key = vote->key;
        if (vote->right && !t->total)
            credit(t, &t->nothing, key, VD_NO_SHIFT);
        if (vote->shift != VD_NO_SHIFT)
            credit(t, &t->shifts[vote->shift * UINT32_C(0x9E3779B1) >> (32 - STATE_BITS)], key,
                   vote->shift);
    }
    take_base(t);
}

/* Without its first node, which predicts nothing. */
static size_t path_length(const trellis *t)
{
    size_t length = 0;
    for (uint32_t at = t->base.node; at != NO_NODE && at != 0; at = t->nodes[at].parent)
        length++;
    return length;
}

static vdiff_status trace_plateaus(const trellis *t, vd_buffer *plateaus)
{
    const size_t length = path_length(t);
    if (!vd_buffer_reserve(plateaus, length * sizeof(vd_plateau)))
        return VDIFF_ERROR_MEMORY;
    plateaus->size = length * sizeof(vd_plateau);
    uint32_t at = t->base.node;
    uint32_t last = t->base.plateau.last;
    for (size_t i = length; i-- > 0; at = t->nodes[at].parent) {
        VD_ITEMS(plateaus, vd_plateau)
        [i] = (vd_plateau){t->nodes[at].first, last, t->nodes[at].shift};
        last = t->nodes[at].parent_last;
    }
    return VDIFF_OK;
}

static vdiff_status tabulate(const vd_plateau *plateaus, size_t count, vd_shift_table *table)
{
    if (count == 0)
        return VDIFF_OK;
    const bool closed = plateaus[count - 1].shift == VD_NO_SHIFT;
    VD_TRY(vd_table_allocate(table, (uint32_t)count + !closed));
    uint32_t last = plateaus[0].first - FRINGE;
    for (size_t i = 0; i < count; last = plateaus[i++].last)
        table->ranges[i] =
            (vd_shift_range){vd_roundest(last, plateaus[i].first), plateaus[i].shift};
    if (!closed)
        table->ranges[count] = (vd_shift_range){vd_roundest(last, last + FRINGE), VD_NO_SHIFT};
    return vd_table_index(table);
}

vdiff_status vd_fit_curve(vd_curve *curve, vd_vote *votes, size_t count, vd_vote *scratch,
                          vd_curve_terms terms)
{
    vd_curve_free(curve);
    trellis *const t = malloc(sizeof *t);
    if (t == NULL)
        return VDIFF_ERROR_MEMORY;
    sort_votes(votes, count, scratch);
    t->nodes = (node *)(void *)scratch;
    t->node_room = count * sizeof *scratch / sizeof(node);
    t->surcharge = terms.surcharge;
    t->total = terms.total;
    search(t, votes, count);
    while (path_length(t) > vd_saturating_sub(terms.most_ranges, 1)) {
        t->surcharge = 2 * t->surcharge + VD_CORRECTION_BITS;
        search(t, votes, count);
    }
    curve->score = t->base.score;
    for (size_t i = 0; i < count; i++)
        curve->score -= votes[i].right * VD_CORRECTION_BITS;
    const vdiff_status status = trace_plateaus(t, &curve->plateaus);
    free(t);
    VD_TRY(status);
    return tabulate(VD_ITEMS(&curve->plateaus, vd_plateau),
                    VD_ITEM_COUNT(&curve->plateaus, vd_plateau), &curve->table);
}

void vd_curve_free(vd_curve *curve)
{
    vd_buffer_free(&curve->plateaus);
    vd_table_free(&curve->table);
    *curve = (vd_curve){0};
}
