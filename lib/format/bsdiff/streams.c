#include "format/bsdiff/streams.h"

#include "os/threads.h"

/* The differences change their nature from one section of a file to the next, so the smallest
 * blocks code them best, as well as fastest. */
#define LEVEL_FOR_DIFFERENCES 1

void vd_bsdiff_streams_open(vd_bsdiff_streams *streams, const vd_writer_params *params)
{
    /* The rest is for the blocks that are filling, and the spools. */
    const size_t for_compressing = params->memory / 2;
    unsigned level = 9;
    while (level > 1 && vd_bzip2_block_memory(level) > for_compressing)
        level--;
    streams->context = params->context;
    streams->facts = params->facts;
    streams->threads =
        (unsigned)vd_min_size(for_compressing / vd_bzip2_block_memory(level),
                              vd_min32(streams->context->threads, VD_BSDIFF_LONGEST_QUEUE));
    streams->threads = vd_max32(streams->threads, 1);
    streams->spool_memory = params->memory / 32;
    for (size_t i = 0; i < VD_BSDIFF_STREAMS; i++) {
        vd_bsdiff_encoder *const encoder = &streams->encoders[i];
        encoder->level = i == VD_BSDIFF_DIFFERENCES ? LEVEL_FOR_DIFFERENCES : level;
        vd_bzip2_splice_start(&encoder->splicer, encoder->level, &encoder->spool.tail);
    }
}

static vdiff_status compress_job(void *user, size_t task, unsigned worker)
{
    vd_bsdiff_job *const job = &((vd_bsdiff_streams *)user)->queue[task];
    (void)worker;
    return vd_bzip2_block_compress(&job->block, job->encoder->level);
}

static vdiff_status splice_job(void *user, size_t task, unsigned worker)
{
    vd_bsdiff_streams *const streams = user;
    vd_bsdiff_job *const job = &streams->queue[task];
    (void)worker;
    vd_bzip2_splice(&job->encoder->splicer, &job->block, &job->encoder->spool.tail);
    vd_bzip2_block_free(&job->block);
    VD_TRY(vd_spool_settle(streams->context, &job->encoder->spool, streams->spool_memory));
    return vd_progress(streams->context, 0);
}

static vdiff_status run_queue(vd_bsdiff_streams *streams)
{
    VD_TRY(vd_pipeline(streams->threads, streams->queued, streams->queued, compress_job, splice_job,
                       streams));
    streams->queued = 0;
    return VDIFF_OK;
}

static void enqueue(vd_bsdiff_streams *streams, vd_bsdiff_encoder *encoder)
{
    streams->queue[streams->queued++] = (vd_bsdiff_job){encoder->filling, encoder};
    encoder->filling = (vd_bzip2_block){0};
}

vdiff_status vd_bsdiff_streams_put(vd_bsdiff_streams *streams, vd_bsdiff_stream stream,
                                   const uint8_t *bytes, size_t size)
{
    vd_bsdiff_encoder *const encoder = &streams->encoders[stream];
    encoder->raw_size += size;
    for (;;) {
        const size_t added = vd_bzip2_block_add(&encoder->filling, encoder->level, bytes, size);
        if (added == size)
            return vd_buffer_status(&encoder->filling.runs);
        bytes += added;
        size -= added;
        enqueue(streams, encoder);
        if (streams->queued >= streams->threads)
            VD_TRY(run_queue(streams));
    }
}

vdiff_status vd_bsdiff_streams_finish(vd_bsdiff_streams *streams)
{
    /* The slowest first. */
    enqueue(streams, &streams->encoders[VD_BSDIFF_INSERTS]);
    enqueue(streams, &streams->encoders[VD_BSDIFF_CONTROL]);
    enqueue(streams, &streams->encoders[VD_BSDIFF_DIFFERENCES]);
    VD_TRY(run_queue(streams));
    for (vd_bsdiff_stream i = 0; i < VD_BSDIFF_STREAMS; i++) {
        vd_bsdiff_encoder *const encoder = &streams->encoders[i];
        vd_bzip2_splice_end(&encoder->splicer, &encoder->spool.tail);
        VD_TRY(vd_buffer_status(&encoder->spool.tail));
        vd_count_stream(streams->facts, vd_bsdiff_stream_name(i), encoder->raw_size,
                        vd_spool_size(&encoder->spool));
    }
    return VDIFF_OK;
}

void vd_bsdiff_streams_close(vd_bsdiff_streams *streams)
{
    for (size_t i = 0; i < streams->queued; i++)
        vd_bzip2_block_free(&streams->queue[i].block);
    for (size_t i = 0; i < VD_BSDIFF_STREAMS; i++) {
        vd_bzip2_block_free(&streams->encoders[i].filling);
        vd_spool_close(&streams->encoders[i].spool);
    }
}
