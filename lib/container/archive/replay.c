#include "container/archive/replay.h"

#include "container/archive/store.h"

#include <errno.h>

static vdiff_status read_source(vd_replay *self, uint8_t *bytes, size_t capacity, size_t *size)
{
    const uint8_t *shown;
    VD_TRY(vd_reader_peek(self->source, 1, &shown, size));
    *size = vd_min_size(*size, capacity);
    memcpy(bytes, shown, *size);
    vd_reader_consume(self->source, *size);
    if (!self->keeps)
        return VDIFF_OK;
    vd_buffer_put(&self->kept, bytes, *size);
    self->next = self->kept.size;
    return vd_buffer_status(&self->kept);
}

static int read_next(void *user, void *bytes, size_t capacity, size_t *size)
{
    vd_replay *const self = user;
    if (self->next < self->kept.size) {
        *size = vd_min_size(self->kept.size - self->next, capacity);
        memcpy(bytes, self->kept.bytes + self->next, *size);
        self->next += *size;
        return 0;
    }
    if (!self->keeps)
        vd_buffer_free(&self->kept);
    self->status = read_source(self, bytes, capacity, size);
    if (self->status == VDIFF_OK)
        return 0;
    vd_record_callback_failure(self->source->input->context, self->status);
    return EIO;
}

static void end_pass(vd_replay *self)
{
    vd_reader_close(&self->reader);
    vdiff_input_free(self->reader.input);
    self->reader.input = NULL;
}

vdiff_status vd_replay_begin(vd_replay *replay, bool keeps)
{
    const vdiff_input *const source = replay->source->input;
    end_pass(replay);
    replay->next = 0;
    replay->keeps = keeps;
    replay->reader.input = vdiff_input_from_stream(read_next, replay);
    VD_TRY(vd_input_bind(replay->reader.input, source->context, source->subject));
    return vd_reader_open(&replay->reader, replay->reader.input);
}

void vd_replay_close(vd_replay *replay)
{
    end_pass(replay);
    vd_buffer_free(&replay->kept);
}
