/* What both directions know of a zip. An entry is a local header, a body and perhaps a data
 * descriptor. The central directory then repeats nearly every header in a record, with the entry's
 * offset, so each change would be paid for twice, and would shift all later offsets. A table of the
 * entries passed lets a record be reduced to how it differs from its entry: mostly zeros. */
#ifndef VD_CONTAINER_ARCHIVE_ZIP_H
#define VD_CONTAINER_ARCHIVE_ZIP_H

#include "base/buffer.h"
#include "base/cache.h"

#define VD_ZIP_ENTRY_MAGIC 0x04034B50U
#define VD_ZIP_RECORD_MAGIC 0x02014B50U
#define VD_ZIP_DESCRIPTOR_MAGIC 0x08074B50U

/* Offsets and sizes. The "sums" are the CRC, the packed size and the plain size. */
enum {
    VD_ENTRY_VERSION = 4,
    VD_ENTRY_FLAGS = 6,
    VD_ENTRY_METHOD = 8,
    VD_ENTRY_TIME = 10,
    VD_ENTRY_SUMS = 14,
    VD_ENTRY_NAME_SIZE = 26,
    VD_ENTRY_EXTRA_SIZE = 28,
    VD_ENTRY_FIXED = 30,
    VD_RECORD_VERSION = 6,
    VD_RECORD_NAME_SIZE = 28,
    VD_RECORD_EXTRA_SIZE = 30,
    VD_RECORD_COMMENT_SIZE = 32,
    VD_RECORD_OFFSET = 42,
    VD_RECORD_FIXED = 46,
    VD_ZIP_TIME_SIZE = 4,
    VD_ZIP_SUMS_SIZE = 12,
    VD_ZIP_DESCRIPTOR_SIZE = 16
};

/* The format fixes these: the longest header or record, with its name and extra field; the longest
 * body that can wait for its header's sums; and the largest table. */
#define VD_ZIP_LONGEST_HEADER (32 * VD_KIB)
#define VD_ZIP_LONGEST_HELD (256 * VD_KIB)
#define VD_ZIP_LARGEST_TABLE (4 * VD_MIB)

static inline size_t vd_zip_number(const uint8_t *bytes)
{
    return bytes[0] | (size_t)bytes[1] << 8;
}

static inline size_t vd_zip_extra_start(const uint8_t *header)
{
    return VD_ENTRY_FIXED + vd_zip_number(header + VD_ENTRY_NAME_SIZE);
}

static inline size_t vd_zip_header_size(const uint8_t *header)
{
    return vd_zip_extra_start(header) + vd_zip_number(header + VD_ENTRY_EXTRA_SIZE);
}

static inline bool vd_zip_has_descriptor(const uint8_t *header)
{
    return (header[VD_ENTRY_FLAGS] & 8) != 0;
}

typedef struct vd_zip_entry {
    uint64_t body;
    uint64_t end; /* after any descriptor */
    uint32_t packed_size;
    uint8_t sums[VD_ZIP_SUMS_SIZE];
    uint8_t header[VD_ZIP_LONGEST_HEADER];
} vd_zip_entry;

/* Whether an entry lies between `start` and `end`. `searched` grows by the bytes that were searched
 * in vain for a descriptor. Look at the cache's status afterwards. */
bool vd_zip_read_entry(vd_cache *cache, uint64_t start, uint64_t end, vd_zip_entry *entry,
                       uint64_t *searched);

/* Starts zeroed, but for `limit`. */
typedef struct vd_zip_table {
    size_t limit;
    size_t peak;
    vd_buffer headers;
    vd_buffer rows;
    bool in_directory; /* the next entry starts another zip */
    uint32_t base;     /* the last record's offset minus its entry's position */
} vd_zip_table;

void vd_zip_table_free(vd_zip_table *table);
/* Comes before each entry. Returns the header that the entry may repeat parts of, or NULL. */
const uint8_t *vd_zip_table_start_entry(vd_zip_table *table);
/* Adds the entry at `position`, if it fits. */
vdiff_status vd_zip_table_add(vd_zip_table *table, uint64_t position, const uint8_t *header,
                              const uint8_t sums[VD_ZIP_SUMS_SIZE]);
size_t vd_zip_table_count(const vd_zip_table *table);
/* An entry's header, with its true sums; NULL past the last. */
const uint8_t *vd_zip_table_header(const vd_zip_table *table, size_t index);
uint64_t vd_zip_table_position(const vd_zip_table *table, size_t index);

/* Turns the fixed part of a record into its difference from an entry's header, or back. */
void vd_zip_reduce_record(vd_zip_table *table, size_t index, uint8_t *record);
void vd_zip_restore_record(vd_zip_table *table, size_t index, uint8_t *record);
/* The same for a record's extra field, in either direction. */
void vd_zip_mask_extra(const uint8_t *header, uint8_t *extra, size_t size);

#endif
