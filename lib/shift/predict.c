/* Applying a map. Every reference is worked out from OLD and stored over what is there, rule after
 * rule and from the last reference to the first, so the outcome for a byte is the same wherever the
 * mend is cut. */
#include "shift/predict.h"

#include "shift/class.h"

/* How much is predicted at a time, so that every rule finds it in the processor's cache. */
#define PIECE (2 * VD_SCAN_BATCH - VD_SHIFT_MARGIN)

/* The part of a mend that one rule covers. */
typedef struct output {
    const uint8_t *old_bytes;
    uint8_t *predicted;
    ptrdiff_t length;
    uint32_t address;
    uint32_t offset; /* of the diagonal: address minus position */
} output;

/* Leaves out the bytes that fall outside. */
static VD_ALWAYS_INLINE void store(const output *part, ptrdiff_t at, uint32_t word, ptrdiff_t size)
{
    if (size == 4 && at >= 0 && at + 4 <= part->length) {
        vd_store32(part->predicted + at, word);
        return;
    }
    for (ptrdiff_t i = at; i < at + size; i++, word >>= 8) {
        if (i >= 0 && i < part->length)
            part->predicted[i] = (uint8_t)word;
    }
}

/* Takes copies, which the compiler then need not read again after each store. */
static void rewrite(const vd_shift_rule *rule, vd_shift_table table, output part, ptrdiff_t first,
                    const vd_reference *references, size_t count)
{
    const vd_class class = *rule->class;
    const uint32_t bias = rule->bias + VD_KEY_ORIGIN;
    const uint32_t drift = rule->drift + (class.direction != VD_ABSOLUTE ? part.offset : 0);
    const uint32_t address_to_pc = 0 - part.offset - rule->new_phase;
    while (count-- > 0) {
        const vd_reference reference = references[count];
        const ptrdiff_t at = first + reference.at;
        const uint32_t address = part.address + (uint32_t)at;
        const uint32_t shift =
            vd_table_shift(&table, vd_target(&class, address, reference.value) + bias);
        if (shift == VD_NO_SHIFT)
            continue;
        const uint32_t move = class.direction == VD_BACKWARD ? 0 - shift - drift : shift + drift;
        const vd_moved moved = {reference, part.old_bytes + at, address + address_to_pc};
        const vd_encoding words = class.encode(&moved, reference.value + move);
        store(&part, at, words.own, class.halfword ? 2 : 4);
        if (reference.partner != 0)
            store(&part, at + reference.partner, words.partner, 4);
    }
}

static void apply_rule(const vd_shift_rule *rule, const vd_shift_table *table, const vd_cpu *cpu,
                       const output *part)
{
    vd_reference references[VD_SCAN_BATCH];
    /* A reference that starts this far before the part can still reach into it. */
    const ptrdiff_t reach = rule->class->paired ? VD_PAIR_REACH + 3 : 3;
    for (ptrdiff_t first = part->length; first > -reach;) {
        const size_t places = vd_min_size((uint64_t)(first + reach), VD_SCAN_BATCH);
        first -= (ptrdiff_t)places;
        const vd_scan scan = {rule, cpu, part->old_bytes + first, part->address + (uint32_t)first,
                              places};
        rewrite(rule, *table, *part, first, references, rule->class->find(&scan, references));
    }
}

/* The index of the first zone that ends after `position`, or the number of zones. */
static size_t find_zone(const vd_shift_map *map, uint64_t position)
{
    const vd_shift_zone *const zones = VD_ITEMS(&map->zones, vd_shift_zone);
    size_t low = 0;
    for (size_t high = VD_ITEM_COUNT(&map->zones, vd_shift_zone); low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (zones[middle].end <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool zone_starts_before(const vd_shift_map *map, size_t zone, uint64_t position)
{
    return zone < VD_ITEM_COUNT(&map->zones, vd_shift_zone) &&
           VD_ITEMS(&map->zones, vd_shift_zone)[zone].start < position;
}

bool vd_shift_touches(const vd_shift_map *map, uint64_t position, size_t length)
{
    return zone_starts_before(map, find_zone(map, position), position + length);
}

void vd_shift_predict(const vd_shift_map *map, const vd_cpu *cpu, const uint8_t *old_bytes,
                      uint64_t address, uint64_t position, size_t length, uint8_t *predicted)
{
    for (size_t i = find_zone(map, position); zone_starts_before(map, i, position + length); i++) {
        const vd_shift_zone *const zone = VD_ITEMS(&map->zones, vd_shift_zone) + i;
        const vd_shift_rule *const rules = VD_ITEMS(&map->rules, vd_shift_rule) + zone->first_rule;
        for (const vd_shift_rule *rule = rules; rule < rules + zone->rule_count; rule++) {
            const size_t from = vd_min_size(vd_saturating_sub(rule->start, position), length);
            const size_t to = vd_min_size(vd_saturating_sub(rule->end, position), length);
            if (from >= to)
                continue;
            const output part = {old_bytes + from, predicted + from, (ptrdiff_t)(to - from),
                                 (uint32_t)(address + from), (uint32_t)(address - position)};
            apply_rule(rule, VD_ITEMS(&map->tables, vd_shift_table) + rule->table, cpu, &part);
        }
    }
}

void vd_shift_read(const vd_shift_map *map, vd_cache *old_version, uint64_t address,
                   uint64_t position, size_t length, uint8_t *predicted)
{
    for (size_t done = 0, size; done < length; done += size) {
        if (map == NULL || !vd_shift_touches(map, position + done, length - done)) {
            vd_cache_read(old_version, address + done, predicted + done, length - done);
            return;
        }
        size = vd_min_size(length - done, PIECE);
        const uint8_t *const old_bytes =
            vd_view_with_margins(old_version, address + done, size, map->extra_margin);
        memcpy(predicted + done, old_bytes, size);
        vd_shift_predict(map, old_version->input->context->cpu, old_bytes, address + done,
                         position + done, size, predicted + done);
    }
}
