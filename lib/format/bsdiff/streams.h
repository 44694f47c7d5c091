/* The three bzip2 streams of a BSDIFF40 patch being written. Their blocks are compressed side by
 * side as they fill, so only compressed bytes pile up. */
#ifndef VD_FORMAT_BSDIFF_STREAMS_H
#define VD_FORMAT_BSDIFF_STREAMS_H

#include "base/spool.h"
#include "codec/bzip2.h"
#include "format/bsdiff/bsdiff.h"

#define VD_BSDIFF_LONGEST_QUEUE 16

typedef struct vd_bsdiff_encoder {
    unsigned level; /* bzip2's */
    vd_bzip2_block filling;
    vd_bzip2_splicer splicer;
    vd_spool spool;
    uint64_t raw_size;
} vd_bsdiff_encoder;

typedef struct vd_bsdiff_job {
    vd_bzip2_block block;
    vd_bsdiff_encoder *encoder;
} vd_bsdiff_job;

/* Starts zeroed. */
typedef struct vd_bsdiff_streams {
    vdiff_context *context;
    vd_facts *facts;
    unsigned threads;
    size_t spool_memory;
    vd_bsdiff_encoder encoders[VD_BSDIFF_STREAMS];
    vd_bsdiff_job queue[VD_BSDIFF_LONGEST_QUEUE + VD_BSDIFF_STREAMS];
    size_t queued;
} vd_bsdiff_streams;

void vd_bsdiff_streams_open(vd_bsdiff_streams *streams, const vd_writer_params *params);
vdiff_status vd_bsdiff_streams_put(vd_bsdiff_streams *streams, vd_bsdiff_stream stream,
                                   const uint8_t *bytes, size_t size);
/* Leaves each encoder's whole stream in its spool. */
vdiff_status vd_bsdiff_streams_finish(vd_bsdiff_streams *streams);
void vd_bsdiff_streams_close(vd_bsdiff_streams *streams);

#endif
