/* The checking pass: makes NEW without writing it, and compares it with what the file holds. */
#ifndef VD_UPDATE_IN_PLACE_CHECK_H
#define VD_UPDATE_IN_PLACE_CHECK_H

#include "update/in_place/pass.h"

typedef struct vd_check {
    uint8_t *differs; /* a clear bitmap, in which each block of NEW that the file lacks is set */
    bool wants_sha256;

    uint8_t sha256[VDIFF_SHA256_SIZE]; /* of NEW */
    uint32_t stripes[VD_STRIPES];      /* of the file */
} vd_check;

/* Sets the pass's `take`. */
vdiff_status vd_check_pass(vd_pass *pass, vd_check *check);

/* The blocks of the larger version in each stripe. */
uint32_t vd_stripe_blocks(const vd_grid *grid);

#endif
