#include "predict/samples.h"

#define VALUE_BINS 256
#define PLACE_BINS 2048

typedef struct gathering {
    const vd_shift_rule *rule;
    const vd_cpu *cpu;
    vd_samples *samples;
    vd_piece piece;
    const uint8_t *predicted;
    vd_site sites[VD_SCAN_BATCH];
    uint8_t canvas[VD_PIECE_SIZE + 64];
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

/* Takes the sites that start at the `count` places from `first` on, and end within the piece. */
static void take_sites(gathering *g, const vd_cpu *cpu, size_t first, size_t count)
{
    const vd_piece *const piece = &g->piece;
    vd_samples *const samples = g->samples;
    const size_t found = vd_find_sites(g->rule, cpu, piece->old_bytes + first,
                                       (uint32_t)(piece->address + first), count, g->sites);
    for (const vd_site *site = g->sites; site < g->sites + found; site++) {
        const size_t at = first + site->at;
        const uint32_t position = (uint32_t)(piece->position + at);
        const uint8_t *const actual = piece->new_bytes + at;
        while (samples->count == samples->room)
            thin_out(samples);
        if (at + site->partner + 4 > piece->length || !survives(position, samples->thinning))
            continue;
        samples->items[samples->count++] = (vd_sample){
            .address = (uint32_t)(piece->address + at),
            .position = position,
            .old_value = site->value,
            .new_value = vd_site_new_value(g->rule, site, actual, position),
            .context = site->context,
            .right = ((vd_load32(actual) ^ vd_load32(g->predicted + at)) |
                      (vd_load32(actual + site->partner) ^
                       vd_load32(g->predicted + at + site->partner))) == 0,
        };
    }
}

static void take_all(gathering *g)
{
    for (size_t at = 0; at < g->piece.length; at += VD_SCAN_BATCH)
        take_sites(g, g->cpu, at, vd_fit(g->piece.length - at, VD_SCAN_BATCH));
}

static void take_misses(gathering *g)
{
    const vd_piece *const piece = &g->piece;
    const vd_cpu *const one_by_one = vd_cpu_at_most(VD_CPU_PORTABLE);
    const size_t alignment = g->rule->class == VD_X86_ABSOLUTE ? 1 : 4;
    size_t taken_up_to = 0;
    for (size_t at = 0; at < piece->length; at += 64) {
        uint64_t starts = vd_run_starts(g->cpu, g->predicted, piece->new_bytes, at, piece->length);
        for (; starts != 0; starts &= starts - 1) {
            const size_t start = at + (size_t)__builtin_ctzll(starts);
            const size_t into = (size_t)(piece->address + start - g->rule->old_phase) % alignment;
            if (start < taken_up_to + into)
                continue;
            take_sites(g, one_by_one, start - into, 1);
            taken_up_to = start - into + 4;
        }
    }
}

static vdiff_status gather(vd_walk *walk, const vd_shift_map *map, const vd_shift_rule *rule,
                           vd_samples *samples, void (*take)(gathering *))
{
    gathering g = {.rule = rule, .cpu = walk->cpu, .samples = samples};
    vd_piece *const piece = &g.piece;
    samples->count = 0;
    samples->thinning = 0;
    for (vd_walk_start(walk, rule->start, rule->end); vd_walk_next(walk, piece);) {
        vd_walk_read(walk, piece);
        g.predicted = piece->old_bytes;
        if (vd_shift_touches(map, piece->address, piece->position, piece->length)) {
            memcpy(g.canvas, piece->old_bytes, piece->length);
            vd_shift_predict(map, walk->cpu, piece->old_bytes, piece->address, piece->position,
                             piece->length, g.canvas);
            g.predicted = g.canvas;
        }
        take(&g);
    }
    return vd_walk_status(walk);
}

vdiff_status vd_gather_sites(vd_walk *walk, const vd_shift_map *map, const vd_shift_rule *rule,
                             vd_samples *samples)
{
    return gather(walk, map, rule, samples, take_all);
}

vdiff_status vd_gather_misses(vd_walk *walk, const vd_shift_map *map, const vd_shift_rule *rule,
                              vd_samples *samples)
{
    return gather(walk, map, rule, samples, take_misses);
}

/* Bins follow the signed order of values, four to a power of two. */
static size_t value_bin(uint32_t value)
{
    const uint32_t size = value >> 31 ? ~value : value;
    const unsigned dropped = vd_bit_width(size >> 3);
    const size_t rank = 4 * dropped + (size >> dropped);
    return value >> 31 ? VALUE_BINS / 2 - 1 - rank : VALUE_BINS / 2 + rank;
}

static uint32_t bin_start(size_t bin)
{
    const uint32_t rank =
        (uint32_t)(bin < VALUE_BINS / 2 ? VALUE_BINS / 2 - bin : bin - VALUE_BINS / 2);
    const uint32_t size = rank < 8 ? rank : (4 + rank % 4) << (rank / 4 - 1);
    return bin < VALUE_BINS / 2 ? 0 - size : size;
}

/* Finds the bins from `from` to `to` that have the greatest sum, and returns that. */
static int64_t best_interval(const int32_t *bins, size_t count, size_t *from, size_t *to)
{
    int64_t best = 0;
    int64_t sum = 0;
    *from = *to = 0;
    for (size_t start = 0, i = 0; i < count; i++) {
        if (sum <= 0) {
            sum = 0;
            start = i;
        }
        sum += bins[i];
        if (sum > best) {
            best = sum;
            *from = start;
            *to = i + 1;
        }
    }
    return best;
}

static void narrow_contexts(vd_shift_rule *rule, const vd_samples *samples)
{
    int32_t gains[VD_CONTEXTS] = {0};
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++)
        gains[s->context] += s->gain != 0 && vd_rule_takes(rule, s) ? s->gain : 0;
    for (size_t i = 0; i < VD_CONTEXTS; i++)
        rule->contexts[i] = gains[i] > 0;
}

static void narrow_values(vd_shift_rule *rule, const vd_samples *samples)
{
    int32_t gains[VALUE_BINS] = {0};
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        if (s->gain != 0 && vd_rule_takes(rule, s))
            gains[value_bin(s->old_value)] += s->gain;
    }
    size_t from = 0;
    size_t to = 0;
    if (best_interval(gains, VALUE_BINS, &from, &to) > 0) {
        rule->low = bin_start(from);
        rule->width = bin_start(to) - 1 - rule->low;
    }
}

static int64_t narrow_place(vd_shift_rule *rule, const vd_samples *samples)
{
    int32_t gains[PLACE_BINS] = {0};
    const unsigned bits = vd_max32(10, vd_bit_width((rule->end - rule->start) / PLACE_BINS));
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        if (s->gain != 0 && vd_rule_takes(rule, s))
            gains[(uint64_t)(s->position - (uint32_t)rule->start) >> bits] += s->gain;
    }
    size_t from = 0;
    size_t to = 0;
    const int64_t sum = best_interval(gains, PLACE_BINS, &from, &to);
    rule->end = vd_min64(rule->end, rule->start + ((uint64_t)to << bits));
    rule->start += (uint64_t)from << bits;
    return sum;
}

int64_t vd_narrow_rule(vd_shift_rule *rule, const vd_samples *samples)
{
    narrow_values(rule, samples);
    narrow_contexts(rule, samples);
    return narrow_place(rule, samples);
}
