#include "container/archive/zip.h"

/* How many parts of an extra field are looked at. Like a row's size, the format fixes it. */
#define MOST_PARTS 8
#define PART_LEAD 4 /* an identifier and a size */

typedef struct row {
    uint32_t position_low, position_high;
    uint32_t header;
} row;

/* A descriptor is the first of its magic numbers that is followed by the right size. */
static bool find_descriptor(vd_cache *cache, uint64_t end, vd_zip_entry *entry)
{
    for (uint64_t at = entry->body; end - at >= VD_ZIP_DESCRIPTOR_SIZE;) {
        const size_t size = vd_min_size(end - at, at == entry->body ? 4 * VD_KIB : 32 * VD_KIB);
        const size_t starts = size - VD_ZIP_DESCRIPTOR_SIZE + 1;
        const uint8_t *const bytes = vd_cache_view(cache, (int64_t)at, size);
        if (cache->status != VDIFF_OK)
            break;
        for (const uint8_t *next = bytes;
             (next = memchr(next, 'P', starts - (size_t)(next - bytes))) != NULL; next++) {
            if (vd_load32(next) == VD_ZIP_DESCRIPTOR_MAGIC &&
                vd_load32(next + 8) == at + (size_t)(next - bytes) - entry->body) {
                memcpy(entry->sums, next + 4, VD_ZIP_SUMS_SIZE);
                return true;
            }
        }
        at += starts;
    }
    return false;
}

bool vd_zip_read_entry(vd_cache *cache, uint64_t start, uint64_t end, vd_zip_entry *entry,
                       uint64_t *searched)
{
    if (end - start < VD_ENTRY_FIXED)
        return false;
    const uint8_t *const fixed = vd_cache_view(cache, (int64_t)start, VD_ENTRY_FIXED);
    const size_t size = vd_zip_header_size(fixed);
    if (vd_load32(fixed) != VD_ZIP_ENTRY_MAGIC || size > VD_ZIP_LONGEST_HEADER ||
        size > end - start)
        return false;
    memcpy(entry->header, vd_cache_view(cache, (int64_t)start, size), size);
    if (vd_zip_header_size(entry->header) != size) /* the file changed under us */
        return false;
    entry->body = start + size;
    const bool has_descriptor = vd_zip_has_descriptor(entry->header);
    const uint64_t reach = vd_min64(end, entry->body + UINT32_MAX);
    if (!has_descriptor) {
        memcpy(entry->sums, entry->header + VD_ENTRY_SUMS, VD_ZIP_SUMS_SIZE);
    } else if (!find_descriptor(cache, reach, entry)) {
        *searched += reach - entry->body;
        return false;
    }
    entry->packed_size = vd_load32(entry->sums + 4);
    entry->end = entry->body + entry->packed_size + (has_descriptor ? VD_ZIP_DESCRIPTOR_SIZE : 0);
    return entry->end <= end;
}

void vd_zip_table_free(vd_zip_table *table)
{
    vd_buffer_free(&table->headers);
    vd_buffer_free(&table->rows);
}

size_t vd_zip_table_count(const vd_zip_table *table)
{
    return VD_ITEM_COUNT(&table->rows, row);
}

const uint8_t *vd_zip_table_header(const vd_zip_table *table, size_t index)
{
    if (index >= vd_zip_table_count(table))
        return NULL;
    return table->headers.bytes + VD_ITEMS(&table->rows, row)[index].header;
}

uint64_t vd_zip_table_position(const vd_zip_table *table, size_t index)
{
    const row *const found = &VD_ITEMS(&table->rows, row)[index];
    return (uint64_t)found->position_high << 32 | found->position_low;
}

const uint8_t *vd_zip_table_start_entry(vd_zip_table *table)
{
    if (table->in_directory) {
        table->headers.size = table->rows.size = 0;
        table->in_directory = false;
        table->base = 0;
    }
    return table->rows.size > 0 ? vd_zip_table_header(table, vd_zip_table_count(table) - 1) : NULL;
}

vdiff_status vd_zip_table_add(vd_zip_table *table, uint64_t position, const uint8_t *header,
                              const uint8_t sums[VD_ZIP_SUMS_SIZE])
{
    const row added = {(uint32_t)position, (uint32_t)(position >> 32),
                       (uint32_t)table->headers.size};
    const size_t size = vd_zip_header_size(header);
    const size_t total = table->headers.size + table->rows.size + size + sizeof added;
    if (total > table->limit)
        return VDIFF_OK;
    vd_buffer_put(&table->headers, header, size);
    VD_TRY(vd_buffer_status(&table->headers));
    memcpy(table->headers.bytes + added.header + VD_ENTRY_SUMS, sums, VD_ZIP_SUMS_SIZE);
    vd_buffer_put(&table->rows, &added, sizeof added);
    table->peak = (size_t)vd_max64(table->peak, total);
    return vd_buffer_status(&table->rows);
}

static void exclusive_or(uint8_t *bytes, const uint8_t *mask, size_t size)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] ^= mask[i];
}

/* From the version needed to the name's size, a record has the fields of a header. */
static void mask_fields(vd_zip_table *table, size_t index, uint8_t *record)
{
    exclusive_or(record + VD_RECORD_VERSION, vd_zip_table_header(table, index) + VD_ENTRY_VERSION,
                 VD_ENTRY_EXTRA_SIZE - VD_ENTRY_VERSION);
    table->in_directory = true;
}

void vd_zip_reduce_record(vd_zip_table *table, size_t index, uint8_t *record)
{
    const uint32_t base =
        vd_load32(record + VD_RECORD_OFFSET) - (uint32_t)vd_zip_table_position(table, index);
    vd_store32(record + VD_RECORD_OFFSET, base - table->base);
    table->base = base;
    mask_fields(table, index, record);
}

void vd_zip_restore_record(vd_zip_table *table, size_t index, uint8_t *record)
{
    table->base += vd_load32(record + VD_RECORD_OFFSET);
    vd_store32(record + VD_RECORD_OFFSET,
               table->base + (uint32_t)vd_zip_table_position(table, index));
    mask_fields(table, index, record);
}

/* The size of the part of an extra field at `at`, or 0 if no whole one is there. */
static size_t part_size(const uint8_t *extra, size_t size, size_t at)
{
    if (size - at < PART_LEAD)
        return 0;
    const size_t whole = PART_LEAD + vd_zip_number(extra + at + 2);
    return whole <= size - at ? whole : 0;
}

static void mask_part(const uint8_t *header, uint8_t *part, size_t size)
{
    const uint8_t *const extra = header + vd_zip_extra_start(header);
    const size_t extra_size = vd_zip_number(header + VD_ENTRY_EXTRA_SIZE);
    for (size_t i = 0, at = 0, found;
         i < MOST_PARTS && (found = part_size(extra, extra_size, at)) > 0; i++, at += found) {
        if (vd_zip_number(extra + at) == vd_zip_number(part)) {
            exclusive_or(part + PART_LEAD, extra + at + PART_LEAD,
                         vd_min_size(found, size) - PART_LEAD);
            return;
        }
    }
}

void vd_zip_mask_extra(const uint8_t *header, uint8_t *extra, size_t size)
{
    for (size_t i = 0, at = 0, found; i < MOST_PARTS && (found = part_size(extra, size, at)) > 0;
         i++, at += found)
        mask_part(header, extra + at, found);
}
