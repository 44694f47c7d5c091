/* For the formats whose own readers ignore what follows a patch. */
#ifndef VD_FORMAT_PADDING_H
#define VD_FORMAT_PADDING_H

#include "base/reader.h"

/* Reads a stream to its end, so that whatever writes it is not cut off. */
static inline vdiff_status vd_skip_padding(vd_reader *patch)
{
    for (size_t size = 1; size > 0 && !patch->input->random;) {
        const uint8_t *unused;
        VD_TRY(vd_reader_peek(patch, 1, &unused, &size));
        vd_reader_consume(patch, size);
    }
    return VDIFF_OK;
}

#endif
