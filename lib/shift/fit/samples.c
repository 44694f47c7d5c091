#include "shift/fit/samples.h"

#include "os/threads.h"

/* Over less of NEW than this, a thread costs more than it saves. */
#define SHARED_FROM (256 * VD_KIB)

typedef struct gathering {
    const vd_shift_rule *rule;
    const vd_cpu *cpu;
    bool only_misses;
    vd_samples *samples;
    vd_piece piece;
    const uint8_t *predicted;
    vd_reference references[VD_SCAN_BATCH];
    uint8_t prediction[VD_PIECE_SIZE + 64];
} gathering;

static bool survives(uint32_t position, unsigned thinning)
{
    return ((uint64_t)(position * UINT32_C(0x9E3779B1)) << thinning) >> 32 == 0;
}

static void thin_out(vd_samples *samples)
{
    size_t kept = 0;
    samples->thinning++;
    for (size_t i = 0; i < samples->count; i++) {
        if (survives(samples->items[i].position, samples->thinning))
            samples->items[kept++] = samples->items[i];
    }
    samples->count = kept;
}

/* Takes the references that start at the `count` places from `first` on, and end within the piece.
 */
static void take_references(gathering *g, const vd_cpu *cpu, size_t first, size_t count)
{
    const vd_piece *const piece = &g->piece;
    vd_samples *const samples = g->samples;
    const uint32_t own_bytes = g->rule->class->halfword ? 0xFFFF : UINT32_MAX;
    const vd_scan scan = {g->rule, cpu, piece->old_bytes + first,
                          (uint32_t)(piece->address + first), count};
    const vd_reference *const end = g->references + g->rule->class->find(&scan, g->references);
    for (const vd_reference *reference = g->references; reference < end; reference++) {
        const size_t at = first + reference->at;
        const uint32_t position = (uint32_t)(piece->position + at);
        const uint8_t *const actual = piece->new_bytes + at;
        while (samples->count == samples->room)
            thin_out(samples);
        if (at + reference->partner + 4 > piece->length || !survives(position, samples->thinning))
            continue;
        const uint32_t wrong = ((vd_load32(actual) ^ vd_load32(g->predicted + at)) |
                                (vd_load32(actual + reference->partner) ^
                                 vd_load32(g->predicted + at + reference->partner))) &
                               own_bytes;
        if (g->only_misses && wrong == 0)
            continue;
        const vd_moved moved = {*reference, piece->old_bytes + at, position - g->rule->new_phase};
        samples->items[samples->count++] = (vd_sample){
            .address = (uint32_t)(piece->address + at),
            .position = position,
            .old_value = reference->value,
            .new_value = g->rule->class->decode(&moved, actual),
            .context = reference->context,
            .right = wrong == 0,
        };
    }
}

static void take_all(gathering *g)
{
    for (size_t at = 0; at < g->piece.length; at += VD_SCAN_BATCH)
        take_references(g, g->cpu, at, vd_min_size(g->piece.length - at, VD_SCAN_BATCH));
}

/* Bare references are everywhere, so it is quicker to start from the wrong bytes. */
static void take_misses(gathering *g)
{
    const vd_piece *const piece = &g->piece;
    const vd_cpu *const one_by_one = vd_cpu_at_most(VD_CPU_PORTABLE);
    const size_t alignment = g->rule->class->alignment;
    size_t taken_up_to = 0;
    for (size_t at = 0; at < piece->length; at += 64) {
        uint64_t starts = vd_run_starts(g->cpu, g->predicted, piece->new_bytes, at, piece->length);
        for (; starts != 0; starts &= starts - 1) {
            const size_t start = at + (size_t)__builtin_ctzll(starts);
            const size_t into = (size_t)(piece->address + start - g->rule->old_phase) % alignment;
            if (start < taken_up_to + into)
                continue;
            take_references(g, one_by_one, start - into, 1);
            taken_up_to = start - into + 4;
        }
    }
}

/* A rule's part of NEW, cut in shares that each fill their own part of the list. The cuts do not
 * depend on the threads, and so neither does the list. */
typedef struct sampling {
    vd_walk *walks;
    const vd_shift_map *map;
    const vd_shift_rule *rule;
    bool only_misses;
    size_t share_count;
    vd_samples shares[VD_WALKS];
} sampling;

static uint64_t share_start(const sampling *whole, size_t share)
{
    const vd_shift_rule *const rule = whole->rule;
    if (share == 0 || share == whole->share_count)
        return share == 0 ? rule->start : rule->end;
    const uint64_t cut = rule->start + (rule->end - rule->start) / whole->share_count * share;
    return cut - cut % VD_PIECE_SIZE;
}

static vdiff_status gather_share(void *user, size_t share, unsigned worker)
{
    sampling *const whole = user;
    vd_walk *const walk = &whole->walks[share];
    const vd_shift_map *const map = whole->map;
    vd_samples samples = whole->shares[share];
    gathering g = {.rule = whole->rule,
                   .cpu = walk->cpu,
                   .only_misses = whole->only_misses,
                   .samples = &samples};
    vd_piece *const piece = &g.piece;
    (void)worker;
    vd_walk_start(walk, share_start(whole, share), share_start(whole, share + 1));
    while (vd_walk_next(walk, piece)) {
        vd_walk_read(walk, piece,
                     (size_t)vd_max64(map->extra_margin, whole->rule->class->extra_margin));
        g.predicted = piece->old_bytes;
        if (vd_shift_touches(map, piece->position, piece->length)) {
            memcpy(g.prediction, piece->old_bytes, piece->length);
            vd_shift_predict(map, walk->cpu, piece->old_bytes, piece->address, piece->position,
                             piece->length, g.prediction);
            g.predicted = g.prediction;
        }
        if (g.only_misses && g.rule->class->bare)
            take_misses(&g);
        else
            take_all(&g);
    }
    whole->shares[share] = samples;
    return vd_walk_status(walk);
}

static void join_shares(sampling *whole, vd_samples *samples)
{
    samples->count = 0;
    samples->thinning = 0;
    for (size_t i = 0; i < whole->share_count; i++)
        samples->thinning = vd_max32(samples->thinning, whole->shares[i].thinning);
    for (vd_samples *share = whole->shares; share < whole->shares + whole->share_count; share++) {
        while (share->thinning < samples->thinning)
            thin_out(share);
        memmove(samples->items + samples->count, share->items, share->count * sizeof *share->items);
        samples->count += share->count;
    }
}

static vdiff_status gather(vd_walk walks[VD_WALKS], const vd_shift_map *map,
                           const vd_shift_rule *rule, vd_samples *samples, bool only_misses)
{
    sampling whole = {.walks = walks,
                      .map = map,
                      .rule = rule,
                      .only_misses = only_misses,
                      .share_count = rule->end - rule->start >= SHARED_FROM ? VD_WALKS : 1};
    const size_t room = samples->room / whole.share_count;
    for (size_t i = 0; i < whole.share_count; i++)
        whole.shares[i] = (vd_samples){.items = samples->items + i * room, .room = room};
    VD_TRY(vd_parallel(walks->old_version.input->context->threads, whole.share_count, gather_share,
                       &whole));
    join_shares(&whole, samples);
    return VDIFF_OK;
}

vdiff_status vd_gather_references(vd_walk walks[VD_WALKS], const vd_shift_map *map,
                                  const vd_shift_rule *rule, vd_samples *samples)
{
    return gather(walks, map, rule, samples, false);
}

vdiff_status vd_gather_misses(vd_walk walks[VD_WALKS], const vd_shift_map *map,
                              const vd_shift_rule *rule, vd_samples *samples)
{
    return gather(walks, map, rule, samples, true);
}
