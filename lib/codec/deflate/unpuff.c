/* Turns a puffed stream back into bits. Its bytes come in any pieces, so they wait in a buffer
 * until the next item is sure to be whole. */
#include "codec/deflate/puff.h"
#include "codec/deflate/writer.h"

#include <stdlib.h>

#define LONGEST_ITEM 512U /* a dynamic block's header is the longest */
#define BATCH 2048U

typedef enum place {
    BEFORE_BLOCK,
    IN_STORED,
    IN_TOKENS,
    BEFORE_PADDING,
    AT_END
} place;

struct vd_deflate_unpuffer {
    vdiff_context *context;
    place place;
    bool last;
    size_t stored_left;
    size_t filled;
    vd_deflate_writer writer;
    uint8_t waiting[32 * VD_KIB];
};

vd_deflate_unpuffer *vd_deflate_unpuffer_new(vdiff_context *context)
{
    vd_deflate_unpuffer *const unpuffer = calloc(1, sizeof *unpuffer);
    if (unpuffer != NULL)
        unpuffer->context = context;
    return unpuffer;
}

void vd_deflate_unpuffer_free(vd_deflate_unpuffer *unpuffer)
{
    free(unpuffer);
}

void vd_deflate_unpuffer_begin(vd_deflate_unpuffer *unpuffer, vd_deflate_sink_fn sink, void *user)
{
    unpuffer->place = BEFORE_BLOCK;
    unpuffer->filled = 0;
    vd_deflate_writer_start(&unpuffer->writer, sink, user);
}

static uint32_t take_big16(vd_cursor *in)
{
    const uint32_t high = vd_cursor_byte(in);
    return high << 8 | vd_cursor_byte(in);
}

static bool take_header(vd_cursor *in, vd_deflate_header *header)
{
    header->main_count = (uint16_t)(VD_DEFLATE_FIRST_LENGTH + vd_cursor_byte(in));
    header->distance_count = (uint16_t)(1 + vd_cursor_byte(in));
    header->small_count = (uint16_t)(4 + vd_cursor_byte(in));
    const uint32_t total = (uint32_t)header->main_count + header->distance_count;
    if (total > VD_DEFLATE_SYMBOLS || header->small_count > VD_DEFLATE_SMALL_SYMBOLS)
        return false;
    for (size_t i = 0; i < header->small_count; i++) {
        const uint8_t length = vd_cursor_byte(in);
        if (length > VD_DEFLATE_LONGEST_SMALL_CODE)
            return false;
        header->small_lengths[vd_deflate_small_order[i]] = length;
    }
    for (uint32_t filled = 0; filled < total; header->run_count++) {
        header->runs[header->run_count] = vd_cursor_byte(in);
        filled += vd_deflate_run_size(header->runs[header->run_count]);
    }
    return true;
}

static bool unpuff_block(vd_deflate_unpuffer *self, vd_cursor *in)
{
    const uint8_t first = vd_cursor_byte(in);
    if (first >> 1 > VD_DEFLATE_DYNAMIC)
        return false;
    vd_deflate_block block = {.type = (vd_deflate_type)(first >> 1), .last = (first & 1) != 0};
    self->last = block.last;
    self->place = block.type == VD_DEFLATE_STORED ? IN_STORED : IN_TOKENS;
    if (block.type == VD_DEFLATE_STORED) {
        block.padding = vd_cursor_byte(in);
        block.stored_size = (uint16_t)take_big16(in);
        self->stored_left = block.stored_size;
    }
    return (block.type != VD_DEFLATE_DYNAMIC || take_header(in, &block.header)) &&
           vd_deflate_write_block(&self->writer, &block);
}

static void end_block(vd_deflate_unpuffer *self)
{
    self->place = self->last ? BEFORE_PADDING : BEFORE_BLOCK;
}

static void unpuff_stored(vd_deflate_unpuffer *self, vd_cursor *in)
{
    const size_t piece = vd_min_size(self->stored_left, in->left);
    vd_deflate_write_stored(&self->writer, vd_cursor_take(in, piece), piece);
    self->stored_left -= piece;
    if (self->stored_left == 0)
        end_block(self);
}

static bool unpuff_tokens(vd_deflate_unpuffer *self, vd_cursor *in, size_t keep)
{
    vd_token tokens[BATCH + VD_PUFF_MOST_LITERALS];
    size_t count = 0;
    bool ended = false;
    while (!ended && count < BATCH && in->left > keep) {
        uint32_t tag = vd_cursor_byte(in);
        if (tag < VD_PUFF_MATCH) {
            ended = tag == VD_PUFF_END;
            for (; tag > 0; tag--)
                tokens[count++] = vd_token_literal(vd_cursor_byte(in));
            continue;
        }
        if (tag == VD_PUFF_LONG_MATCH)
            tag += vd_cursor_byte(in);
        const uint32_t length = tag - VD_PUFF_MATCH + VD_DEFLATE_SHORTEST;
        const uint32_t distance = take_big16(in) + 1;
        if (length > VD_DEFLATE_LONGEST || distance > VD_DEFLATE_WINDOW)
            return false;
        tokens[count++] = vd_token_match(length, distance);
    }
    vd_deflate_write_tokens(&self->writer, tokens, count);
    if (ended) {
        vd_deflate_write_end_of_block(&self->writer);
        end_block(self);
    }
    return true;
}

static bool unpuff_item(vd_deflate_unpuffer *self, vd_cursor *in, size_t keep)
{
    switch (self->place) {
    case BEFORE_BLOCK:
        return unpuff_block(self, in);
    case IN_STORED:
        unpuff_stored(self, in);
        return true;
    case IN_TOKENS:
        return unpuff_tokens(self, in, keep);
    case BEFORE_PADDING:
        self->place = AT_END;
        (void)vd_deflate_write_end(&self->writer, vd_cursor_byte(in));
        return true;
    default:
        return false;
    }
}

/* Unpuffs until at most `keep` bytes wait. */
static vdiff_status drain(vd_deflate_unpuffer *self, size_t keep)
{
    vd_cursor in = vd_cursor_over(self->waiting, self->filled);
    while (in.left > keep) {
        if (!unpuff_item(self, &in, keep) || in.failed)
            return vd_damaged(self->context, "a puffed stream is not valid");
        VD_TRY(self->writer.status);
    }
    memmove(self->waiting, in.bytes, in.left);
    self->filled = in.left;
    return VDIFF_OK;
}

vdiff_status vd_deflate_unpuffer_write(vd_deflate_unpuffer *unpuffer, const uint8_t *bytes,
                                       size_t size)
{
    while (size > 0) {
        if (unpuffer->filled == sizeof unpuffer->waiting)
            VD_TRY(drain(unpuffer, LONGEST_ITEM));
        const size_t piece = vd_min_size(size, sizeof unpuffer->waiting - unpuffer->filled);
        memcpy(unpuffer->waiting + unpuffer->filled, bytes, piece);
        unpuffer->filled += piece;
        bytes += piece;
        size -= piece;
    }
    return VDIFF_OK;
}

vdiff_status vd_deflate_unpuffer_end(vd_deflate_unpuffer *unpuffer)
{
    VD_TRY(drain(unpuffer, 0));
    if (unpuffer->place != AT_END)
        return vd_damaged(unpuffer->context, "a puffed stream ends early");
    return VDIFF_OK;
}
