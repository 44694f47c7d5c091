#include "container/archive/match.h"

#include <stdlib.h>

/* Repeated times are left out only if one entry in so many has a new one: the flags that say so
 * cost up to a bit an entry, and times that stay cost nothing. */
#define RESTAMPED_PART 16

static bool is_entry(const vd_find *find)
{
    return vd_step_traits_of(find->step.kind)->is_entry;
}

static uint64_t mix(uint64_t key, uint32_t more)
{
    key = (key ^ more) * UINT64_C(0x9E3779B97F4A7C15);
    return key ^ key >> 29;
}

/* The key of the zip that starts at a find, and the index at which the next one does. */
static uint64_t zip_key(const vd_scanner *scanner, size_t start, size_t *end)
{
    uint64_t key = 1;
    for (*end = start; *end < vd_find_count(scanner); ++*end) {
        const vd_find *const find = vd_find_at(scanner, *end);
        if (find->starts_zip && *end > start)
            break;
        if (vd_find_is_in_zip(find))
            key = mix(key, find->print);
    }
    return key;
}

static int compare_keys(const void *first, const void *second)
{
    const uint64_t a = *(const uint64_t *)first, b = *(const uint64_t *)second;
    return (a > b) - (a < b);
}

static void add_key(vd_buffer *keys, uint64_t key)
{
    vd_buffer_put(keys, &key, sizeof key);
}

static vdiff_status collect_keys(const vd_scanner *scanner, vd_buffer *keys)
{
    for (size_t i = 0, end; i < vd_find_count(scanner); i++) {
        const vd_find *const find = vd_find_at(scanner, i);
        if (find->step.kind != VD_STEP_RECORD)
            add_key(keys, find->key);
        if (is_entry(find))
            add_key(keys, mix(find->key, find->stamp));
        if (find->starts_zip)
            add_key(keys, zip_key(scanner, i, &end));
    }
    if (keys->size > 0)
        qsort(keys->bytes, VD_ITEM_COUNT(keys, uint64_t), sizeof(uint64_t), compare_keys);
    return vd_buffer_status(keys);
}

static bool has_key(const vd_buffer *keys, uint64_t key)
{
    return keys->size > 0 && bsearch(&key, keys->bytes, VD_ITEM_COUNT(keys, uint64_t), sizeof key,
                                     compare_keys) != NULL;
}

/* Returns whether many entries have times that the other version's do not. */
static bool mark(vd_scanner *scanner, const vd_buffer *others)
{
    size_t entries = 0;
    size_t restamped = 0;
    bool same_zip = false;
    for (size_t i = 0, end; i < vd_find_count(scanner); i++) {
        vd_find *const find = vd_find_at(scanner, i);
        if (find->starts_zip)
            same_zip = has_key(others, zip_key(scanner, i, &end));
        find->dropped = vd_find_is_in_zip(find) ? same_zip : has_key(others, find->key);
        if (is_entry(find) && !find->dropped) {
            find->opened = !has_key(others, find->key);
            entries++;
            restamped += !has_key(others, mix(find->key, find->stamp));
        }
    }
    return restamped > entries / RESTAMPED_PART;
}

static void keep_times(vd_scanner *scanner)
{
    for (size_t i = 0; i < vd_find_count(scanner); i++) {
        vd_archive_step *const step = &vd_find_at(scanner, i)->step;
        step->same_time = step->same_extra = false;
    }
}

vdiff_status vd_match_finds(vd_scanner *old_version, vd_scanner *new_version)
{
    vd_buffer old_keys = {0};
    vd_buffer new_keys = {0};
    vdiff_status status = collect_keys(old_version, &old_keys);
    if (status == VDIFF_OK)
        status = collect_keys(new_version, &new_keys);
    if (status == VDIFF_OK) {
        (void)mark(old_version, &new_keys);
        if (!mark(new_version, &old_keys)) {
            keep_times(old_version);
            keep_times(new_version);
        }
    }
    vd_buffer_free(&old_keys);
    vd_buffer_free(&new_keys);
    return status;
}
