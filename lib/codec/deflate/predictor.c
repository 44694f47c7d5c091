/* Makes the corrections for a row of streams.
 *
 * A stream is first coded with the encoder of the one before, which in an archive is nearly always
 * right. When guesses go wrong, a sample is taken there. If it shows a better encoder, the stream
 * starts again with that one. So levels that part ways only after many megabytes are told apart. */
#include "codec/deflate/identify.h"
#include "codec/deflate/window.h"

#include <stdlib.h>

/* The first stretch is short, since it may be in vain. */
#define FIRST_STRETCH (48 * VD_KIB)
#define MOST_RESTARTS 4U
/* After a sample that changed nothing, the next waits for this many times the wrong guesses. */
#define BACK_OFF 32U

struct vd_deflate_predictor {
    vd_deflate_window window;
    vd_deflate_identifier *identifier;
    vd_buffer corrections;
    vd_deflate_parser parser;
    vd_deflate_encoder latest; /* of the last stream, even if that was not added */

    /* The state before the current stream. A carry can change bytes that were already written: the
     * 0xFF bytes at the end, and the one before them. */
    vd_deflate_models saved_models;
    vd_range saved_coder;
    size_t saved_size;
    size_t saved_carry_end;
    uint8_t saved_byte;
};

vd_deflate_predictor *vd_deflate_predictor_new(vdiff_context *context, unsigned threads)
{
    vd_deflate_predictor *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return NULL;
    self->identifier = vd_deflate_identifier_new();
    if (!vd_deflate_window_open(&self->window, context, threads) || self->identifier == NULL) {
        vd_deflate_predictor_free(self);
        return NULL;
    }
    self->latest = vd_deflate_usual_encoder;
    self->window.coder->parser = &self->parser;
    vd_range_start_encoding(&self->window.coder->coder, &self->corrections);
    return self;
}

void vd_deflate_predictor_free(vd_deflate_predictor *predictor)
{
    if (predictor == NULL)
        return;
    vd_deflate_window_close(&predictor->window);
    vd_deflate_identifier_free(predictor->identifier);
    vd_buffer_free(&predictor->corrections);
    free(predictor);
}

static void save(vd_deflate_predictor *self)
{
    const uint8_t *const bytes = self->corrections.bytes;
    self->saved_models = self->window.coder->models;
    self->saved_coder = self->window.coder->coder;
    self->saved_size = self->corrections.size;
    size_t end = self->saved_size;
    while (end > 0 && bytes[end - 1] == 0xFF)
        end--;
    self->saved_carry_end = end;
    self->saved_byte = end > 0 ? bytes[end - 1] : 0;
}

static void restore(vd_deflate_predictor *self)
{
    uint8_t *const bytes = self->corrections.bytes;
    self->window.coder->models = self->saved_models;
    self->window.coder->coder = self->saved_coder;
    self->corrections.size = self->saved_size;
    for (size_t i = self->saved_carry_end; i < self->saved_size; i++)
        bytes[i] = 0xFF;
    if (self->saved_carry_end > 0)
        bytes[self->saved_carry_end - 1] = self->saved_byte;
}

typedef struct job {
    vd_deflate_range packed;
    vd_deflate_range plain;
    uint64_t budget;
    uint64_t enough; /* plain bytes after which to stop */
    bool counts_progress;

    vd_deflate_encoder encoder;
    uint64_t counted;     /* as progress */
    uint64_t sampled_end; /* wrong guesses before this position have been looked into */
    uint64_t next_misses; /* so many call for another sample */
    unsigned restarts;
} job;

static void start(vd_deflate_predictor *self, job *work)
{
    vd_deflate_parser_start(&self->parser, work->packed);
    vd_deflate_window_begin(&self->window, work->plain.size, &work->encoder);
    work->next_misses = 1;
}

static vdiff_status code_stretch(vd_deflate_predictor *self, job *work)
{
    vd_deflate_window *const window = &self->window;
    vd_deflate_text *const text = &window->text;
    uint8_t *room = NULL;
    const size_t size = vd_min_size(text->end == 0 ? FIRST_STRETCH : work->enough - text->end,
                                    vd_deflate_window_room(window, &room));
    VD_TRY(vd_input_read_at(work->plain.input, work->plain.offset + text->end, room, size));
    text->end += size;
    VD_TRY(vd_deflate_window_run(window));
    VD_TRY(self->parser.status);
    if (work->counts_progress && text->end > work->counted) {
        VD_TRY(vd_progress(window->context, text->end - work->counted));
        work->counted = text->end;
    }
    return vd_buffer_status(&self->corrections);
}

/* Starts again if there is a better encoder. */
static vdiff_status review(vd_deflate_predictor *self, job *work)
{
    const vd_deflate_stream_coder *const coder = self->window.coder;
    if (coder->misses < work->next_misses || coder->last_miss < work->sampled_end ||
        work->restarts == MOST_RESTARTS)
        return VDIFF_OK;
    const uint64_t from = vd_saturating_sub(coder->last_miss, VD_DEFLATE_SAMPLE * 7 / 8);
    vd_deflate_encoder found = work->encoder;
    VD_TRY(vd_deflate_identify(self->identifier, work->packed, work->plain, from, &found));
    work->sampled_end = from + VD_DEFLATE_SAMPLE;
    work->next_misses = coder->misses * BACK_OFF;
    if (!vd_deflate_same_encoder(&found, &work->encoder)) {
        self->latest = work->encoder = found;
        work->restarts++;
        restore(self);
        start(self, work);
    }
    return VDIFF_OK;
}

/* Leaves the coder finished, unless the stream is invalid, over budget or longer than enough. */
static vdiff_status code_stream(vd_deflate_predictor *self, job *work)
{
    const vd_deflate_stream_coder *const coder = self->window.coder;
    work->encoder = self->latest;
    vd_deflate_identifier_earn(self->identifier, work->enough);
    save(self);
    start(self, work);
    do {
        VD_TRY(code_stretch(self, work));
        if (coder->invalid)
            break;
        VD_TRY(review(self, work));
    } while (self->window.text.end < work->enough &&
             self->corrections.size - self->saved_size <= work->budget);
    return VDIFF_OK;
}

vdiff_status vd_deflate_predictor_add(vd_deflate_predictor *predictor, vd_deflate_range packed,
                                      vd_deflate_range plain, uint64_t budget, bool *added)
{
    job work = {.packed = packed,
                .plain = plain,
                .budget = budget,
                .enough = plain.size,
                .counts_progress = true};
    *added = false;
    VD_TRY(code_stream(predictor, &work));
    const vd_deflate_stream_coder *const coder = predictor->window.coder;
    *added = !coder->invalid && coder->place == VD_DEFLATE_FINISHED &&
             predictor->corrections.size - predictor->saved_size <= budget;
    if (!*added)
        restore(predictor);
    return vd_progress(predictor->window.context, plain.size - work.counted);
}

vdiff_status vd_deflate_predictor_estimate(vd_deflate_predictor *predictor, vd_deflate_range packed,
                                           vd_deflate_range plain, uint64_t *cost)
{
    job work = {.packed = packed,
                .plain = plain,
                .budget = UINT64_MAX,
                .enough = vd_min64(plain.size, VD_DEFLATE_SAMPLE)};
    VD_TRY(code_stream(predictor, &work));
    const uint64_t size = predictor->corrections.size - predictor->saved_size;
    if (predictor->window.coder->invalid)
        *cost = packed.size;
    else if (plain.size == work.enough)
        *cost = size;
    else
        *cost = vd_min64(size * (plain.size / VD_KIB) / (work.enough / VD_KIB), packed.size);
    restore(predictor);
    return VDIFF_OK;
}

uint64_t vd_deflate_predictor_size(const vd_deflate_predictor *predictor)
{
    return predictor->corrections.size;
}

vdiff_status vd_deflate_predictor_finish(vd_deflate_predictor *predictor, const uint8_t **bytes,
                                         size_t *size)
{
    vd_range_finish_encoding(&predictor->window.coder->coder);
    *bytes = predictor->corrections.bytes;
    *size = predictor->corrections.size;
    return vd_buffer_status(&predictor->corrections);
}
