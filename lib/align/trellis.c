#include "align/trellis.h"

/* Costs are in half bits. Before there is a shift map they are hopeful about mismatches, because
 * most of those in a program will be predicted, and a mend that stays dear can be cut later. */
#define SURPRISE_COST 9
#define SURPRISE_COST_WITH_MAP 11
#define RUN_COST 5
#define RUN_COST_WITH_MAP 14
#define ECHO_COST 1
#define INSERT_COST 12
#define RETURN_COST 30
#define DISTANCE_BIT_COST 3
/* Hindsight stops looking this far above the best entry that it has found. */
#define HOPELESS 120
#define PATIENCE 3
#define CELLS (VD_STEP / VD_CELL)
#define EACH_CELL UINT64_C(0x0101010101010101)

static unsigned slot_of(uint32_t at)
{
    return at / VD_CELL % VD_HINDSIGHT_CELLS;
}

/* A byte for each cell. */
static uint64_t cell_costs(const vd_stretch *stretch, vd_fit_masks masks)
{
    const uint64_t runs = masks.surprising & ~(masks.surprising << 1);
    return vd_count_bits_by_byte(masks.surprising) *
               (stretch->map ? SURPRISE_COST_WITH_MAP : SURPRISE_COST) +
           vd_count_bits_by_byte(runs) * (stretch->map ? RUN_COST_WITH_MAP : RUN_COST) +
           vd_count_bits_by_byte(masks.wrong & ~masks.surprising) * ECHO_COST;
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
                      vd_buffer *legs)
{
    const vd_leg none = {VD_NO_DIAGONAL, 0, 0};
    *trellis = (vd_trellis){.stretch = stretch, .effort = effort, .track_count = 1, .legs = legs};
    trellis->tracks[0] =
        (vd_track){.leg = none, .entry_cost = INSERT_COST, .masks = {UINT64_MAX, UINT64_MAX}};
    legs->size = 0;
    vd_buffer_put(legs, &none, sizeof none);
}

uint32_t vd_trellis_last_leg(const vd_trellis *trellis)
{
    return trellis->best_leg[slot_of(trellis->at)];
}

static void enter_with_hindsight(const vd_trellis *trellis, vd_track *track)
{
    const vd_leg *const legs = VD_ITEMS(trellis->legs, vd_leg);
    const uint32_t horizon =
        vd_max32(trellis->horizon,
                 (uint32_t)vd_saturating_sub(trellis->at, VD_HINDSIGHT_CELLS * VD_CELL - VD_STEP));
    uint32_t since = 0;
    uint64_t costs = 0;
    track->cost = UINT32_MAX - HOPELESS;
    for (uint32_t at = trellis->at;; at -= VD_CELL) {
        const uint32_t leg = trellis->best_leg[slot_of(at)];
        const bool rejoins = legs[leg].offset == track->leg.offset;
        const uint32_t cost =
            trellis->best_cost[slot_of(at)] + since + (rejoins ? 0 : track->entry_cost);
        if (cost < track->cost) {
            track->cost = cost;
            track->leg.start = at;
            track->leg.previous = leg;
        }
        if (rejoins || at <= horizon || cost > track->cost + HOPELESS)
            return;
        if (at % VD_STEP == 0)
            costs = cell_costs(trellis->stretch,
                               vd_fit_step(trellis->stretch, track->leg.offset, at - VD_STEP));
        since += (uint32_t)(costs >> 56);
        costs <<= 8;
    }
}

/* Lower is more worth keeping. */
static uint32_t prospects(const vd_track *track)
{
    return track->cost + SURPRISE_COST * vd_count_bits(track->masks.surprising);
}

void vd_trellis_add(vd_trellis *trellis, uint64_t offset)
{
    unsigned worst = 0;
    for (unsigned i = 1; i < trellis->track_count; i++) {
        if (trellis->tracks[i].leg.offset == offset)
            return;
        if (i != trellis->leader &&
            (worst == 0 || prospects(&trellis->tracks[i]) > prospects(&trellis->tracks[worst])))
            worst = i;
    }
    if (trellis->legs->failed)
        return;
    vd_track track = {.leg.offset = offset,
                      .entry_cost = entry_cost(trellis, offset),
                      .masks = vd_fit_step(trellis->stretch, offset, trellis->at)};
    enter_with_hindsight(trellis, &track);
    if (trellis->track_count <= trellis->effort->tracks)
        trellis->tracks[trellis->track_count++] = track;
    else if (prospects(&track) < prospects(&trellis->tracks[worst]))
        trellis->tracks[worst] = track;
}

static void note_best(vd_trellis *trellis, vd_track *track)
{
    if (track->saved_as == 0) {
        vd_buffer_put(trellis->legs, &track->leg, sizeof track->leg);
        track->saved_as = (uint32_t)VD_ITEM_COUNT(trellis->legs, vd_leg) - 1;
    }
    track->idle_steps = 0;
    trellis->best_cost[slot_of(trellis->at)] = track->cost;
    trellis->best_leg[slot_of(trellis->at)] = track->saved_as;
}

static void cross_cell(vd_trellis *trellis, uint64_t costs[VD_MAX_TRACKS + 1])
{
    const uint32_t best_cost = trellis->best_cost[slot_of(trellis->at)];
    const uint32_t best_leg = trellis->best_leg[slot_of(trellis->at)];
    for (unsigned i = 0; i < trellis->track_count; i++) {
        vd_track *const track = &trellis->tracks[i];
        if (best_cost + track->entry_cost < track->cost) {
            track->cost = best_cost + track->entry_cost;
            track->leg.start = trellis->at;
            track->leg.previous = best_leg;
            track->saved_as = 0;
        }
        track->cost += (uint8_t)costs[i];
        costs[i] >>= 8;
    }
    for (unsigned i = 0; i < trellis->track_count; i++) {
        if (trellis->tracks[i].cost < trellis->tracks[trellis->leader].cost)
            trellis->leader = i;
    }
    trellis->at += VD_CELL;
    note_best(trellis, &trellis->tracks[trellis->leader]);
}

static void note_leader(vd_trellis *trellis)
{
    uint64_t moved = trellis->tracks[trellis->leader].leg.offset;
    const uint64_t offset = moved;
    if (trellis->leader == 0 || trellis->leaders[0] == offset)
        return;
    for (unsigned i = 0; i < VD_LEADERS && (i == 0 || moved != offset); i++) {
        const uint64_t displaced = trellis->leaders[i];
        trellis->leaders[i] = moved;
        moved = displaced;
    }
    for (unsigned i = 1; i < trellis->track_count; i++)
        trellis->tracks[i].entry_cost = entry_cost(trellis, trellis->tracks[i].leg.offset);
}

/* Drops the tracks that have been no better than a fresh start for over `patience` steps. */
static void drop_idle_tracks(vd_trellis *trellis, uint32_t patience)
{
    const uint32_t best_cost = trellis->tracks[trellis->leader].cost;
    unsigned kept = 1;
    for (unsigned i = 1; i < trellis->track_count; i++) {
        vd_track *const track = &trellis->tracks[i];
        if (i == trellis->leader)
            trellis->leader = kept;
        else if (patience == 0 ||
                 (track->cost >= best_cost + track->entry_cost && ++track->idle_steps > patience))
            continue;
        if (kept != i)
            trellis->tracks[kept] = *track;
        kept++;
    }
    trellis->track_count = kept;
}

/* Nothing can gain on a leader that matches exactly, so there is nothing to search. */
static void skip_exact_match(vd_trellis *trellis)
{
    const vd_stretch *const stretch = trellis->stretch;
    const size_t length = vd_cache_common_prefix(
        stretch->old_version,
        stretch->position + trellis->at + trellis->tracks[trellis->leader].leg.offset,
        stretch->bytes + trellis->at, stretch->size - trellis->at);
    if (length < (size_t)2 * VD_STEP)
        return;
    drop_idle_tracks(trellis, 0);
    vd_track *const leader = &trellis->tracks[trellis->leader];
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
    uint64_t costs[VD_MAX_TRACKS + 1];
    costs[0] = EACH_CELL * trellis->effort->literal_cost * VD_CELL;
    for (unsigned i = 1; i < trellis->track_count; i++)
        costs[i] = cell_costs(stretch, trellis->tracks[i].masks);
    for (unsigned cell = 0; cell < CELLS && trellis->at < stretch->size; cell++)
        cross_cell(trellis, costs);
    if (trellis->at >= stretch->size)
        return;
    note_leader(trellis);
    drop_idle_tracks(trellis, PATIENCE);
    if (trellis->tracks[trellis->leader].masks.wrong == 0)
        skip_exact_match(trellis);
    for (unsigned i = 1; i < trellis->track_count; i++)
        trellis->tracks[i].masks = vd_fit_step(stretch, trellis->tracks[i].leg.offset, trellis->at);
}
