/* Reading the spans, piece by piece, from both versions. */
#ifndef VD_SHIFT_FIT_WALK_H
#define VD_SHIFT_FIT_WALK_H

#include "base/cache.h"
#include "shift/fit/fit.h"
#include "shift/predict.h"

/* No piece crosses a multiple of this in NEW. */
#define VD_PIECE_SIZE (16 * VD_KIB)

typedef struct vd_walk {
    const vd_span *spans;
    size_t span_count;
    const vd_cpu *cpu;
    vd_cache old_version;
    vd_cache new_version;
    size_t span;
    uint64_t position;
    uint64_t end;
} vd_walk;

/* Both sets of bytes are readable for VD_SHIFT_MARGIN on both sides, until the next piece. */
typedef struct vd_piece {
    const vd_span *span;
    uint64_t position;
    uint64_t address;
    size_t length;
    const uint8_t *old_bytes;
    const uint8_t *new_bytes;
} vd_piece;

/* `walk` starts zeroed, and is closed whether or not this fails. */
vdiff_status vd_walk_open(vd_walk *walk, const vd_fit_params *params);
void vd_walk_close(vd_walk *walk);

/* Goes through what the spans cover of NEW from `start` to `end`. */
void vd_walk_start(vd_walk *walk, uint64_t start, uint64_t end);
/* Finds the next piece, without its bytes. */
bool vd_walk_next(vd_walk *walk, vd_piece *piece);
/* OLD can be read for `extra_margin` more on both sides. */
void vd_walk_read(vd_walk *walk, vd_piece *piece, size_t extra_margin);
/* Whether a read has failed, or the call was cancelled. */
vdiff_status vd_walk_status(const vd_walk *walk);

/* Bit i is set where a run of differing bytes starts at `at` + i, for up to 64 bytes of `length`.
 */
static inline uint64_t vd_run_starts(const vd_cpu *cpu, const uint8_t *a, const uint8_t *b,
                                     size_t at, size_t length)
{
    uint64_t differ = cpu->mismatches(a + at, b + at);
    if (length - at < 64)
        differ &= (UINT64_C(1) << (length - at)) - 1;
    return differ & ~(differ << 1 | (at > 0 && a[at - 1] != b[at - 1]));
}

#endif
