/* The rules for values that no opcode announces. A table of records mixes offsets of several kinds
 * with plain numbers, so rules are found one at a time from the misses: take those of the commonest
 * context, find the reading of them that explains the most, spread that rule to wherever else it
 * explains misses, and keep it where it corrects more references than it spoils. */
#include "shift/fit/bias.h"
#include "shift/fit/fitter.h"

#define LEAST_MISSES 12
/* What a reference that the draft explains is worth, beside one that a table of its own does. */
#define SHARING_EIGHTHS 12
/* How many misses that a table gets wrong are outweighed by one that it explains. */
#define DRAFT_HIT_WEIGHT 8
#define LEAST_SHARED_SHIFTS 3
#define OWN_HIT_WEIGHT 2
/* In bits for each range. Changes in a table are regular, and cost less than those in code. */
#define OWN_SURCHARGE 12
#define DRIFT_SLOTS 64

typedef struct candidate {
    vd_shift_rule rule;
    bool shares;
    vd_curve curve; /* unless it shares the common table */
    int64_t score;
} candidate;

static const vd_shift_table *table_of(const vd_fitter *fitter, const candidate *p)
{
    return p->shares ? &fitter->draft.table : &p->curve.table;
}

static size_t cast_votes(vd_fitter *fitter, const vd_shift_rule *rule, const vd_samples *samples)
{
    size_t count = 0;
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        if (vd_rule_takes(rule, s))
            fitter->votes[count++] = vd_sample_vote(rule, s);
    }
    return count;
}

static vdiff_status fit_own_table(vd_fitter *fitter, candidate *p, const vd_samples *samples)
{
    /* The common table keeps at least half of the ranges. */
    VD_TRY(vd_fit_curve(
        &p->curve, fitter->votes, cast_votes(fitter, &p->rule, samples), fitter->scratch,
        (vd_curve_terms){.most_ranges = fitter->most_ranges / 2 - fitter->own_ranges,
                         .surcharge = OWN_SURCHARGE}));
    p->score = p->curve.score;
    return VDIFF_OK;
}

static unsigned slot_of(uint32_t shift)
{
    return (shift * UINT32_C(0x9E3779B1) >> 26) % DRIFT_SLOTS;
}

/* The amount by which the votes most often differ from the table, if any is common. */
static uint32_t usual_drift(const vd_shift_table *table, const vd_vote *votes, size_t count)
{
    uint32_t drifts[DRIFT_SLOTS] = {0};
    uint32_t leads[DRIFT_SLOTS] = {0};
    for (const vd_vote *vote = votes; vote < votes + count; vote++) {
        const uint32_t shift = vd_table_shift(table, vote->key);
        if (shift == VD_NO_SHIFT)
            continue;
        const uint32_t drift = vote->shift - shift;
        const size_t slot = slot_of(drift);
        if (leads[slot] == 0)
            drifts[slot] = drift;
        leads[slot] = drifts[slot] == drift ? leads[slot] + 1 : leads[slot] - 1;
    }
    size_t best = 0;
    for (size_t slot = 1; slot < DRIFT_SLOTS; slot++)
        best = leads[slot] > leads[best] ? slot : best;
    return drifts[best];
}

static void keep_better(candidate *best, candidate *other)
{
    if (other->score > best->score) {
        const candidate worse = *best;
        *best = *other;
        *other = worse;
    }
    vd_curve_free(&other->curve);
}

static void try_sharing(vd_fitter *fitter, const vd_shift_rule *initial, uint32_t bias,
                        candidate *best)
{
    const vd_shift_table *const table = &fitter->draft.table;
    candidate p = {.rule = *initial, .shares = true};
    p.rule.bias = bias;
    const size_t count = cast_votes(fitter, &p.rule, &fitter->misses);
    p.rule.drift = usual_drift(table, fitter->votes, count);
    uint64_t shifts_seen = 0;
    int64_t hits = 0;
    for (const vd_vote *vote = fitter->votes; vote < fitter->votes + count; vote++) {
        const bool hit = vd_table_shift(table, vote->key) == vote->shift - p.rule.drift;
        shifts_seen |= (uint64_t)hit << slot_of(vote->shift);
        hits += hit;
    }
    /* Some drift makes any table explain one shift. Several show the same movement, and then the
     * draft and these references will improve each other. */
    if (__builtin_popcountll(shifts_seen) >= LEAST_SHARED_SHIFTS)
        p.score = hits * VD_CORRECTION_BITS * SHARING_EIGHTHS / 8;
    keep_better(best, &p);
}

/* An offset needs no bias, unless it has only 31 bits, as in ARM's unwind tables. Then a negative
 * one seems to reach 2 GiB on. */
static uint32_t offset_bias(const vd_curve *curve)
{
    const vd_shift_table *const table = &curve->table;
    return table->count > 1 && table->ranges[table->count / 2].start < VD_KEY_ORIGIN / 2
               ? VD_KEY_ORIGIN
               : 0;
}

static vdiff_status try_class(vd_fitter *fitter, const vd_shift_rule *initial, candidate *best)
{
    candidate own = {.rule = *initial};
    vdiff_status status = fit_own_table(fitter, &own, &fitter->misses);
    if (status == VDIFF_OK && initial->class->direction == VD_FORWARD)
        try_sharing(fitter, initial, offset_bias(&own.curve), best);
    if (status == VDIFF_OK && initial->class->direction == VD_ABSOLUTE) {
        uint32_t bias = 0;
        bool found = false;
        try_sharing(fitter, initial, fitter->last_bias, best);
        status = vd_find_bias(&own.curve, &fitter->draft_steps, &bias, &found);
        if (found && bias != fitter->last_bias)
            try_sharing(fitter, initial, bias, best);
    }
    keep_better(best, &own);
    return status;
}

static vdiff_status try_readings(vd_fitter *fitter, vd_shift_rule initial, candidate *best)
{
    for (; initial.class != NULL; initial.class = initial.class->next_reading)
        VD_TRY(try_class(fitter, &initial, best));
    return VDIFF_OK;
}

/* Widens the rule from its one context to wherever it explains a fair part of the misses, and
 * returns how many those are. */
static int64_t spread(vd_fitter *fitter, candidate *p)
{
    const vd_shift_table *const table = table_of(fitter, p);
    vd_shift_rule *const rule = &p->rule;
    vd_samples *const misses = &fitter->misses;
    const int hit_weight = p->shares ? DRAFT_HIT_WEIGHT : OWN_HIT_WEIGHT;
    for (vd_sample *s = misses->items; s < misses->items + misses->count; s++) {
        const vd_vote vote = vd_sample_vote(rule, s);
        const uint32_t shift = vd_table_shift(table, vote.key);
        s->gain = (int8_t)(shift == vote.shift ? hit_weight : -(shift != VD_NO_SHIFT));
    }
    vd_narrow_values(rule, misses);
    memset(rule->contexts, true, sizeof rule->contexts);
    vd_narrow_contexts(rule, misses);
    rule->low = 0;
    rule->width = UINT32_MAX;
    vd_narrow_values(rule, misses);
    vd_narrow_place(rule, misses);
    int64_t hits = 0;
    for (const vd_sample *s = misses->items; s < misses->items + misses->count; s++)
        hits += s->gain > 0 && vd_rule_takes(rule, s);
    return hits;
}

/* Narrows the rule by what it does to all of its references. Returns how many more are right. */
static int64_t prune(vd_fitter *fitter, candidate *p)
{
    const vd_shift_table *const table = table_of(fitter, p);
    vd_samples *const samples = &fitter->samples;
    for (vd_sample *s = samples->items; s < samples->items + samples->count; s++)
        s->gain = (int8_t)vd_vote_gain(table, vd_sample_vote(&p->rule, s));
    vd_narrow_contexts(&p->rule, samples);
    vd_narrow_values(&p->rule, samples);
    return vd_narrow_place(&p->rule, samples);
}

static vdiff_status settle_shared(vd_fitter *fitter, const vd_area *area, candidate *p, bool *added)
{
    p->score = prune(fitter, p) * VD_CORRECTION_BITS;
    *added = p->score > VD_RULE_BITS;
    if (!*added)
        return VDIFF_OK;
    if (p->rule.class->direction == VD_ABSOLUTE)
        fitter->last_bias = p->rule.bias;
    vd_fitter_share_votes(fitter, &p->rule, 0);
    return vd_fitter_add_rule(fitter, area, &p->rule);
}

static vdiff_status settle_own(vd_fitter *fitter, const vd_area *area, candidate *p, bool *added)
{
    VD_TRY(fit_own_table(fitter, p, &fitter->samples));
    prune(fitter, p);
    VD_TRY(fit_own_table(fitter, p, &fitter->samples));
    *added = p->score > VD_RULE_BITS;
    if (!*added)
        return VDIFF_OK;
    fitter->own_score += p->score - VD_RULE_BITS;
    fitter->own_ranges += p->curve.table.count;
    p->rule.table = (uint32_t)VD_ITEM_COUNT(&fitter->map->tables, vd_shift_table);
    VD_TRY(vd_map_add_table(fitter->map, &p->curve.table));
    return vd_fitter_add_rule(fitter, area, &p->rule);
}

/* Drops the misses that the rule takes; with a table, only those that it corrects. */
static void forget_misses(vd_samples *misses, const vd_shift_rule *rule,
                          const vd_shift_table *table)
{
    size_t kept = 0;
    for (const vd_sample *s = misses->items; s < misses->items + misses->count; s++) {
        if (!vd_rule_takes(rule, s) ||
            (table != NULL && vd_vote_gain(table, vd_sample_vote(rule, s)) <= 0))
            misses->items[kept++] = *s;
    }
    misses->count = kept;
}

/* Whether `fixes` among the misses are worth a scan of the rule's part of NEW. */
static bool promising(const vd_fitter *fitter, const vd_shift_rule *rule, int64_t fixes)
{
    return fixes >= LEAST_MISSES && ((uint64_t)fixes << fitter->misses.thinning) >=
                                        (rule->end - rule->start) / fitter->effort->bytes_per_fix;
}

static void forget_settled(vd_fitter *fitter, const vd_shift_rule *rule)
{
    const vd_shift_table *const table =
        VD_ITEMS(&fitter->map->tables, vd_shift_table) + rule->table;
    forget_misses(&fitter->misses, rule, rule->table == VD_COMMON_TABLE ? NULL : table);
}

static vdiff_status attempt(vd_fitter *fitter, const vd_area *area, const vd_shift_rule *initial,
                            candidate *p)
{
    bool added = false;
    VD_TRY(try_readings(fitter, *initial, p));
    const int64_t fixes = p->score / VD_CORRECTION_BITS >= LEAST_MISSES ? spread(fitter, p) : 0;
    if (promising(fitter, &p->rule, fixes)) {
        VD_TRY(vd_gather_references(fitter->walks, fitter->map, &p->rule, &fitter->samples));
        VD_TRY((p->shares ? settle_shared : settle_own)(fitter, area, p, &added));
    }
    const size_t before = fitter->misses.count;
    if (added)
        forget_settled(fitter, &p->rule);
    if (before - fitter->misses.count < LEAST_MISSES)
        forget_misses(&fitter->misses, initial, NULL);
    return VDIFF_OK;
}

/* Narrows an open rule to the context with the most misses, and returns how many it has. */
static size_t choose_context(const vd_samples *misses, vd_shift_rule *initial)
{
    size_t counts[VD_CONTEXTS] = {0};
    for (size_t i = 0; i < misses->count; i++)
        counts[misses->items[i].context]++;
    size_t best = 0;
    for (size_t i = 1; i < VD_CONTEXTS; i++)
        best = counts[i] > counts[best] ? i : best;
    for (size_t i = 0; i < VD_CONTEXTS; i++)
        initial->contexts[i] = i == best;
    return counts[best];
}

static vdiff_status search_class(vd_fitter *fitter, const vd_area *area, const vd_class *class)
{
    vd_shift_rule initial = vd_open_rule(area, class);
    VD_TRY(vd_gather_misses(fitter->walks, fitter->map, &initial, &fitter->misses));
    for (unsigned i = 0; i < fitter->effort->attempts && vd_fitter_has_room(fitter, area) &&
                         choose_context(&fitter->misses, &initial) >= LEAST_MISSES;
         i++) {
        candidate p = {.rule = initial};
        const vdiff_status status = attempt(fitter, area, &initial, &p);
        vd_curve_free(&p.curve);
        VD_TRY(status);
    }
    return VDIFF_OK;
}

static vdiff_status search_arch(vd_fitter *fitter, const vd_area *area, const vd_arch *arch)
{
    for (size_t i = 0; i < VD_MAX_ARCH_CLASSES && arch->values[i] != NULL; i++)
        VD_TRY(search_class(fitter, area, arch->values[i]));
    return arch->data != NULL ? search_arch(fitter, area, arch->data) : VDIFF_OK;
}

vdiff_status vd_add_value_rules(vd_fitter *fitter, const vd_area *area)
{
    return search_arch(fitter, area, area->arch);
}
