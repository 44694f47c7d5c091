#include "base/cache.h"

#include <stdlib.h>

/* A read at a new place is short, because most are never followed up. One that carries on from a
 * window is four times as long as that window was. */
#define FIRST_READ 512
#define LOOK_BEHIND 128

vdiff_status vd_cache_open(vd_cache *cache, vdiff_input *input)
{
    *cache = (vd_cache){.input = input, .size = input->size, .memory = malloc(VD_CACHE_MEMORY)};
    if (cache->memory == NULL)
        return VDIFF_ERROR_MEMORY;
    for (size_t i = 0; i < VD_CACHE_WINDOWS; i++)
        cache->windows[i].bytes = cache->memory + i * VD_CACHE_WINDOW_SIZE;
    return VDIFF_OK;
}

void vd_cache_close(vd_cache *cache)
{
    free(cache->memory);
    cache->memory = NULL;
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
                             ? vd_fit(cache->size - (uint64_t)offset, size)
                             : 0;
    memset(bytes + valid, 0, size - valid);
}

const uint8_t *vd_cache_fetch(vd_cache *cache, int64_t offset, size_t size)
{
    size_t victim = VD_CACHE_WINDOWS - 1;
    size_t ahead = FIRST_READ;
    for (size_t i = 0; i < VD_CACHE_WINDOWS; i++) {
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
    const size_t behind = LOOK_BEHIND + vd_fit(ahead, VD_CACHE_WINDOW_SIZE) / 16;
    const size_t length = vd_fit(behind + size + ahead, VD_CACHE_WINDOW_SIZE);
    window->start = offset - (int64_t)behind;
    window->end = window->start + (int64_t)length;
    read_into(cache, window->start, window->bytes, length);
    return window->bytes + behind;
}

void vd_cache_read(vd_cache *cache, uint64_t offset, uint8_t *bytes, size_t size)
{
    if (size > VD_CACHE_LARGEST_VIEW / 2)
        read_into(cache, (int64_t)offset, bytes, size);
    else
        memcpy(bytes, vd_cache_view(cache, (int64_t)offset, size), size);
}

static size_t next_step(size_t length, size_t limit)
{
    return vd_fit(vd_fit(64 + length, VD_CACHE_LARGEST_VIEW / 4), limit - length);
}

size_t vd_cache_common_prefix(vd_cache *cache, uint64_t offset, const uint8_t *bytes, size_t limit)
{
    const vdiff_input *const input = cache->input;
    limit = vd_fit(vd_minus(cache->size, offset), limit);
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
    limit = vd_fit(offset, limit);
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
