/* Zips are found by their local headers alone, so one is found anywhere, even without its end. */
#include "base/hash.h"
#include "container/archive/scan.h"

#include <stdlib.h>

#define STORED 0
#define DEFLATED 8
#define ENCRYPTED 1
#define LAST_METHOD 99
#define LAST_VERSION 99
/* How often a zip's whole table is searched for the entry of its first record. */
#define MOST_SEARCHES 8

static size_t method_of(const uint8_t *header)
{
    return vd_zip_number(header + VD_ENTRY_METHOD);
}

/* Programs that read zips have the magic number too. */
static bool is_plausible(const uint8_t *header)
{
    const size_t name_size = vd_zip_number(header + VD_ENTRY_NAME_SIZE);
    return header[VD_ENTRY_VERSION] <= LAST_VERSION && method_of(header) <= LAST_METHOD &&
           (name_size == 0 ? method_of(header) == DEFLATED : header[VD_ENTRY_FIXED] != 0);
}

static vdiff_status add_entry(vd_scanner *self)
{
    const vd_zip_entry *const entry = self->entry;
    const uint8_t *const header = entry->header;
    const uint8_t *const extra = header + vd_zip_extra_start(header);
    const size_t extra_size = vd_zip_number(header + VD_ENTRY_EXTRA_SIZE);
    const uint8_t *const last = vd_zip_table_start_entry(&self->table);
    vd_find find = {
        .step.kind = VD_STEP_ENTRY_KEPT,
        .whole = {self->position, entry->end},
        .packed = {entry->body, entry->body + entry->packed_size},
        .print = vd_checksum(header, vd_zip_header_size(header), 0),
        .stamp = vd_checksum(extra, extra_size, vd_load32(header + VD_ENTRY_TIME)),
        .starts_zip = last == NULL,
    };
    if (last == NULL) {
        self->next_entry = 0;
        self->searches_left = MOST_SEARCHES;
    } else {
        find.step.same_time = vd_load32(last + VD_ENTRY_TIME) == vd_load32(header + VD_ENTRY_TIME);
        find.step.same_extra = extra_size > 0 &&
                               extra_size == vd_zip_number(last + VD_ENTRY_EXTRA_SIZE) &&
                               memcmp(extra, last + vd_zip_extra_start(last), extra_size) == 0;
    }
    VD_TRY(vd_zip_table_add(&self->table, self->position, header, entry->sums));
    return vd_scan_add(self, find);
}

vdiff_status vd_scan_zip_entry(vd_scanner *scanner, uint64_t end)
{
    uint8_t fixed[VD_ENTRY_FIXED + 1];
    memcpy(fixed, vd_cache_view(&scanner->cache, (int64_t)scanner->position, sizeof fixed),
           sizeof fixed);
    if (!is_plausible(fixed))
        return VDIFF_OK;
    if (scanner->entry == NULL)
        scanner->entry = malloc(sizeof *scanner->entry);
    if (scanner->entry == NULL)
        return VDIFF_ERROR_MEMORY;
    /* A search for a descriptor that is not there runs to the end of the file, so after a few of
     * them the entries that have one are taken as bare streams, like those of zip64. */
    const bool can_search = scanner->searched / MOST_SEARCHES <= scanner->cache.size;
    if (vd_load32(fixed + VD_ENTRY_SUMS + 4) != UINT32_MAX &&
        (can_search || !vd_zip_has_descriptor(fixed)) &&
        vd_zip_read_entry(&scanner->cache, scanner->position, end, scanner->entry,
                          &scanner->searched))
        return add_entry(scanner);
    if (method_of(fixed) != DEFLATED)
        return VDIFF_OK;
    return vd_scan_deflate(scanner, VD_STEP_DEFLATE, scanner->position + vd_zip_header_size(fixed),
                           end);
}

static bool has_name(const vd_scanner *self, size_t index, const uint8_t *record)
{
    const uint8_t *const header = vd_zip_table_header(&self->table, index);
    const size_t size = vd_zip_number(record + VD_RECORD_NAME_SIZE);
    return header != NULL && vd_zip_number(header + VD_ENTRY_NAME_SIZE) == size &&
           memcmp(header + VD_ENTRY_FIXED, record + VD_RECORD_FIXED, size) == 0;
}

/* Records nearly always come in the order of their entries. The result may be wrong. */
static size_t guess_entry(vd_scanner *self, const uint8_t *record)
{
    const vd_zip_table *const table = &self->table;
    const size_t count = vd_zip_table_count(table);
    size_t index = 0;
    if (has_name(self, self->next_entry, record))
        return self->next_entry;
    if (table->in_directory) {
        const uint64_t first = vd_zip_table_position(table, 0);
        const uint32_t distance =
            vd_load32(record + VD_RECORD_OFFSET) - table->base - (uint32_t)first;
        for (size_t stride = (size_t)1 << vd_bit_width(count); stride > 0; stride /= 2)
            if (index + stride < count &&
                vd_zip_table_position(table, index + stride) - first <= distance)
                index += stride;
    } else if (self->searches_left > 0) {
        self->searches_left--;
        while (index < count && !has_name(self, index, record))
            index++;
    }
    return index;
}

vdiff_status vd_scan_zip_record(vd_scanner *scanner, uint64_t end)
{
    const uint64_t start = scanner->position;
    uint8_t fixed[VD_RECORD_FIXED];
    memcpy(fixed, vd_cache_view(&scanner->cache, (int64_t)start, sizeof fixed), sizeof fixed);
    const size_t size = sizeof fixed + vd_zip_number(fixed + VD_RECORD_NAME_SIZE) +
                        vd_zip_number(fixed + VD_RECORD_EXTRA_SIZE);
    if (vd_zip_table_count(&scanner->table) == 0 ||
        size > vd_min64(end - start, VD_ZIP_LONGEST_HEADER))
        return VDIFF_OK;
    uint8_t *const record = scanner->entry->header;
    memcpy(record, fixed, sizeof fixed);
    vd_cache_read(&scanner->cache, start + sizeof fixed, record + sizeof fixed,
                  size - sizeof fixed);
    const size_t index = guess_entry(scanner, record);
    if (!has_name(scanner, index, record))
        return VDIFF_OK;
    scanner->next_entry = index + 1;
    vd_zip_reduce_record(&scanner->table, index, fixed);
    return vd_scan_add(scanner,
                       (vd_find){.step = {.kind = VD_STEP_RECORD, .number = (uint32_t)index},
                                 .whole = {start, start + size},
                                 .print = vd_checksum(record, size, 0)});
}

vdiff_status vd_scan_open_entry(vd_scanner *scanner, vd_find *find)
{
    const vd_zip_entry *const entry = scanner->entry;
    if (!vd_zip_read_entry(&scanner->cache, find->whole.start, find->whole.end, scanner->entry,
                           &scanner->searched) ||
        (entry->header[VD_ENTRY_FLAGS] & ENCRYPTED) != 0)
        return scanner->cache.status;
    const uint32_t stated_crc = vd_load32(entry->sums);
    const uint32_t stated_size = vd_load32(entry->sums + 8);
    const bool can_wait =
        vd_zip_has_descriptor(entry->header) || entry->packed_size <= VD_ZIP_LONGEST_HELD;
    if (method_of(entry->header) != DEFLATED) {
        /* Whatever the method, the next layer may know it: xz is one. */
        find->opened = true;
        if (method_of(entry->header) == STORED && can_wait && stated_size == entry->packed_size &&
            vd_crc_of(&scanner->cache, find->packed) == stated_crc)
            find->step.kind = VD_STEP_ENTRY_STORED;
        return scanner->cache.status;
    }
    uint32_t crc = 0;
    vd_decoding decoding = {.packing = VD_PACKING_DEFLATE,
                            .start = find->packed.start,
                            .end = find->packed.end,
                            .sink = vd_crc_sink,
                            .user = &crc};
    VD_TRY(vd_scan_decode(scanner, &decoding));
    if (decoding.outcome != VD_DECODED_WHOLE || decoding.packed_size != entry->packed_size ||
        crc != stated_crc)
        return VDIFF_OK;
    vd_scan_accept(scanner, &decoding, find);
    find->step.kind = can_wait && decoding.plain_size == stated_size ? VD_STEP_ENTRY_INFLATED
                                                                     : VD_STEP_ENTRY_STATED;
    return VDIFF_OK;
}
