/* Many small reads of a random-access input, for one thread, at the cost of few system calls. */
#ifndef VD_BASE_CACHE_H
#define VD_BASE_CACHE_H

#include "base/input.h"

#define VD_CACHE_WINDOWS 16
#define VD_CACHE_WINDOW_SIZE VD_STOCK_BUFFER_SIZE
#define VD_CACHE_MEMORY (VD_CACHE_WINDOWS * VD_CACHE_WINDOW_SIZE)
#define VD_CACHE_LARGEST_VIEW (VD_CACHE_WINDOW_SIZE / 2)
#define VD_CACHE_PAGES_MEMORY (2 * VD_MIB)

typedef struct vd_cache_window {
    int64_t start;
    int64_t end;
    uint8_t *bytes;
} vd_cache_window;

typedef struct vd_cache {
    vdiff_context *context; /* for the close, when the input may be gone */
    vdiff_input *input;
    uint64_t size; /* reads see zeros from here on; the input's size unless the user lowers it */
    /* The first failed read. From then on views hold nothing useful, but stay safe to read, so a
     * hot loop can look here once when it ends. */
    vdiff_status status;
    vd_cache_window windows[VD_CACHE_WINDOWS]; /* the most recently used first */
    size_t window_count;
    uint8_t *memory;
    vd_region pages; /* empty unless asked for */
} vd_cache;

vdiff_status vd_cache_open(vd_cache *cache, vdiff_input *input);
void vd_cache_close(vd_cache *cache);
/* Spends VD_CACHE_PAGES_MEMORY more on short reads that keep returning to many places. */
vdiff_status vd_cache_keep_pages(vd_cache *cache);

const uint8_t *vd_cache_fetch(vd_cache *cache, int64_t offset, size_t size);

/* At most VD_CACHE_LARGEST_VIEW bytes, with zeros outside the input, until the next call.
 * `offset` must not be near either end of its range, so check one from a patch first. */
static inline const uint8_t *vd_cache_view(vd_cache *cache, int64_t offset, size_t size)
{
    const vd_cache_window *const latest = &cache->windows[0];
    if (offset >= latest->start && offset + (int64_t)size <= latest->end)
        return latest->bytes + (offset - latest->start);
    if (cache->input->bytes != NULL && offset >= 0 && (uint64_t)offset + size <= cache->size)
        return cache->input->bytes + offset;
    return vd_cache_fetch(cache, offset, size);
}

/* Copies out a range of any size inside the input. */
void vd_cache_read(vd_cache *cache, uint64_t offset, uint8_t *bytes, size_t size);

/* How many of `bytes`, up to `limit` and the input's end, agree with the input from `offset`. */
size_t vd_cache_common_prefix(vd_cache *cache, uint64_t offset, const uint8_t *bytes, size_t limit);
/* The same, backwards from just before `offset` and `bytes`. */
size_t vd_cache_common_suffix(vd_cache *cache, uint64_t offset, const uint8_t *bytes, size_t limit);

#endif
