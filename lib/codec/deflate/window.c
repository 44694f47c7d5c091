#include "codec/deflate/window.h"

#include "os/threads.h"

#include <stdlib.h>

#define HISTORY (VD_DEFLATE_WINDOW + VD_DEFLATE_RUN_UP)
/* The threads wait for each other at the end of a batch, so each should get several chunks. */
#define CHUNKS_A_THREAD 5U
#define CAPACITY(threads)                                                                          \
    (HISTORY + ((threads) > 1 ? CHUNKS_A_THREAD * (threads) : 2) * VD_DEFLATE_CHUNK +              \
     VD_DEFLATE_LOOKAHEAD)

/* A rebuilder adds its writer, and a buffer for corrections of about the same size. */
#define MEMORY_ALONE(threads)                                                                      \
    (sizeof(vd_deflate_stream_coder) + CAPACITY(threads) + 2 * sizeof(vd_deflate_writer))
#define MEMORY_SHARED(threads)                                                                     \
    (MEMORY_ALONE(threads) + (threads) * sizeof(vd_deflate_guesser) +                              \
     ((threads) + 1) * sizeof(vd_deflate_chunk))
_Static_assert(MEMORY_ALONE(1) <= VD_DEFLATE_MEMORY(1) &&
                   MEMORY_SHARED(2) <= VD_DEFLATE_MEMORY(2) &&
                   MEMORY_SHARED(VD_DEFLATE_MAX_THREADS) <=
                       VD_DEFLATE_MEMORY(VD_DEFLATE_MAX_THREADS),
               "the memory is as stated");

bool vd_deflate_window_open(vd_deflate_window *window, vdiff_context *context, unsigned threads)
{
    threads = vd_min32(threads, VD_DEFLATE_MAX_THREADS);
    const size_t capacity = CAPACITY(threads);
    *window = (vd_deflate_window){.context = context,
                                  .threads = threads,
                                  .coder = calloc(1, sizeof *window->coder),
                                  .buffer = calloc(capacity + VD_DEFLATE_TEXT_SLACK, 1),
                                  .capacity = capacity};
    if (window->coder == NULL || window->buffer == NULL)
        return false;
    vd_deflate_stream_coder_init(window->coder);
    return true;
}

void vd_deflate_window_close(vd_deflate_window *window)
{
    free(window->coder);
    free(window->buffer);
    free(window->guessers);
    free(window->chunks);
}

void vd_deflate_window_begin(vd_deflate_window *window, uint64_t size,
                             const vd_deflate_encoder *encoder)
{
    window->text = (vd_deflate_text){.bytes = window->buffer, .size = size};
    vd_deflate_stream_coder_begin(window->coder, &window->text, encoder);
}

size_t vd_deflate_window_room(const vd_deflate_window *window, uint8_t **bytes)
{
    const size_t filled = (size_t)(window->text.end - window->text.start);
    *bytes = window->buffer + filled;
    return vd_min_size(window->text.size - window->text.end, window->capacity - filled);
}

static size_t slot_count(const vd_deflate_window *window)
{
    return window->threads + 1;
}

static uint64_t chunk_start(const vd_deflate_window *window, size_t task)
{
    return vd_min64(window->batch_start + task * VD_DEFLATE_CHUNK, window->batch_end);
}

static vdiff_status speculate(void *user, size_t task, unsigned worker)
{
    vd_deflate_window *const window = user;
    vd_deflate_guesser *const guesser = &window->guessers[worker];
    vd_deflate_guesser_start(guesser, &window->coder->models.encoder.current, &window->text);
    vd_deflate_speculate(&window->chunks[task % slot_count(window)], guesser,
                         chunk_start(window, task), chunk_start(window, task + 1));
    return VDIFF_OK;
}

static vdiff_status follow(void *user, size_t task, unsigned worker)
{
    (void)worker;
    vd_deflate_window *const window = user;
    vd_deflate_stream_coder_run(window->coder, chunk_start(window, task + 1),
                                &window->chunks[task % slot_count(window)]);
    return vd_progress(window->context, 0);
}

/* Guesses ahead are of no use inside stored blocks, which come in long rows. */
static bool threads_would_help(const vd_deflate_window *window)
{
    const vd_deflate_stream_coder *const coder = window->coder;
    return window->threads > 1 && window->batch_end - window->batch_start > VD_DEFLATE_CHUNK &&
           vd_deflate_indexes_all(&coder->models.encoder.current) &&
           coder->place != VD_DEFLATE_IN_STORED;
}

static vdiff_status run_on_threads(vd_deflate_window *window)
{
    if (window->guessers == NULL)
        window->guessers = calloc(window->threads, sizeof *window->guessers);
    if (window->chunks == NULL)
        window->chunks = malloc(slot_count(window) * sizeof *window->chunks);
    if (window->guessers == NULL || window->chunks == NULL)
        return VDIFF_ERROR_MEMORY;
    const size_t size = (size_t)(window->batch_end - window->batch_start);
    return vd_pipeline(window->threads, (size + VD_DEFLATE_CHUNK - 1) / VD_DEFLATE_CHUNK,
                       slot_count(window), speculate, follow, window);
}

static vdiff_status run_batch(vd_deflate_window *window)
{
    vd_deflate_stream_coder *const coder = window->coder;
    do {
        window->batch_start = coder->position;
        if (threads_would_help(window))
            return run_on_threads(window);
        vd_deflate_stream_coder_run(coder, chunk_start(window, 1), NULL);
        VD_TRY(vd_progress(window->context, 0));
    } while (!coder->invalid && coder->position < window->batch_end);
    return VDIFF_OK;
}

vdiff_status vd_deflate_window_run(vd_deflate_window *window)
{
    vd_deflate_text *const text = &window->text;
    vd_deflate_stream_coder *const coder = window->coder;
    const bool whole = text->end == text->size;
    window->batch_end = whole ? text->end : vd_saturating_sub(text->end, VD_DEFLATE_LOOKAHEAD);
    if (coder->invalid || (!whole && coder->position >= window->batch_end))
        return VDIFF_OK;
    memset(window->buffer + (size_t)(text->end - text->start), 0, VD_DEFLATE_TEXT_SLACK);
    VD_TRY(run_batch(window));
    if (!whole && !coder->invalid) {
        const uint64_t start = vd_saturating_sub(coder->position, HISTORY);
        memmove(window->buffer, vd_deflate_text_at(text, start), (size_t)(text->end - start));
        text->start = start;
    }
    return VDIFF_OK;
}
