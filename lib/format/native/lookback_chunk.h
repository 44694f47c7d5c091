/* The payload of the chunk that lists a patch's far ranges and hash trees. */
#ifndef VD_FORMAT_NATIVE_LOOKBACK_CHUNK_H
#define VD_FORMAT_NATIVE_LOOKBACK_CHUNK_H

#include "delta/lookback.h"

/* The VD_FEATURE_ bits that a patch with this lookback has. */
unsigned vd_lookback_features(const vd_lookback *lookback);
/* Appends to `payload`. */
void vd_lookback_store(const vd_lookback *lookback, vd_buffer *payload);
/* Fills an empty lookback, which is to be freed even if this fails. */
vdiff_status vd_lookback_load(vdiff_context *context, const vd_buffer *payload, uint64_t new_size,
                              vd_lookback *lookback);

#endif
