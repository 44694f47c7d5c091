/* Fitting a shift map to a pair of files. Only vdiff needs this; fit.c explains the method. */
#ifndef VD_SHIFT_FIT_FIT_H
#define VD_SHIFT_FIT_FIT_H

#include "shift/shift.h"

/* A stretch of NEW that lies on one diagonal: it is mostly the same as OLD at `address`. */
typedef struct vd_span {
    uint64_t position;
    uint64_t address;
    uint32_t length;
    uint32_t mismatches; /* how many of its bytes differ */
} vd_span;

/* The index of the first span that ends after `position`. */
size_t vd_span_after(const vd_span *spans, size_t count, uint64_t position);

typedef struct vd_fit_params {
    vdiff_input *old_version;
    vdiff_input *new_version;
    const vd_span *spans; /* in order of position, and not overlapping */
    size_t span_count;
    unsigned effort; /* 1 (fast) to 3 (thorough) */
    size_t memory;   /* at least 6 MiB; with little, only some of the references are sampled */
    uint32_t work;   /* to count as progress on the way */
    bool wide;       /* whether the map may have classes that release 1.0 lacks */
} vd_fit_params;

/* Stores NULL if no map pays. */
vdiff_status vd_shift_fit_map(const vd_fit_params *params, vd_shift_map **map);

#endif
