/* Expands a file by one layer of steps. vdiff does it to both versions, and vpatch to OLD. Long
 * stretches that stay as they are are not copied, but read from the source. */
#ifndef VD_CONTAINER_ARCHIVE_EXPAND_H
#define VD_CONTAINER_ARCHIVE_EXPAND_H

#include "container/archive/decoder.h"
#include "container/archive/steps.h"
#include "container/archive/zip.h"

/* A stream that vdiff has decoded already. */
typedef struct vd_decoded {
    const uint8_t *bytes; /* or NULL */
    size_t size;
    uint64_t packed_size;
} vd_decoded;

/* Starts zeroed, and must not move once open. */
typedef struct vd_expansion {
    vdiff_input *source;
    uint64_t source_size;
    uint64_t position; /* in the source */
    uint64_t size;     /* so far */
    uint64_t body;     /* where the last step's body starts in the result */
    uint64_t most_stored;
    bool lacks_files;   /* so a mark may be at zeros */
    bool passing;       /* over the steps of such a mark */
    vd_decoded decoded; /* the caller may set it to the next step's */
    vd_store store;
    vd_buffer pieces;
    vdiff_input *view;
    vdiff_input *result; /* once finished */

    vd_cache cache;
    vd_decoder *decoder;
    vd_zip_table table;
    vd_zip_entry *entry;
} vd_expansion;

/* Expands the first `size` bytes of `source`, and counts them as progress. The caller may then
 * lower `most_stored` and the table's limit, and set `lacks_files`. */
vdiff_status vd_expansion_open(vd_expansion *expansion, vdiff_input *source, uint64_t size,
                               uint64_t memory);
void vd_expansion_close(vd_expansion *expansion);
/* VD_STEP_END finishes it. A step that does not fit the source is VDIFF_ERROR_DAMAGED, without a
 * message. */
vdiff_status vd_expand(vd_expansion *expansion, const vd_archive_step *step);

#endif
