/* The short way through the driver, for a small record with a few edits. */
#ifndef VD_DIFF_RECORD_H
#define VD_DIFF_RECORD_H

#include "diff/strategy.h"

/* Starts zeroed. */
typedef struct vd_record_diff {
    vd_segment segment; /* all of NEW; it has no instructions if the short way is not open */
    uint8_t *bytes;
    vd_region old_bytes;
    vd_buffer instructions;
} vd_record_diff;

/* Sets the params' `record_instructions`. Where it makes the segment, it also hashes both versions
 * into the facts. */
vdiff_status vd_record_diff_try(vd_record_diff *record, const vd_strategy *strategy,
                                vd_writer_params *params);
void vd_record_diff_free(vd_record_diff *record);

#endif
