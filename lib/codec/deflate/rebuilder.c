/* Rebuilds streams from their plain bytes and corrections. */
#include "codec/deflate/window.h"

#include <stdlib.h>

struct vd_deflate_rebuilder {
    vd_deflate_window window;
    vd_deflate_source_fn source;
    void *user;
    uint64_t unread;
    bool started;
    vd_deflate_writer writer;
    uint8_t corrections[4 * VD_DEFLATE_LONGEST_STEP];
};

static vdiff_status refill(void *user)
{
    vd_deflate_rebuilder *const self = user;
    vd_deflate_stream_coder *const coder = self->window.coder;
    const vd_cursor kept = coder->coder.input;
    const size_t size = vd_min_size(self->unread, sizeof self->corrections - kept.left);
    memmove(self->corrections, kept.bytes, kept.left);
    if (size > 0)
        VD_TRY(self->source(self->user, self->corrections + kept.left, size));
    coder->coder.input = vd_cursor_over(self->corrections, kept.left + size);
    self->unread -= size;
    if (self->unread == 0)
        coder->refill = NULL;
    return VDIFF_OK;
}

vd_deflate_rebuilder *vd_deflate_rebuilder_new(vdiff_context *context, unsigned threads,
                                               vd_deflate_source_fn corrections, void *user,
                                               uint64_t size)
{
    vd_deflate_rebuilder *const self = calloc(1, sizeof *self);
    if (self == NULL || !vd_deflate_window_open(&self->window, context, threads)) {
        vd_deflate_rebuilder_free(self);
        return NULL;
    }
    self->source = corrections;
    self->user = user;
    self->unread = size;
    vd_deflate_stream_coder *const coder = self->window.coder;
    coder->coder.input = vd_cursor_over(self->corrections, 0);
    coder->writer = &self->writer;
    coder->refill = refill;
    coder->user = self;
    return self;
}

void vd_deflate_rebuilder_free(vd_deflate_rebuilder *rebuilder)
{
    if (rebuilder != NULL)
        vd_deflate_window_close(&rebuilder->window);
    free(rebuilder);
}

static vdiff_status outcome(const vd_deflate_rebuilder *self)
{
    VD_TRY(self->window.coder->status);
    VD_TRY(self->writer.status);
    if (self->window.coder->invalid)
        return vd_damaged(self->window.context, "a compressed stream's corrections are not valid");
    return VDIFF_OK;
}

static vdiff_status wrong_size(const vd_deflate_rebuilder *self)
{
    return vd_damaged(self->window.context, "a compressed stream has the wrong size");
}

vdiff_status vd_deflate_rebuilder_begin(vd_deflate_rebuilder *rebuilder, uint64_t plain_size,
                                        vd_deflate_sink_fn sink, void *user)
{
    if (!rebuilder->started) {
        vd_range *const coder = &rebuilder->window.coder->coder;
        VD_TRY(refill(rebuilder));
        vd_range_start_decoding(coder, coder->input.bytes, coder->input.left);
        rebuilder->started = true;
    }
    vd_deflate_writer_start(&rebuilder->writer, sink, user);
    vd_deflate_window_begin(&rebuilder->window, plain_size, NULL);
    return outcome(rebuilder);
}

vdiff_status vd_deflate_rebuilder_write(vd_deflate_rebuilder *rebuilder, const uint8_t *bytes,
                                        size_t size)
{
    vd_deflate_window *const window = &rebuilder->window;
    if (size > window->text.size - window->text.end)
        return wrong_size(rebuilder);
    while (size > 0) {
        uint8_t *room = NULL;
        const size_t piece = vd_min_size(vd_deflate_window_room(window, &room), size);
        if (piece == 0) {
            VD_TRY(vd_deflate_window_run(window));
            VD_TRY(outcome(rebuilder));
        }
        memcpy(room, bytes, piece);
        window->text.end += piece;
        bytes += piece;
        size -= piece;
    }
    return VDIFF_OK;
}

vdiff_status vd_deflate_rebuilder_end(vd_deflate_rebuilder *rebuilder)
{
    if (rebuilder->window.text.end != rebuilder->window.text.size)
        return wrong_size(rebuilder);
    VD_TRY(vd_deflate_window_run(&rebuilder->window));
    return outcome(rebuilder);
}
