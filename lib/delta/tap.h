/* What lets a patch be applied while OLD is being overwritten, and again after an interruption.
 *
 * A model that takes OLD as context cannot run without it. So a first run shows the tap what such
 * models read and gave, and in later runs the tap stands in for them. The user of a tap answers for
 * OLD: the executor does not check it. */
#ifndef VD_DELTA_TAP_H
#define VD_DELTA_TAP_H

#include "vdiff.h"

#include <stdbool.h>

/* Corrects the next piece of a mend in place. */
typedef vdiff_status (*vd_correct_fn)(void *user, uint8_t *bytes, size_t size);

typedef struct vd_tap {
    void *user;
    /* A later run: no model of corrections is run. */
    bool replays;

    /* So many bytes of NEW exist already. Copies from OLD and mends take those from read_kept(). */
    uint64_t kept;
    vdiff_status (*read_kept)(void *user, uint64_t position, uint8_t *bytes, size_t size);

    /* Is called in place of `model` with each piece of a mend whose corrections are modelled. */
    vdiff_status (*correct)(void *user, uint64_t position, vd_correct_fn model, void *model_user,
                            uint8_t *bytes, size_t size);
    /* Is shown, and may replace, the bytes of OLD that any other model takes as context. */
    vdiff_status (*context)(void *user, uint8_t *bytes, size_t size);
} vd_tap;

#endif
