/* Narrowing a rule. Each sample has a gain; they are summed in bins of context, value or place, and
 * the rule keeps the contexts that gain, or the interval with the greatest sum (Kadane's method).
 */
#include "shift/fit/samples.h"

#define VALUE_BINS 256
#define PLACE_BINS 2048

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

void vd_narrow_contexts(vd_shift_rule *rule, const vd_samples *samples)
{
    int64_t gains[VD_CONTEXTS] = {0};
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++)
        gains[s->context] += vd_rule_takes(rule, s) ? s->gain * VD_LOOKUPS_PER_GAIN - 1 : 0;
    for (size_t i = 0; i < VD_CONTEXTS; i++)
        rule->contexts[i] = gains[i] > 0;
}

void vd_narrow_values(vd_shift_rule *rule, const vd_samples *samples)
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

int64_t vd_narrow_place(vd_shift_rule *rule, const vd_samples *samples)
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
