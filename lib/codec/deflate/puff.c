/* Writes a stream's blocks and tokens in whole bytes. */
#include "codec/deflate/puff.h"

#include "codec/deflate/parser.h"

#include <stdlib.h>

#define BATCH 2048U             /* tokens, or stored bytes */
#define MOST_A_STEP (5 * BATCH) /* bytes of output */

typedef struct puffer {
    vd_deflate_sink_fn sink;
    void *user;
    vdiff_status status;
    size_t filled;
    size_t literals; /* at the end of `out`, behind a tag that can still grow */
    vd_deflate_parser parser;
    vd_token tokens[BATCH];
    uint8_t out[64 * VD_KIB];
} puffer;

static bool flush(puffer *self)
{
    const size_t kept = self->literals == 0 ? 0 : self->literals + 1;
    self->status = self->sink(self->user, self->out, self->filled - kept);
    memmove(self->out, self->out + self->filled - kept, kept);
    self->filled = kept;
    return self->status == VDIFF_OK;
}

static bool make_room(puffer *self)
{
    return self->filled + MOST_A_STEP <= sizeof self->out || flush(self);
}

static void put(puffer *self, uint32_t byte)
{
    self->out[self->filled++] = (uint8_t)byte;
}

static void put_token(puffer *self, vd_token token)
{
    if (!vd_token_is_match(token)) {
        if (self->literals == 0)
            put(self, 0);
        put(self, token);
        self->literals++;
        self->out[self->filled - self->literals - 1] = (uint8_t)self->literals;
        if (self->literals == VD_PUFF_MOST_LITERALS)
            self->literals = 0;
        return;
    }
    self->literals = 0;
    const uint32_t tag = VD_PUFF_MATCH + vd_token_length(token) - VD_DEFLATE_SHORTEST;
    put(self, vd_min32(tag, VD_PUFF_LONG_MATCH));
    if (tag >= VD_PUFF_LONG_MATCH)
        put(self, tag - VD_PUFF_LONG_MATCH);
    put(self, (vd_token_distance(token) - 1) >> 8);
    put(self, vd_token_distance(token) - 1);
}

static bool puff_tokens(puffer *self)
{
    for (size_t count = BATCH; count == BATCH;) {
        if (!make_room(self) ||
            !vd_deflate_parse_tokens(&self->parser, self->tokens, BATCH, &count))
            return false;
        for (size_t i = 0; i < count; i++)
            put_token(self, self->tokens[i]);
    }
    self->literals = 0;
    put(self, VD_PUFF_END);
    return true;
}

static bool puff_stored(puffer *self, const vd_deflate_block *block)
{
    put(self, block->padding);
    put(self, block->stored_size >> 8);
    put(self, block->stored_size);
    for (size_t left = block->stored_size; left > 0;) {
        const size_t piece = vd_min_size(left, BATCH);
        if (!make_room(self) ||
            !vd_deflate_parse_stored(&self->parser, self->out + self->filled, piece))
            return false;
        self->filled += piece;
        left -= piece;
    }
    return true;
}

static void put_header(puffer *self, const vd_deflate_header *header)
{
    put(self, header->main_count - VD_DEFLATE_FIRST_LENGTH);
    put(self, header->distance_count - 1U);
    put(self, header->small_count - 4U);
    for (size_t i = 0; i < header->small_count; i++)
        put(self, header->small_lengths[vd_deflate_small_order[i]]);
    for (size_t i = 0; i < header->run_count; i++)
        put(self, header->runs[i]);
}

static bool puff_stream(puffer *self)
{
    vd_deflate_block block;
    do {
        if (!make_room(self) || !vd_deflate_parse_block(&self->parser, &block))
            return false;
        put(self, (uint32_t)block.type << 1 | block.last);
        if (block.type == VD_DEFLATE_DYNAMIC)
            put_header(self, &block.header);
        if (!(block.type == VD_DEFLATE_STORED ? puff_stored(self, &block) : puff_tokens(self)))
            return false;
    } while (!block.last);
    uint8_t padding = 0;
    if (!vd_deflate_parse_end(&self->parser, &padding))
        return false;
    put(self, padding);
    return flush(self);
}

vdiff_status vd_deflate_puff(vd_deflate_range packed, vd_deflate_sink_fn sink, void *user,
                             bool *puffed)
{
    *puffed = false;
    puffer *const self = malloc(sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    memset(self, 0, offsetof(puffer, parser));
    self->sink = sink;
    self->user = user;
    vd_deflate_parser_start(&self->parser, packed);
    *puffed = puff_stream(self);
    const vdiff_status status = self->status != VDIFF_OK ? self->status : self->parser.status;
    free(self);
    return status;
}
