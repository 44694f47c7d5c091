/* The stored form of a map, as doc/shift-map.md gives it. Each code_ function serves both
 * directions: it takes what to encode, and returns or fills in what was coded. */
#include "codec/range.h"
#include "shift/arch/arch.h"

#include <stdlib.h>

#define RECENT_BITS 4
#define RECENT (1U << RECENT_BITS)
#define GRAIN_BITS 5
#define ROUNDNESS_LEVELS 6

/* What the range before was. */
enum {
    AFTER_NOTHING,
    AFTER_REPEAT,
    AFTER_CHANGE,
    AFTER_KINDS
};

typedef struct map_coder {
    vd_range range;
    vd_number_model count, place, class, field;

    vd_bit_model same[4];
    vd_bit_model context[VD_MAX_CLASSES][4];
    vd_shift_rule last_rule[VD_MAX_CLASSES];

    vd_bit_model nothing[AFTER_KINDS];
    vd_bit_model source[AFTER_KINDS][RECENT];
    vd_bit_model changed[3];
    vd_bit_model roundness[2][8];
    vd_bit_model negative[2];
    vd_number_model change[2][ROUNDNESS_LEVELS];
    vd_bit_model grain[AFTER_KINDS][1 << GRAIN_BITS];
    vd_number_model steps[1 << GRAIN_BITS];
    uint32_t recent[RECENT];
    unsigned after;
} map_coder;

static uint32_t magnitude(uint32_t difference)
{
    return difference >> 31 ? 0 - difference : difference;
}

static unsigned roundness_of(uint32_t change)
{
    return (unsigned)__builtin_ctz(change | 1U << (ROUNDNESS_LEVELS - 1));
}

/* The recent shift from which `shift` is likely the cheapest to code. */
static unsigned nearest_recent(const map_coder *coder, uint32_t shift)
{
    unsigned best = 0;
    unsigned lowest = UINT32_MAX;
    for (unsigned i = 0; i < RECENT; i++) {
        const uint32_t change = magnitude(shift - coder->recent[i]);
        const unsigned cost = 2 * vd_bit_width(i) + (i > 0) +
                              (change ? 3 + vd_bit_width(change) - roundness_of(change) / 2 : 0);
        if (cost < lowest) {
            lowest = cost;
            best = i;
        }
    }
    return best;
}

/* A difference that is not zero. */
static uint32_t code_change(map_coder *coder, bool from_older, uint32_t change)
{
    vd_range *const range = &coder->range;
    const unsigned roundness =
        vd_min32(vd_range_tree(range, coder->roundness[from_older], 3, roundness_of(change)),
                 ROUNDNESS_LEVELS - 1);
    const unsigned negative = vd_range_bit(range, &coder->negative[from_older], change >> 31);
    /* Below the last level, the bit above the zeros is known to be set. */
    const unsigned unit = roundness + (roundness < ROUNDNESS_LEVELS - 1);
    const uint32_t least = UINT32_C(1) << roundness;
    const uint64_t units = vd_range_number(range, &coder->change[from_older][roundness],
                                           (magnitude(change) - least) >> unit);
    const uint32_t size = least + ((uint32_t)units << unit);
    return negative ? 0 - size : size;
}

static uint32_t code_shift(map_coder *coder, uint32_t shift)
{
    vd_range *const range = &coder->range;
    if (vd_range_bit(range, &coder->nothing[coder->after], shift == VD_NO_SHIFT)) {
        coder->after = AFTER_NOTHING;
        return VD_NO_SHIFT;
    }
    const unsigned source = vd_range_tree(range, coder->source[coder->after], RECENT_BITS,
                                          range->output != NULL ? nearest_recent(coder, shift) : 0);
    const uint32_t from = coder->recent[source];
    const unsigned changed = vd_range_bit(
        range, &coder->changed[source > 0 ? 2 : coder->after != AFTER_NOTHING], shift != from);
    shift = changed ? from + code_change(coder, source > 0, shift - from) : from;
    memmove(coder->recent + 1, coder->recent, (changed ? RECENT - 1 : source) * sizeof shift);
    coder->recent[0] = shift;
    coder->after = changed ? AFTER_CHANGE : AFTER_REPEAT;
    return shift;
}

/* A start is an odd multiple of 2^grain, counted from the first one after `previous`. The fitter
 * has room to choose round ones. The result may be too large. */
static uint64_t code_start(map_coder *coder, uint32_t previous, uint32_t start)
{
    const unsigned grain = vd_range_tree(&coder->range, coder->grain[coder->after], GRAIN_BITS,
                                         (unsigned)__builtin_ctz(start | 1U << 31));
    const uint64_t first = (((uint64_t)previous >> grain) + 1) | 1;
    const uint64_t steps =
        vd_range_number(&coder->range, &coder->steps[grain], ((start >> grain) - first) / 2);
    return steps > UINT32_MAX >> grain ? UINT64_MAX : (first + 2 * steps) << grain;
}

static uint32_t code_signed(map_coder *coder, uint32_t value)
{
    const uint32_t folded = value << 1 ^ (0 - (value >> 31));
    return (uint32_t)vd_unzigzag((uint32_t)vd_range_number(&coder->range, &coder->field, folded));
}

/* False if the starts do not rise, below 2^32. */
static bool code_ranges(map_coder *coder, const vd_shift_table *from, vd_shift_table *to)
{
    uint32_t previous = 0;
    coder->after = AFTER_NOTHING;
    for (uint32_t i = 0; i < from->count; i++) {
        const vd_shift_range given = from->ranges[i];
        const uint64_t start = i == 0
                                   ? code_signed(coder, given.start - VD_KEY_ORIGIN) + VD_KEY_ORIGIN
                                   : code_start(coder, previous, given.start);
        if (start > UINT32_MAX)
            return false;
        previous = (uint32_t)start;
        const uint32_t shift = i + 1 < from->count ? code_shift(coder, given.shift) : VD_NO_SHIFT;
        if (to != NULL)
            to->ranges[i] = (vd_shift_range){previous, shift};
    }
    return true;
}

/* Two fields that are often those of the last rule of the class. */
static void code_pair(map_coder *coder, unsigned pair, uint32_t *first, uint32_t *second,
                      uint32_t last_first, uint32_t last_second)
{
    const bool same = vd_range_bit(&coder->range, &coder->same[pair],
                                   *first == last_first && *second == last_second);
    *first = same ? last_first : code_signed(coder, *first);
    *second = same ? last_second : code_signed(coder, *second);
}

/* All that follows the class. */
static void code_rule(map_coder *coder, vd_shift_rule *rule)
{
    vd_range *const range = &coder->range;
    vd_shift_rule *const last = &coder->last_rule[rule->class->number];
    rule->table =
        (uint32_t)vd_min64(vd_range_number(range, &coder->count, rule->table), VD_MAX_TABLES);
    code_pair(coder, 0, &rule->old_phase, &rule->new_phase, last->old_phase, last->new_phase);
    code_pair(coder, 1, &rule->low, &rule->width, last->low, last->width);
    code_pair(coder, 2, &rule->bias, &rule->drift, last->bias, last->drift);
    const bool same = vd_range_bit(range, &coder->same[3],
                                   !memcmp(rule->contexts, last->contexts, sizeof last->contexts));
    bool previous = false;
    for (unsigned i = 0; i < VD_CONTEXTS; i++) {
        vd_bit_model *const model =
            &coder->context[rule->class->number][2 * last->contexts[i] + previous];
        previous = same ? last->contexts[i] : vd_range_bit(range, model, rule->contexts[i]);
        rule->contexts[i] = previous;
    }
    *last = *rule;
}

/* A distance in NEW, which is most often a whole number of KiB. */
static uint64_t code_distance(map_coder *coder, uint64_t distance)
{
    const uint64_t turned = distance % VD_KIB == 0 ? distance / VD_KIB * 2 : distance * 2 + 1;
    const uint64_t coded = vd_range_number(&coder->range, &coder->place, turned);
    return coded & 1 ? coded / 2 : vd_min64(coded / 2, UINT64_MAX / 2 / VD_KIB) * VD_KIB;
}

vdiff_status vd_shift_store(const vd_shift_map *map, vd_buffer *stored)
{
    map_coder *const coder = calloc(1, sizeof *coder);
    if (coder == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_range *const range = &coder->range;
    vd_range_start_encoding(range, stored);
    const size_t zone_count = VD_ITEM_COUNT(&map->zones, vd_shift_zone);
    const size_t table_count = VD_ITEM_COUNT(&map->tables, vd_shift_table);
    vd_range_number(range, &coder->count, zone_count);
    uint64_t floor = 0;
    for (size_t i = 0; i < zone_count; i++) {
        const vd_shift_zone *const zone = VD_ITEMS(&map->zones, vd_shift_zone) + i;
        vd_range_number(range, &coder->count, zone->rule_count - 1);
        for (size_t k = 0; k < zone->rule_count; k++) {
            vd_shift_rule rule = VD_ITEMS(&map->rules, vd_shift_rule)[zone->first_rule + k];
            vd_range_number(range, &coder->class, rule.class->number);
            code_rule(coder, &rule);
            code_distance(coder, rule.start - floor);
            code_distance(coder, rule.end - rule.start);
        }
        floor = zone->end;
    }
    vd_range_number(range, &coder->count, table_count);
    for (size_t i = 0; i < table_count; i++) {
        const vd_shift_table *const table = VD_ITEMS(&map->tables, vd_shift_table) + i;
        vd_range_number(range, &coder->count, table->count);
        code_ranges(coder, table, NULL);
    }
    vd_range_finish_encoding(range);
    free(coder);
    return vd_buffer_status(stored);
}

static vdiff_status load_zone(vdiff_context *context, map_coder *coder, vd_shift_map *map,
                              uint64_t floor)
{
    const uint64_t last = vd_range_number(&coder->range, &coder->count, 0);
    if (last >= VD_MAX_ZONE_RULES ||
        VD_ITEM_COUNT(&map->rules, vd_shift_rule) + last >= VD_MAX_RULES)
        return vd_damaged(context, "a shift map has too many rules");
    unsigned far_rules = 0;
    for (uint64_t i = 0; i <= last; i++) {
        vd_shift_rule rule = {
            .class = vd_class_numbered(vd_range_number(&coder->range, &coder->class, 0))};
        if (rule.class == NULL)
            return vd_fail(context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH,
                           "the patch predicts a kind of reference that this version does not "
                           "know; use a newer vpatch");
        if (rule.class->extra_margin > 0 && ++far_rules > VD_MAX_ZONE_FAR_RULES)
            return vd_damaged(context, "a shift map has too many rules for literal pools");
        code_rule(coder, &rule);
        rule.start = floor + code_distance(coder, 0);
        rule.end = rule.start + code_distance(coder, 0);
        if (rule.start > INT64_MAX || rule.end > INT64_MAX)
            return vd_damaged(context, "a shift map's rule lies outside any file");
        VD_TRY(vd_map_add_rule(map, &rule, i == 0));
    }
    return VDIFF_OK;
}

static vdiff_status load_tables(vdiff_context *context, map_coder *coder, vd_shift_map *map)
{
    const uint64_t table_count = vd_range_number(&coder->range, &coder->count, 0);
    if (table_count > VD_MAX_TABLES)
        return vd_damaged(context, "a shift map has too many tables");
    for (size_t i = 0; i < VD_ITEM_COUNT(&map->rules, vd_shift_rule); i++) {
        if (VD_ITEMS(&map->rules, vd_shift_rule)[i].table >= table_count)
            return vd_damaged(context, "a shift map's rule names a missing table");
    }
    uint64_t room = VD_MAX_RANGES;
    for (size_t i = 0; i < table_count; i++) {
        const uint64_t count = vd_range_number(&coder->range, &coder->count, 0);
        if (count > room)
            return vd_damaged(context, "a shift map has too many ranges");
        room -= count;
        VD_TRY(vd_map_add_table(map, &(vd_shift_table){0}));
        vd_shift_table *const table = VD_ITEMS(&map->tables, vd_shift_table) + i;
        VD_TRY(vd_table_allocate(table, (uint32_t)count));
        if (!code_ranges(coder, table, table))
            return vd_damaged(context, "a shift map's range starts past the last key");
        VD_TRY(vd_table_index(table));
    }
    return VDIFF_OK;
}

static vdiff_status load_map(vdiff_context *context, map_coder *coder, vd_shift_map *map)
{
    const uint64_t zone_count = vd_range_number(&coder->range, &coder->count, 0);
    uint64_t floor = 0;
    for (size_t i = 0; i < zone_count; i++) {
        VD_TRY(load_zone(context, coder, map, floor));
        floor = VD_ITEMS(&map->zones, vd_shift_zone)[i].end;
    }
    return load_tables(context, coder, map);
}

vdiff_status vd_shift_load(vdiff_context *context, const uint8_t *stored, size_t size,
                           vd_shift_map **map)
{
    map_coder *const coder = calloc(1, sizeof *coder);
    *map = calloc(1, sizeof **map);
    vdiff_status status = VDIFF_ERROR_MEMORY;
    if (coder != NULL && *map != NULL) {
        vd_range_start_decoding(&coder->range, stored, size);
        status = load_map(context, coder, *map);
    }
    free(coder);
    if (status != VDIFF_OK) {
        vd_shift_free(*map);
        *map = NULL;
    }
    return status;
}
