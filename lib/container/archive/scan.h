/* Finds the streams and the parts of zips in a file. It goes forwards by magic numbers, and trusts
 * only what decodes and checks, so it needs to know nothing of what is around them: a tar, a
 * squashfs, an ELF file, a zip's prefix or signing block. The format fixes nothing here. */
#ifndef VD_CONTAINER_ARCHIVE_SCAN_H
#define VD_CONTAINER_ARCHIVE_SCAN_H

#include "container/archive/decoder.h"
#include "container/archive/steps.h"
#include "container/archive/zip.h"

typedef struct vd_interval {
    uint64_t start;
    uint64_t end;
} vd_interval;

typedef struct vd_find {
    vd_archive_step step;    /* without its gap and size */
    vd_interval whole;       /* with a zip entry's header, and any trailer */
    vd_interval packed;      /* the body */
    vd_interval plain;       /* the body's place in the expanded file; until then, its size */
    uint64_t expanded_start; /* of the whole */
    const uint8_t *decoded;  /* the plain bytes, if the scanner has kept them */
    uint64_t key;            /* a hash of the body */
    uint32_t print;          /* a hash of all of a part of a zip */
    uint32_t stamp;          /* a hash of an entry's time and extra field */
    bool starts_zip;
    bool opened;  /* the expanded body is plain data, for the next layer to scan */
    bool dropped; /* it gets no step */
} vd_find;

/* Keeps a file that inflates without bound from filling the disk or taking for ever. */
typedef struct vd_allowance {
    uint64_t plain;  /* bytes that streams may still decode to */
    uint64_t wasted; /* bytes that may still be read and decoded to no end */
} vd_allowance;

/* For all the layers of a file of this size. */
vd_allowance vd_allowance_for(uint64_t size);

/* Starts zeroed. */
typedef struct vd_scanner {
    vd_buffer finds; /* in order */
    size_t most_finds;
    vd_allowance allowance;
    bool takes_deflate;
    bool takes_xz;
    uint64_t position;
    vd_cache cache;
    vd_decoder *decoder;
    vd_region kept; /* if the caller reserves it: what streams decode to, while that fits */
    size_t kept_size;

    vd_zip_entry *entry;
    vd_zip_table table;
    size_t next_entry;
    unsigned searches_left;
    uint64_t searched; /* in vain, for descriptors */
} vd_scanner;

/* `unpack` has VDIFF_UNPACK_ bits. */
vdiff_status vd_scanner_open(vd_scanner *scanner, vdiff_input *input, unsigned unpack,
                             vd_allowance allowance, size_t most_finds);
void vd_scanner_close(vd_scanner *scanner);
/* Adds what starts within `starts` and ends by `end`. Calls must move forwards. */
vdiff_status vd_scan_interval(vd_scanner *scanner, vd_interval starts, uint64_t end);
/* Entries are found as VD_STEP_ENTRY_KEPT, unread. This gives one the best kind that fits it. */
vdiff_status vd_scan_open_entry(vd_scanner *scanner, vd_find *find);

static inline size_t vd_find_count(const vd_scanner *scanner)
{
    return VD_ITEM_COUNT(&scanner->finds, vd_find);
}

static inline vd_find *vd_find_at(const vd_scanner *scanner, size_t index)
{
    return &VD_ITEMS(&scanner->finds, vd_find)[index];
}

static inline bool vd_find_is_in_zip(const vd_find *find)
{
    return vd_step_traits_of(find->step.kind)->is_entry || find->step.kind == VD_STEP_RECORD;
}

static inline uint64_t vd_interval_size(vd_interval interval)
{
    return interval.end - interval.start;
}

/* ---- For the scanner of each kind. One that finds something moves the position past it. ---- */

vdiff_status vd_scan_zip_entry(vd_scanner *scanner, uint64_t end);
vdiff_status vd_scan_zip_record(vd_scanner *scanner, uint64_t end);
/* At a zlib header, which may open the first of several chunks. */
vdiff_status vd_scan_png(vd_scanner *scanner, uint64_t end, bool *found);
/* A deflate stream at `start`, which must be followed by the trailer of its `kind`. */
vdiff_status vd_scan_deflate(vd_scanner *scanner, vd_step_kind kind, uint64_t start, uint64_t end);

/* Decodes within the allowance, and counts what it did as wasted until vd_scan_accept(). */
vdiff_status vd_scan_decode(vd_scanner *scanner, vd_decoding *decoding);
/* Notes in `find` what the last decoding gave. */
void vd_scan_accept(vd_scanner *scanner, const vd_decoding *decoding, vd_find *find);
void vd_scan_waste(vd_scanner *scanner, uint64_t size);
/* Sets the key, and adds it. */
vdiff_status vd_scan_add(vd_scanner *scanner, vd_find find);
bool vd_scan_is_full(const vd_scanner *scanner);

/* A sink whose user is a comparison. A difference is VDIFF_ERROR_DAMAGED, without a message. */
typedef struct vd_comparison {
    vd_cache *cache;
    uint64_t position; /* up to which the bytes agree */
    uint64_t end;
    bool differs;
} vd_comparison;
vdiff_status vd_compare_sink(void *comparison, const uint8_t *bytes, size_t size);
/* A sink that carries on the CRC-32 in a uint32_t. */
vdiff_status vd_crc_sink(void *crc, const uint8_t *bytes, size_t size);
uint32_t vd_crc_of(vd_cache *cache, vd_interval interval);

#endif
