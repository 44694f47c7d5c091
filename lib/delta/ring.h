/* The executor's output: a ring that keeps the history for target copies, and hashes each chunk
 * while it is still in the cache. A second thread writes the finished chunks. */
#ifndef VD_DELTA_RING_H
#define VD_DELTA_RING_H

#include "base/hash.h"
#include "base/output.h"

/* Must pass before anything is written. */
typedef vdiff_status (*vd_gate_fn)(void *user);

/* Sees each piece of the output just before it is written, on the thread that writes. */
typedef vdiff_status (*vd_watch_fn)(void *user, uint64_t position, const uint8_t *bytes,
                                    size_t size);

typedef struct vd_ring {
    uint8_t *head;     /* where the next byte goes */
    size_t room;       /* from there to the end of its chunk */
    uint64_t position; /* of the next byte in NEW */
    uint64_t history;
    uint64_t oldest; /* what came before was dropped while the history was shorter */

    vd_region region;
    size_t capacity;
    uint64_t largest_output;

    vdiff_output *output;
    vd_hasher *hasher;
    vd_gate_fn gate;
    void *gate_user;
    vd_watch_fn watch; /* or NULL; the user may set it before the first byte */
    void *watch_user;
    bool threaded;
    vd_thread thread;

    vd_mutex lock; /* over the rest, and over `gate`, which the thread clears once run */
    vd_condition changed;
    uint64_t finished;
    uint64_t written;
    uint64_t awaited; /* what `written` must reach before the decoder goes on */
    bool closing;
    vdiff_status status;
} vd_ring;

uint64_t vd_ring_memory(uint64_t history);

/* Starts the gate, which runs beside the caller if `threaded`. Close the ring even if this fails.
 */
vdiff_status vd_ring_open(vd_ring *ring, vdiff_output *output, uint64_t largest_output,
                          bool threaded, vd_gate_fn gate, void *user);
void vd_ring_close(vd_ring *ring);

vdiff_status vd_ring_keep_history(vd_ring *ring, uint64_t history);
/* Hands on the full chunk and makes `room` for another. */
vdiff_status vd_ring_next_chunk(vd_ring *ring);
/* Waits until the gate has passed and every byte so far is written. */
vdiff_status vd_ring_flush(vd_ring *ring);

/* Stores how many of `wanted` bytes can go at `head`: at least one. */
static inline vdiff_status vd_ring_make_room(vd_ring *ring, uint64_t wanted, size_t *size)
{
    if (ring->room == 0)
        VD_TRY(vd_ring_next_chunk(ring));
    *size = vd_min_size(wanted, ring->room);
    return VDIFF_OK;
}

static inline void vd_ring_advance(vd_ring *ring, size_t size)
{
    ring->head += size;
    ring->room -= size;
    ring->position += size;
}

/* How far back the ring is sure to hold the output. */
static inline uint64_t vd_ring_reach(const vd_ring *ring)
{
    return vd_min64(ring->history, ring->position - ring->oldest);
}

/* The byte `distance` back, within the history. Lowers `size` so as not to wrap. */
static inline const uint8_t *vd_ring_back(const vd_ring *ring, size_t distance, size_t *size)
{
    const size_t index = (size_t)(ring->head - ring->region.bytes);
    if (distance <= index)
        return ring->head - distance;
    *size = vd_min_size(*size, distance - index);
    return ring->region.bytes + ring->capacity - (distance - index);
}

#endif
