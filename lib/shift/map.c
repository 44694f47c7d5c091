#include "shift/map.h"

#include "shift/class.h"

#include <stdlib.h>

#define BUCKETS_PER_RANGE 4

vdiff_status vd_table_allocate(vd_shift_table *table, uint32_t count)
{
    table->ranges = calloc((size_t)count + 1, sizeof *table->ranges);
    table->count = count;
    return table->ranges != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

vdiff_status vd_table_index(vd_shift_table *table)
{
    if (table->count < 2)
        return VDIFF_OK;
    table->base = table->ranges[0].start;
    table->extent = table->ranges[table->count - 1].start - table->base;
    table->bucket_bits = vd_bit_width(table->extent / (table->count * BUCKETS_PER_RANGE));
    const uint32_t count = (table->extent >> table->bucket_bits) + 2;
    table->buckets = malloc(count * sizeof *table->buckets);
    if (table->buckets == NULL)
        return VDIFF_ERROR_MEMORY;
    uint32_t range = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint64_t key = table->base + ((uint64_t)i << table->bucket_bits);
        while (range + 2 < table->count && table->ranges[range + 1].start <= key)
            range++;
        table->buckets[i] = range;
    }
    return VDIFF_OK;
}

void vd_table_free(vd_shift_table *table)
{
    free(table->ranges);
    free(table->buckets);
    *table = (vd_shift_table){0};
}

vdiff_status vd_map_add_table(vd_shift_map *map, vd_shift_table *table)
{
    if (!vd_buffer_reserve(&map->tables, sizeof *table)) {
        vd_table_free(table);
        return VDIFF_ERROR_MEMORY;
    }
    vd_buffer_put(&map->tables, table, sizeof *table);
    *table = (vd_shift_table){0};
    return VDIFF_OK;
}

vdiff_status vd_map_add_rule(vd_shift_map *map, const vd_shift_rule *rule, bool opens_zone)
{
    if (opens_zone) {
        const vd_shift_zone zone = {rule->start, rule->end,
                                    (uint32_t)VD_ITEM_COUNT(&map->rules, vd_shift_rule), 0};
        vd_buffer_put(&map->zones, &zone, sizeof zone);
    }
    vd_buffer_put(&map->rules, rule, sizeof *rule);
    if (map->zones.failed || map->rules.failed)
        return VDIFF_ERROR_MEMORY;
    vd_shift_zone *const zone =
        VD_ITEMS(&map->zones, vd_shift_zone) + VD_ITEM_COUNT(&map->zones, vd_shift_zone) - 1;
    zone->start = vd_min64(zone->start, rule->start);
    zone->end = vd_max64(zone->end, rule->end);
    zone->rule_count++;
    map->extra_margin = (size_t)vd_max64(map->extra_margin, rule->class->extra_margin);
    return VDIFF_OK;
}

bool vd_shift_is_wide(const vd_shift_map *map)
{
    for (size_t i = 0; i < VD_ITEM_COUNT(&map->rules, vd_shift_rule); i++) {
        if (VD_ITEMS(&map->rules, vd_shift_rule)[i].class->number >= VD_FIRST_WIDE_CLASS)
            return true;
    }
    return false;
}

void vd_shift_free(vd_shift_map *map)
{
    if (map == NULL)
        return;
    for (size_t i = 0; i < VD_ITEM_COUNT(&map->tables, vd_shift_table); i++)
        vd_table_free(VD_ITEMS(&map->tables, vd_shift_table) + i);
    vd_buffer_free(&map->zones);
    vd_buffer_free(&map->rules);
    vd_buffer_free(&map->tables);
    free(map);
}
