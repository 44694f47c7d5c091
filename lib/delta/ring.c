#include "delta/ring.h"

#include "os/threads.h"

#define CHUNK (128 * VD_KIB)
/* How far the decoder can be ahead of the writer even with no history. */
#define SLACK (6 * CHUNK)

uint64_t vd_ring_memory(uint64_t history)
{
    return (history + CHUNK - 1) / CHUNK * CHUNK + SLACK;
}

static vdiff_status write_range(vd_ring *ring, uint64_t from, uint64_t to)
{
    while (from < to) {
        const size_t index = (size_t)(from % ring->capacity);
        const size_t size = vd_min_size(to - from, CHUNK - index % CHUNK);
        if (ring->watch != NULL)
            VD_TRY(ring->watch(ring->watch_user, from, ring->region.bytes + index, size));
        VD_TRY(vd_output_write(ring->output, ring->region.bytes + index, size));
        VD_TRY(vd_progress(ring->output->context, size));
        from += size;
    }
    return VDIFF_OK;
}

static void *write_chunks(void *argument)
{
    vd_ring *const ring = argument;
    const vdiff_status verdict = ring->gate(ring->gate_user);
    vd_mutex_lock(&ring->lock);
    ring->gate = NULL;
    ring->status = verdict;
    vd_condition_broadcast(&ring->changed);
    while (ring->status == VDIFF_OK && !ring->closing) {
        const uint64_t from = ring->written;
        const uint64_t to = vd_min64(ring->finished, from + CHUNK - from % CHUNK);
        if (from == to) {
            vd_condition_wait(&ring->changed, &ring->lock);
            continue;
        }
        vd_mutex_unlock(&ring->lock);
        const vdiff_status status = write_range(ring, from, to);
        vd_mutex_lock(&ring->lock);
        ring->status = status;
        ring->written = to;
        if (status != VDIFF_OK || to >= ring->awaited)
            vd_condition_broadcast(&ring->changed);
    }
    vd_mutex_unlock(&ring->lock);
    return NULL;
}

/* Hands on everything so far, and waits until at most `backlog` bytes are unwritten. */
static vdiff_status hand_on(vd_ring *ring, size_t backlog)
{
    const size_t fresh = (size_t)(ring->position - ring->finished);
    vd_hasher_add(ring->hasher, ring->head - fresh, fresh);
    if (!ring->threaded) {
        ring->finished = ring->position;
        VD_TRY(write_range(ring, ring->written, ring->position));
        ring->written = ring->position;
        return VDIFF_OK;
    }
    vd_mutex_lock(&ring->lock);
    ring->finished = ring->position;
    vd_condition_broadcast(&ring->changed);
    /* Waking a thread is dear, so one that has to wait waits for several chunks. */
    if (ring->position - ring->written > backlog)
        ring->awaited = ring->position - backlog / 2;
    while (ring->status == VDIFF_OK &&
           (ring->written < ring->awaited || (backlog == 0 && ring->gate != NULL)))
        vd_condition_wait(&ring->changed, &ring->lock);
    const vdiff_status status = ring->status;
    vd_mutex_unlock(&ring->lock);
    return status;
}

vdiff_status vd_ring_flush(vd_ring *ring)
{
    return hand_on(ring, 0);
}

static void place_head(vd_ring *ring)
{
    const size_t index = (size_t)(ring->position % ring->capacity);
    ring->head = ring->region.bytes + index;
    ring->room = vd_min_size(CHUNK - index % CHUNK, ring->capacity - index);
}

vdiff_status vd_ring_next_chunk(vd_ring *ring)
{
    VD_TRY(hand_on(ring, ring->capacity - CHUNK));
    place_head(ring);
    return VDIFF_OK;
}

static vdiff_status resize(vd_ring *ring, size_t capacity)
{
    vd_region region = {0};
    VD_TRY(vd_region_reserve(&region, capacity));
    uint8_t *const bytes = region.bytes;
    for (size_t kept = vd_min_size(ring->position, ring->capacity); kept > 0;) {
        const size_t index = (size_t)((ring->position - kept) % capacity);
        size_t size = vd_min_size(kept, capacity - index);
        const uint8_t *const from = vd_ring_back(ring, kept, &size);
        memcpy(bytes + index, from, size);
        kept -= size;
    }
    ring->oldest = vd_max64(ring->oldest, vd_saturating_sub(ring->position, ring->capacity));
    vd_region_free(&ring->region);
    ring->region = region;
    ring->capacity = capacity;
    place_head(ring);
    return VDIFF_OK;
}

vdiff_status vd_ring_keep_history(vd_ring *ring, uint64_t history)
{
    /* A ring that is longer than the output never wraps, so it need not be whole chunks. */
    const uint64_t capacity = vd_min64(vd_ring_memory(history), ring->largest_output + 1);
    if (capacity > SIZE_MAX / 2)
        return VDIFF_ERROR_MEMORY;
    if (capacity > ring->capacity) {
        if (ring->position > 0)
            VD_TRY(vd_ring_flush(ring));
        VD_TRY(resize(ring, (size_t)capacity));
    }
    ring->history = history;
    return VDIFF_OK;
}

vdiff_status vd_ring_open(vd_ring *ring, vdiff_output *output, uint64_t largest_output,
                          bool threaded, vd_gate_fn gate, void *user)
{
    *ring = (vd_ring){.output = output,
                      .largest_output = largest_output,
                      .hasher = vd_hasher_new(),
                      .gate = gate,
                      .gate_user = user,
                      .lock = VD_MUTEX_INITIALIZER,
                      .changed = VD_CONDITION_INITIALIZER};
    if (ring->hasher == NULL)
        return VDIFF_ERROR_MEMORY;
    VD_TRY(vd_ring_keep_history(ring, 0));
    ring->threaded = threaded && vd_thread_start(&ring->thread, write_chunks, ring);
    return ring->threaded ? VDIFF_OK : gate(user);
}

void vd_ring_close(vd_ring *ring)
{
    if (ring->output == NULL)
        return;
    if (ring->threaded) {
        vd_mutex_lock(&ring->lock);
        ring->closing = true;
        vd_condition_broadcast(&ring->changed);
        vd_mutex_unlock(&ring->lock);
        vd_thread_join(ring->thread);
    }
    vd_condition_destroy(&ring->changed);
    vd_mutex_destroy(&ring->lock);
    vd_hasher_free(ring->hasher);
    vd_region_free(&ring->region);
    ring->output = NULL;
}
