/* SHA-256, from Nettle, which uses the processor's instructions for it where there are any. */
#ifndef VD_BASE_SHA256_H
#define VD_BASE_SHA256_H

#include "vdiff.h"

#include <nettle/sha2.h>

typedef struct sha256_ctx vd_sha256;

static inline void vd_sha256_start(vd_sha256 *state)
{
    sha256_init(state);
}

static inline void vd_sha256_add(vd_sha256 *state, const void *bytes, size_t size)
{
    sha256_update(state, size, bytes);
}

/* Also starts the state afresh. */
static inline void vd_sha256_finish(vd_sha256 *state, uint8_t digest[VDIFF_SHA256_SIZE])
{
    sha256_digest(state, VDIFF_SHA256_SIZE, digest);
}

#endif
