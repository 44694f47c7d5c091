/* Applying a map. Every site is worked out from OLD and written over what is there, rule after rule
 * and from the last site to the first, so the outcome for a byte is the same wherever the mend is
 * cut. */
#include "shift/sites.h"

/* How much is predicted at a time, so that every rule finds it in the processor's cache. */
#define PIECE (16 * VD_KIB)

/* A part of a mend. */
typedef struct canvas {
    const uint8_t *old_bytes;
    uint8_t *predicted;
    ptrdiff_t length;
    uint32_t address;
    uint32_t diagonal; /* position minus address */
} canvas;

static VD_ALWAYS_INLINE void paint(const canvas *part, ptrdiff_t at, uint32_t word)
{
    if (at >= 0 && at + 4 <= part->length) {
        vd_store32(part->predicted + at, word);
        return;
    }
    for (ptrdiff_t i = at; i < at + 4; i++, word >>= 8) {
        if (i >= 0 && i < part->length)
            part->predicted[i] = (uint8_t)word;
    }
}

static void paint_page(const canvas *part, const vd_shift_rule *rule, ptrdiff_t at,
                       unsigned partner, uint32_t value)
{
    const uint32_t position = part->address + (uint32_t)at + part->diagonal;
    const uint32_t way = value + vd_page_offset(position, rule->new_phase);
    const uint32_t pages = ((way / VD_PAGE) ^ 0x80000) - 0x80000;
    const uint32_t adrp = vd_load32(part->old_bytes + at) & 0x9F00001F;
    paint(part, at, adrp | (pages & 3) << 29 | (pages >> 2 & 0x7FFFF) << 5);
    if (partner != 0) {
        const uint32_t user = vd_load32(part->old_bytes + at + partner);
        const uint32_t offset = way % VD_PAGE >> vd_offset_scale(user);
        paint(part, at + (ptrdiff_t)partner, (user & 0xFFC003FF) | offset << 10);
    }
}

static VD_ALWAYS_INLINE void paint_sites(vd_site_class class, const vd_shift_rule *rule,
                                         vd_shift_table table, canvas part, ptrdiff_t first,
                                         const vd_site *sites, size_t count)
{
    const int direction = vd_class_direction(class);
    const uint32_t bias = rule->bias + VD_KEY_ORIGIN;
    const uint32_t drift = rule->drift - (direction != 0 ? part.diagonal : 0);
    while (count-- > 0) {
        const vd_site *const site = &sites[count];
        const ptrdiff_t at = first + site->at;
        const uint32_t target = vd_site_target(class, part.address + (uint32_t)at, site->value);
        const uint32_t shift = vd_table_shift(&table, target + bias);
        if (shift == VD_NO_SHIFT)
            continue;
        const uint32_t value =
            direction < 0 ? site->value - shift - drift : site->value + shift + drift;
        if (class == VD_ARM_PAGE)
            paint_page(&part, rule, at, site->partner, value);
        else if (class == VD_ARM_BRANCH)
            paint(&part, at,
                  (vd_load32(part.old_bytes + at) & 0xFC000000) | (value >> 2 & 0x03FFFFFF));
        else
            paint(&part, at, value);
    }
}

static void apply_rule(const vd_shift_rule *rule, const vd_shift_table *table, const vd_cpu *cpu,
                       const canvas *part)
{
    vd_site sites[VD_SCAN_BATCH];
    const ptrdiff_t reach = rule->class == VD_ARM_PAGE ? VD_PAGE_REACH + 3 : 3;
    for (ptrdiff_t first = part->length; first > -reach;) {
        const size_t places = vd_min_size((uint64_t)(first + reach), VD_SCAN_BATCH);
        first -= (ptrdiff_t)places;
        const size_t count = vd_find_sites(rule, cpu, part->old_bytes + first,
                                           part->address + (uint32_t)first, places, sites);
        if (rule->class == VD_X86_RELATIVE)
            paint_sites(VD_X86_RELATIVE, rule, *table, *part, first, sites, count);
        else if (vd_class_direction(rule->class) == 0)
            paint_sites(VD_WORD_ABSOLUTE, rule, *table, *part, first, sites, count);
        else
            paint_sites(rule->class, rule, *table, *part, first, sites, count);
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
            const canvas part = {old_bytes + from, predicted + from, (ptrdiff_t)(to - from),
                                 (uint32_t)(address + from), (uint32_t)(position - address)};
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
        const uint8_t *const old_bytes = vd_view_with_margins(old_version, address + done, size);
        memcpy(predicted + done, old_bytes, size);
        vd_shift_predict(map, old_version->input->context->cpu, old_bytes, address + done,
                         position + done, size, predicted + done);
    }
}
