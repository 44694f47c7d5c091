/* Bytes that are written once and then read at random: in memory while they fit, and otherwise in
 * a file with no name. Also the glue between outputs and sinks. */
#ifndef VD_CONTAINER_ARCHIVE_STORE_H
#define VD_CONTAINER_ARCHIVE_STORE_H

#include "base/input.h"
#include "base/output.h"

typedef vdiff_status (*vd_sink_fn)(void *user, const uint8_t *bytes, size_t size);

typedef struct vd_store {
    vdiff_context *context;
    vdiff_subject subject;
    uint64_t memory;
    uint64_t space; /* what a message about a full disk asks for; 0 if unknown */
    uint64_t size;
    vd_region region; /* has all the bytes, while they are no more than expected */
    vd_buffer tail;   /* or else those that are not in the file */
    bool has_file;
    int fd;
    vdiff_input *input; /* once finished */
} vd_store;

/* A zeroed store can be closed too. */
vd_store vd_store_of(vdiff_context *context, vdiff_subject subject, uint64_t memory);
void vd_store_close(vd_store *store);
/* Optional, before the first write. Memory taken in one piece is quicker to fill and to read. */
vdiff_status vd_store_expect(vd_store *store, uint64_t size);
/* A sink whose user is the store. */
vdiff_status vd_store_write(void *store, const uint8_t *bytes, size_t size);
/* Ends the writing, and sets `input`. */
vdiff_status vd_store_finish(vd_store *store);

/* The memory that a finished store holds. */
static inline uint64_t vd_store_held(const vd_store *store)
{
    return store->has_file ? 0 : store->size;
}

/* Gives all of a random-access input to a sink. */
vdiff_status vd_input_pour(vdiff_input *input, vd_sink_fn sink, void *user);
/* A sink whose user is an output. */
vdiff_status vd_output_sink(void *output, const uint8_t *bytes, size_t size);

/* For a callback that is about to return EIO: the first failure recorded is the one reported. */
void vd_record_callback_failure(vdiff_context *context, vdiff_status status);

/* An output that feeds a sink. It must not move once open. */
typedef struct vd_relay {
    vdiff_output output;
    vd_sink_fn sink;
    void *user;
    vdiff_status status; /* the sink's failure, which the output's writer sees as another */
} vd_relay;

void vd_relay_open(vd_relay *relay, const vdiff_output *like, vd_sink_fn sink, void *user);

static inline vdiff_status vd_relay_verdict(const vd_relay *relay, vdiff_status writer_status)
{
    return relay->status != VDIFF_OK ? relay->status : writer_status;
}

#endif
