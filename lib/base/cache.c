#include "base/cache.h"

#include "base/buffer.h"

/* A read at a new place is short, because most are never followed up. One that carries on from a
 * window is four times as long as that window was. */
#define FIRST_READ 512
#define LOOK_BEHIND 128

#define PAGE_BYTES (2 * VD_KIB)
#define LONGEST_PAGED_READ 128

typedef struct page {
    uint64_t end; /* in the input; 0 while unused */
    uint8_t bytes[PAGE_BYTES];
} page;

vdiff_status vd_cache_open(vd_cache *cache, vdiff_input *input)
{
    /* An input in memory needs a window only for views that reach over one of its ends. */
    const size_t count = input->bytes != NULL ? 1 : VD_CACHE_WINDOWS;
    *cache = (vd_cache){.context = input->context,
                        .input = input,
                        .size = input->size,
                        .window_count = count,
                        .memory = vd_stock_allocate(input->context, count * VD_CACHE_WINDOW_SIZE)};
    if (cache->memory == NULL)
        return VDIFF_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++)
        cache->windows[i].bytes = cache->memory + i * VD_CACHE_WINDOW_SIZE;
    return VDIFF_OK;
}

void vd_cache_close(vd_cache *cache)
{
    vd_stock_free(cache->context, cache->memory, cache->window_count * VD_CACHE_WINDOW_SIZE);
    cache->memory = NULL;
    vd_region_free(&cache->pages);
}

vdiff_status vd_cache_keep_pages(vd_cache *cache)
{
    return cache->input->bytes != NULL ? VDIFF_OK
                                       : vd_region_reserve(&cache->pages, VD_CACHE_PAGES_MEMORY);
}

static vd_cache_window *move_to_front(vd_cache *cache, size_t index)
{
    const vd_cache_window window = cache->windows[index];
    memmove(&cache->windows[1], &cache->windows[0], index * sizeof window);
    cache->windows[0] = window;
    return &cache->windows[0];
}

static void read_into(vd_cache *cache, int64_t offset, uint8_t *bytes, size_t size)
{
    if (cache->status == VDIFF_OK)
        cache->status = vd_input_read_padded(cache->input, offset, bytes, size);
    const size_t valid = cache->status == VDIFF_OK && offset < (int64_t)cache->size
                             ? vd_min_size(cache->size - (uint64_t)offset, size)
                             : 0;
    memset(bytes + valid, 0, size - valid);
}

const uint8_t *vd_cache_fetch(vd_cache *cache, int64_t offset, size_t size)
{
    size_t victim = cache->window_count - 1;
    size_t ahead = FIRST_READ;
    for (size_t i = 0; i < cache->window_count; i++) {
        const vd_cache_window *const window = &cache->windows[i];
        if (offset < window->start || offset > window->end + FIRST_READ)
            continue;
        if (offset + (int64_t)size <= window->end) {
            const vd_cache_window *const hit = move_to_front(cache, i);
            return hit->bytes + (offset - hit->start);
        }
        if (4 * (size_t)(window->end - window->start) > ahead) {
            ahead = 4 * (size_t)(window->end - window->start);
            victim = i;
        }
    }
    vd_cache_window *const window = move_to_front(cache, victim);
    const size_t behind = LOOK_BEHIND + vd_min_size(ahead, VD_CACHE_WINDOW_SIZE) / 16;
    const size_t length = vd_min_size(behind + size + ahead, VD_CACHE_WINDOW_SIZE);
    window->start = offset - (int64_t)behind;
    window->end = window->start + (int64_t)length;
    read_into(cache, window->start, window->bytes, length);
    return window->bytes + behind;
}

static void read_paged(vd_cache *cache, uint64_t offset, uint8_t *bytes, size_t size)
{
    for (size_t piece; size > 0; size -= piece, offset += piece, bytes += piece) {
        const size_t slot = (size_t)(offset / PAGE_BYTES % (VD_CACHE_PAGES_MEMORY / sizeof(page)));
        page *const kept = VD_ITEMS(&cache->pages, page) + slot;
        const size_t index = (size_t)(offset % PAGE_BYTES);
        if (kept->end != offset - index + PAGE_BYTES) {
            kept->end = offset - index + PAGE_BYTES;
            read_into(cache, (int64_t)(offset - index), kept->bytes, PAGE_BYTES);
        }
        piece = vd_min_size(size, PAGE_BYTES - index);
        memcpy(bytes, kept->bytes + index, piece);
    }
}

static bool is_in_latest(const vd_cache *cache, int64_t offset)
{
    return offset >= cache->windows[0].start && offset < cache->windows[0].end;
}

void vd_cache_read(vd_cache *cache, uint64_t offset, uint8_t *bytes, size_t size)
{
    if (size > VD_CACHE_LARGEST_VIEW / 2)
        read_into(cache, (int64_t)offset, bytes, size);
    else if (cache->pages.bytes != NULL && size <= LONGEST_PAGED_READ &&
             !is_in_latest(cache, (int64_t)offset))
        read_paged(cache, offset, bytes, size);
    else
        memcpy(bytes, vd_cache_view(cache, (int64_t)offset, size), size);
}

static size_t next_step(size_t length, size_t limit)
{
    return vd_min_size(vd_min_size(64 + length, VD_CACHE_LARGEST_VIEW / 4), limit - length);
}

size_t vd_cache_common_prefix(vd_cache *cache, uint64_t offset, const uint8_t *bytes, size_t limit)
{
    const vdiff_input *const input = cache->input;
    limit = vd_min_size(vd_saturating_sub(cache->size, offset), limit);
    if (input->bytes != NULL && limit > 0)
        return vd_common_prefix(input->context->cpu, input->bytes + offset, bytes, limit);
    size_t length = 0;
    while (length < limit) {
        const size_t step = next_step(length, limit);
        const uint8_t *const view = vd_cache_view(cache, (int64_t)(offset + length), step);
        const size_t same = vd_common_prefix(input->context->cpu, view, bytes + length, step);
        length += same;
        if (same < step)
            break;
    }
    return length;
}

size_t vd_cache_common_suffix(vd_cache *cache, uint64_t offset, const uint8_t *bytes, size_t limit)
{
    limit = vd_min_size(offset, limit);
    size_t length = 0;
    while (length < limit) {
        const size_t step = next_step(length, limit);
        const uint8_t *const view = vd_cache_view(cache, (int64_t)(offset - length - step), step);
        const size_t same = vd_common_suffix(view + step, bytes - length, step);
        length += same;
        if (same < step)
            break;
    }
    return length;
}
