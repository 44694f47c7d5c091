/* A PNG cuts its zlib stream into chunks. One layer joins their data, so that the next finds the
 * stream. The format fixes everything here. */
#ifndef VD_CONTAINER_ARCHIVE_PNG_H
#define VD_CONTAINER_ARCHIVE_PNG_H

#include "container/archive/store.h"

/* A chunk is a head (its length and its type), its data, and a CRC of the type and the data. */
enum {
    VD_PNG_TYPE = 4,
    VD_PNG_TYPE_SIZE = 4,
    VD_PNG_HEAD = 8,
    VD_PNG_CRC = 4,
    VD_PNG_FRAME = VD_PNG_HEAD + VD_PNG_CRC
};

/* The length of a data chunk with this head; 0 if it is another kind. */
uint32_t vd_png_data_length(const uint8_t head[VD_PNG_HEAD]);

/* Cuts data into chunks again. The caller sets the first four fields, and zeroes the rest. */
typedef struct vd_png_cutter {
    uint64_t left;   /* of the data that no chunk has begun on */
    uint32_t length; /* of each chunk but the last; not 0 */
    vd_sink_fn sink;
    void *user;
    uint32_t owed; /* to the present chunk */
    uint32_t crc;
} vd_png_cutter;

/* Takes the data in any pieces, up to the first value of `left`. */
vdiff_status vd_png_cut(vd_png_cutter *cutter, const uint8_t *bytes, size_t size);

#endif
