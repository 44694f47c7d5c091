/* The part of the journal that stands in for OLD where models took it as context: the corrections
 * that were modelled, in plain form, and the bytes that the other models read. */
#ifndef VD_UPDATE_IN_PLACE_MODEL_LOG_H
#define VD_UPDATE_IN_PLACE_MODEL_LOG_H

#include "base/buffer.h"
#include "delta/tap.h"
#include "update/in_place/storage.h"

/* What recording or replaying allocates at most. */
#define VD_MODEL_LOG_MEMORY (4 * VD_MIB)

enum {
    VD_LOG_GAPS,
    VD_LOG_RUNS,
    VD_LOG_DIFFERENCES,
    VD_LOG_CONTEXTS,
    VD_LOG_STREAMS
};

/* Starts zeroed but for the first four fields, and is then only recorded or only replayed. */
typedef struct vd_model_log {
    vdiff_context *context;
    vd_storage *journal;
    uint64_t offset; /* of the next chunk */
    uint64_t end;    /* what would be recorded beyond it is only counted */

    vd_buffer streams[VD_LOG_STREAMS];
    vd_cursor cursors[VD_LOG_STREAMS];
    vd_buffer scratch;
    vd_buffer base;
    uint64_t mended; /* bytes that the chunk covers: so far, or still */
    uint64_t gap;
    uint64_t run;
    int carry;
} vd_model_log;

void vd_model_log_close(vd_model_log *log);

/* Has the model correct a piece of a mend that goes to `position` in NEW, and records how. */
vdiff_status vd_record_corrections(vd_model_log *log, uint64_t position, vd_correct_fn model,
                                   void *model_user, uint8_t *bytes, size_t size);
vdiff_status vd_record_context(vd_model_log *log, const uint8_t *bytes, size_t size);
/* Ends a chunk. */
vdiff_status vd_model_log_flush(vd_model_log *log);

/* The pieces may be cut differently from the recorded ones. What is corrected from a page boundary
 * of NEW on does not depend on the bytes before it. A bad log is VDIFF_ERROR_DAMAGED. */
vdiff_status vd_replay_corrections(vd_model_log *log, uint8_t *bytes, size_t size);
vdiff_status vd_replay_context(vd_model_log *log, uint8_t *bytes, size_t size);

#endif
