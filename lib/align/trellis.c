#include "align/trellis.h"

#include "format/prices.h"

/* Before there is a shift map the costs are hopeful about mismatches, because most of those in a
 * program will be predicted, and a mend that stays dear can be cut later. */
#define NOVEL_COST (9 * VD_BIT / 2)
#define NOVEL_COST_WITH_MAP (11 * VD_BIT / 2)
#define RUN_COST (5 * VD_BIT / 2) /* for the first novel mismatch in a row */
#define RUN_COST_WITH_MAP (7 * VD_BIT)
#define PERIODIC_COST (VD_BIT / 2)
#define INSERT_COST (6 * VD_BIT)
#define RETURN_COST (15 * VD_BIT) /* to a diagonal that led lately */
#define DISTANCE_BIT_COST (3 * VD_BIT / 2)
/* A backward extension stops this far above the best entry that it has found. */
#define HOPELESS (60 * VD_BIT)
/* The costs of a step's cells are worked out side by side, a byte each, in multiples of this. */
#define CELL_GRAIN (VD_BIT >> 1)
#define PATIENCE 3
#define CELLS (VD_STEP / VD_CELL)
#define EACH_CELL UINT64_C(0x0101010101010101)

static unsigned slot_of(uint32_t at)
{
    return at / VD_CELL % VD_LOOKBACK_CELLS;
}

/* A byte for each cell. */
static uint64_t cell_costs(const vd_stretch *stretch, vd_mismatches masks)
{
    const uint64_t runs = masks.novel & ~(masks.novel << 1);
    const unsigned novel_cost = stretch->map ? NOVEL_COST_WITH_MAP : NOVEL_COST;
    const unsigned run_cost = stretch->map ? RUN_COST_WITH_MAP : RUN_COST;
    return vd_count_bits_by_byte(masks.novel) * (novel_cost / CELL_GRAIN) +
           vd_count_bits_by_byte(runs) * (run_cost / CELL_GRAIN) +
           vd_count_bits_by_byte(masks.wrong & ~masks.novel) * (PERIODIC_COST / CELL_GRAIN);
}

static uint32_t entry_cost(const vd_trellis *trellis, uint64_t offset)
{
    for (unsigned i = 0; i < VD_LEADERS; i++) {
        if (trellis->leaders[i] == offset)
            return RETURN_COST;
    }
    return trellis->effort->switch_cost +
           DISTANCE_BIT_COST * vd_bit_width(vd_zigzag(offset - trellis->leaders[0]));
}

void vd_trellis_start(vd_trellis *trellis, const vd_stretch *stretch, const vd_align_effort *effort,
                      vd_buffer *nodes)
{
    const vd_path_node none = {VD_NO_DIAGONAL, 0, 0};
    *trellis =
        (vd_trellis){.stretch = stretch, .effort = effort, .survivor_count = 1, .nodes = nodes};
    trellis->survivors[0] =
        (vd_survivor){.node = none, .entry_cost = INSERT_COST, .masks = {UINT64_MAX, UINT64_MAX}};
    nodes->size = 0;
    vd_buffer_put(nodes, &none, sizeof none);
}

uint32_t vd_trellis_last_node(const vd_trellis *trellis)
{
    return trellis->best_node[slot_of(trellis->at)];
}

/* Walks back from the current step, adding up what the diagonal would have cost since each cell. */
static void extend_backwards(const vd_trellis *trellis, vd_survivor *survivor)
{
    const vd_path_node *const nodes = VD_ITEMS(trellis->nodes, vd_path_node);
    const uint32_t horizon =
        vd_max32(trellis->horizon,
                 (uint32_t)vd_saturating_sub(trellis->at, VD_LOOKBACK_CELLS * VD_CELL - VD_STEP));
    uint32_t since = 0;
    uint64_t costs = 0;
    survivor->cost = UINT32_MAX - HOPELESS;
    for (uint32_t at = trellis->at;; at -= VD_CELL) {
        const uint32_t node = trellis->best_node[slot_of(at)];
        const bool rejoins = nodes[node].offset == survivor->node.offset;
        const uint32_t cost =
            trellis->best_cost[slot_of(at)] + since + (rejoins ? 0 : survivor->entry_cost);
        if (cost < survivor->cost) {
            survivor->cost = cost;
            survivor->node.start = at;
            survivor->node.previous = node;
        }
        if (rejoins || at <= horizon || cost > survivor->cost + HOPELESS)
            return;
        if (at % VD_STEP == 0)
            costs = cell_costs(
                trellis->stretch,
                vd_step_mismatches(trellis->stretch, survivor->node.offset, at - VD_STEP));
        since += (uint32_t)(costs >> 56) * CELL_GRAIN;
        costs <<= 8;
    }
}

/* Lower is more worth keeping. */
static uint32_t prospects(const vd_survivor *survivor)
{
    return survivor->cost + NOVEL_COST * vd_count_bits(survivor->masks.novel);
}

void vd_trellis_add(vd_trellis *trellis, uint64_t offset)
{
    unsigned worst = 0;
    for (unsigned i = 1; i < trellis->survivor_count; i++) {
        if (trellis->survivors[i].node.offset == offset)
            return;
        if (i != trellis->leader && (worst == 0 || prospects(&trellis->survivors[i]) >
                                                       prospects(&trellis->survivors[worst])))
            worst = i;
    }
    if (trellis->nodes->failed)
        return;
    vd_survivor survivor = {.node.offset = offset,
                            .entry_cost = entry_cost(trellis, offset),
                            .masks = vd_step_mismatches(trellis->stretch, offset, trellis->at)};
    extend_backwards(trellis, &survivor);
    if (trellis->survivor_count <= trellis->effort->survivors)
        trellis->survivors[trellis->survivor_count++] = survivor;
    else if (prospects(&survivor) < prospects(&trellis->survivors[worst]))
        trellis->survivors[worst] = survivor;
}

static void note_best(vd_trellis *trellis, vd_survivor *survivor)
{
    if (survivor->saved_as == 0) {
        vd_buffer_put(trellis->nodes, &survivor->node, sizeof survivor->node);
        survivor->saved_as = (uint32_t)VD_ITEM_COUNT(trellis->nodes, vd_path_node) - 1;
    }
    survivor->idle_steps = 0;
    trellis->best_cost[slot_of(trellis->at)] = survivor->cost;
    trellis->best_node[slot_of(trellis->at)] = survivor->saved_as;
}

static void cross_cell(vd_trellis *trellis, uint64_t costs[VD_MAX_SURVIVORS + 1])
{
    const uint32_t best_cost = trellis->best_cost[slot_of(trellis->at)];
    const uint32_t best_node = trellis->best_node[slot_of(trellis->at)];
    for (unsigned i = 0; i < trellis->survivor_count; i++) {
        vd_survivor *const survivor = &trellis->survivors[i];
        if (best_cost + survivor->entry_cost < survivor->cost) {
            survivor->cost = best_cost + survivor->entry_cost;
            survivor->node.start = trellis->at;
            survivor->node.previous = best_node;
            survivor->saved_as = 0;
        }
        survivor->cost += (uint8_t)costs[i] * (uint32_t)CELL_GRAIN;
        costs[i] >>= 8;
    }
    for (unsigned i = 0; i < trellis->survivor_count; i++) {
        if (trellis->survivors[i].cost < trellis->survivors[trellis->leader].cost)
            trellis->leader = i;
    }
    trellis->at += VD_CELL;
    note_best(trellis, &trellis->survivors[trellis->leader]);
}

static void note_leader(vd_trellis *trellis)
{
    uint64_t moved = trellis->survivors[trellis->leader].node.offset;
    const uint64_t offset = moved;
    if (trellis->leader == 0 || trellis->leaders[0] == offset)
        return;
    for (unsigned i = 0; i < VD_LEADERS && (i == 0 || moved != offset); i++) {
        const uint64_t displaced = trellis->leaders[i];
        trellis->leaders[i] = moved;
        moved = displaced;
    }
    for (unsigned i = 1; i < trellis->survivor_count; i++)
        trellis->survivors[i].entry_cost = entry_cost(trellis, trellis->survivors[i].node.offset);
}

/* Drops the survivors that have been no better than a fresh start for over `patience` steps. */
static void drop_idle_survivors(vd_trellis *trellis, uint32_t patience)
{
    const uint32_t best_cost = trellis->survivors[trellis->leader].cost;
    unsigned kept = 1;
    for (unsigned i = 1; i < trellis->survivor_count; i++) {
        vd_survivor *const survivor = &trellis->survivors[i];
        if (i == trellis->leader)
            trellis->leader = kept;
        else if (patience == 0 || (survivor->cost >= best_cost + survivor->entry_cost &&
                                   ++survivor->idle_steps > patience))
            continue;
        if (kept != i)
            trellis->survivors[kept] = *survivor;
        kept++;
    }
    trellis->survivor_count = kept;
}

/* Nothing can gain on a leader that matches exactly, so there is nothing to search. */
static void skip_exact_match(vd_trellis *trellis)
{
    const vd_stretch *const stretch = trellis->stretch;
    const size_t length = vd_cache_common_prefix(
        stretch->old_version,
        stretch->position + trellis->at + trellis->survivors[trellis->leader].node.offset,
        stretch->bytes + trellis->at, stretch->size - trellis->at);
    if (length < (size_t)2 * VD_STEP)
        return;
    drop_idle_survivors(trellis, 0);
    vd_survivor *const leader = &trellis->survivors[trellis->leader];
    trellis->at += (uint32_t)length / VD_STEP * VD_STEP - VD_STEP;
    trellis->horizon = trellis->at;
    note_best(trellis, leader);
    for (unsigned cell = 0; cell < CELLS; cell++) {
        trellis->at += VD_CELL;
        note_best(trellis, leader);
    }
}

void vd_trellis_advance(vd_trellis *trellis)
{
    const vd_stretch *const stretch = trellis->stretch;
    uint64_t costs[VD_MAX_SURVIVORS + 1];
    costs[0] = EACH_CELL * (trellis->effort->literal_cost / CELL_GRAIN) * VD_CELL;
    for (unsigned i = 1; i < trellis->survivor_count; i++)
        costs[i] = cell_costs(stretch, trellis->survivors[i].masks);
    for (unsigned cell = 0; cell < CELLS && trellis->at < stretch->size; cell++)
        cross_cell(trellis, costs);
    if (trellis->at >= stretch->size)
        return;
    note_leader(trellis);
    drop_idle_survivors(trellis, PATIENCE);
    if (trellis->survivors[trellis->leader].masks.wrong == 0)
        skip_exact_match(trellis);
    for (unsigned i = 1; i < trellis->survivor_count; i++)
        trellis->survivors[i].masks =
            vd_step_mismatches(stretch, trellis->survivors[i].node.offset, trellis->at);
}
