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
        vd_bsdiff_lane *const lane = &streams->lanes[i];
        lane->level = i == VD_BSDIFF_DIFFERENCES ? LEVEL_FOR_DIFFERENCES : level;
        vd_bzip2_splice_start(&lane->splicer, lane->level, &lane->spool.tail);
    }
}

static vdiff_status compress_job(void *user, size_t task, unsigned worker)
{
    vd_bsdiff_job *const job = &((vd_bsdiff_streams *)user)->queue[task];
    (void)worker;
    return vd_bzip2_block_compress(&job->block, job->lane->level);
}

static vdiff_status splice_job(void *user, size_t task, unsigned worker)
{
    vd_bsdiff_streams *const streams = user;
    vd_bsdiff_job *const job = &streams->queue[task];
    (void)worker;
    vd_bzip2_splice(&job->lane->splicer, &job->block, &job->lane->spool.tail);
    vd_bzip2_block_free(&job->block);
    VD_TRY(vd_spool_settle(streams->context, &job->lane->spool, streams->spool_memory));
    return vd_progress(streams->context, 0);
}

static vdiff_status run_queue(vd_bsdiff_streams *streams)
{
    VD_TRY(vd_pipeline(streams->threads, streams->queued, streams->queued, compress_job, splice_job,
                       streams));
    streams->queued = 0;
    return VDIFF_OK;
}

static void enqueue(vd_bsdiff_streams *streams, vd_bsdiff_lane *lane)
{
    streams->queue[streams->queued++] = (vd_bsdiff_job){lane->filling, lane};
    lane->filling = (vd_bzip2_block){0};
}

vdiff_status vd_bsdiff_streams_put(vd_bsdiff_streams *streams, vd_bsdiff_stream stream,
                                   const uint8_t *bytes, size_t size)
{
    vd_bsdiff_lane *const lane = &streams->lanes[stream];
    lane->raw_size += size;
    for (;;) {
        const size_t added = vd_bzip2_block_add(&lane->filling, lane->level, bytes, size);
        if (added == size)
            return vd_buffer_status(&lane->filling.runs);
        bytes += added;
        size -= added;
        enqueue(streams, lane);
        if (streams->queued >= streams->threads)
            VD_TRY(run_queue(streams));
    }
}

vdiff_status vd_bsdiff_streams_finish(vd_bsdiff_streams *streams)
{
    /* The slowest first. */
    enqueue(streams, &streams->lanes[VD_BSDIFF_INSERTS]);
    enqueue(streams, &streams->lanes[VD_BSDIFF_CONTROL]);
    enqueue(streams, &streams->lanes[VD_BSDIFF_DIFFERENCES]);
    VD_TRY(run_queue(streams));
    for (vd_bsdiff_stream i = 0; i < VD_BSDIFF_STREAMS; i++) {
        vd_bsdiff_lane *const lane = &streams->lanes[i];
        vd_bzip2_splice_end(&lane->splicer, &lane->spool.tail);
        VD_TRY(vd_buffer_status(&lane->spool.tail));
        vd_count_stream(streams->facts, vd_bsdiff_stream_name(i), lane->raw_size,
                        vd_spool_size(&lane->spool));
    }
    return VDIFF_OK;
}

void vd_bsdiff_streams_close(vd_bsdiff_streams *streams)
{
    for (size_t i = 0; i < streams->queued; i++)
        vd_bzip2_block_free(&streams->queue[i].block);
    for (size_t i = 0; i < VD_BSDIFF_STREAMS; i++) {
        vd_bzip2_block_free(&streams->lanes[i].filling);
        vd_spool_close(&streams->lanes[i].spool);
    }
}
