/* Valid streams that no real encoder would write. */
#include "codec/deflate/huffman.h"
#include "codec/deflate/trips.h"
#include "codec/deflate/writer.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

typedef struct maker {
    uint64_t seed;
    size_t position;
    vd_deflate_writer writer;
} maker;

static uint32_t below(maker *self, size_t bound)
{
    return (uint32_t)random_below(&self->seed, bound);
}

static vd_token random_token(maker *self)
{
    vd_token token = vd_token_literal((uint8_t)below(self, 1U << below(self, 9)));
    if (self->position > 0 && below(self, 3) == 0) {
        const size_t reach = vd_min_size(self->position, (size_t)1 << below(self, 16));
        const uint32_t distance = 1 + below(self, reach);
        token = vd_token_match(3 + below(self, below(self, 30) == 0 ? 256 : 6), distance);
    }
    self->position += vd_token_length(token);
    return token;
}

/* A complete code for the counted symbols and a few others, which has nothing to do with counts. */
static void random_lengths(maker *self, uint32_t *counts, uint32_t size, uint32_t limit,
                           uint8_t *lengths)
{
    for (uint32_t i = 0; i < size; i++)
        counts[i] = counts[i] > 0 || below(self, 20) == 0 ? 1U << below(self, 13) : 0;
    counts[0]++;
    counts[1]++;
    vd_deflate_build_lengths((vd_deflate_builder)below(self, VD_BUILDER_END), counts, size, limit,
                             lengths);
}

static uint8_t random_run(maker *self, const uint8_t *lengths, uint32_t at, uint32_t size)
{
    uint32_t same = 1;
    while (at + same < size && lengths[at + same] == lengths[at] && same < 138)
        same++;
    same = 1 + below(self, same);
    if (same >= 3 && at > 0 && lengths[at - 1] == lengths[at] && below(self, 2))
        return (uint8_t)(VD_RUN_REPEAT + vd_min32(same, 6) - 3);
    if (same < 3 || lengths[at] != 0)
        return lengths[at];
    return (uint8_t)(same < 11 ? VD_RUN_FEW_ZEROS + same - 3 : VD_RUN_MANY_ZEROS + same - 11);
}

static void random_header(maker *self, const vd_token *tokens, size_t count,
                          vd_deflate_header *header)
{
    uint32_t counts[VD_DEFLATE_SYMBOLS] = {[VD_DEFLATE_END_SYMBOL] = 1};
    uint32_t *const distances = counts + VD_DEFLATE_MAIN_SYMBOLS;
    for (size_t i = 0; i < count; i++) {
        if (vd_token_is_match(tokens[i])) {
            counts[vd_deflate_length_symbol(vd_token_length(tokens[i])).symbol]++;
            distances[vd_deflate_distance_symbol(vd_token_distance(tokens[i])).symbol]++;
        } else {
            counts[tokens[i] & 0xFF]++;
        }
    }
    uint8_t lengths[VD_DEFLATE_SYMBOLS];
    header->main_count = VD_DEFLATE_MAIN_SYMBOLS;
    header->distance_count = VD_DEFLATE_DISTANCE_SYMBOLS;
    header->small_count = VD_DEFLATE_SMALL_SYMBOLS;
    random_lengths(self, counts, VD_DEFLATE_MAIN_SYMBOLS, 15, lengths);
    while (lengths[header->main_count - 1] == 0 && below(self, 8) > 0)
        header->main_count--;
    random_lengths(self, distances, VD_DEFLATE_DISTANCE_SYMBOLS, 15, lengths + header->main_count);

    uint32_t small_counts[VD_DEFLATE_SMALL_SYMBOLS] = {0};
    const uint32_t size = (uint32_t)header->main_count + header->distance_count;
    for (uint32_t at = 0; at < size;) {
        const uint8_t run = random_run(self, lengths, at, size);
        header->runs[header->run_count++] = run;
        small_counts[vd_deflate_run_symbol(run).symbol]++;
        at += vd_deflate_run_size(run);
    }
    random_lengths(self, small_counts, VD_DEFLATE_SMALL_SYMBOLS, 7, header->small_lengths);
}

static void write_random_block(maker *self, size_t most_tokens, bool last)
{
    vd_deflate_block block = {.type = (vd_deflate_type)below(self, 3), .last = last};
    const size_t count = below(self, 5) == 0 ? 0 : most_tokens - below(self, most_tokens / 2 + 1);
    if (block.type == VD_DEFLATE_STORED) {
        vd_buffer bytes = sample_text(self->seed, vd_min_size(count, UINT16_MAX));
        block.stored_size = (uint16_t)bytes.size;
        block.padding = (uint8_t)below(self, 128);
        ck_assert(vd_deflate_write_block(&self->writer, &block));
        vd_deflate_write_stored(&self->writer, bytes.bytes, bytes.size);
        self->position += bytes.size;
        vd_buffer_free(&bytes);
        return;
    }
    vd_token *const tokens = calloc(count + 1, sizeof *tokens);
    ck_assert_ptr_nonnull(tokens);
    for (size_t i = 0; i < count; i++)
        tokens[i] = random_token(self);
    if (block.type == VD_DEFLATE_DYNAMIC)
        random_header(self, tokens, count, &block.header);
    ck_assert(vd_deflate_write_block(&self->writer, &block));
    vd_deflate_write_tokens(&self->writer, tokens, count);
    vd_deflate_write_end_of_block(&self->writer);
    free(tokens);
}

stream stream_at_random(uint64_t seed, size_t blocks, size_t most_tokens)
{
    stream sample = {0};
    maker *const self = calloc(1, sizeof *self);
    ck_assert_ptr_nonnull(self);
    self->seed = seed;
    vd_deflate_writer_start(&self->writer, append_to_buffer, &sample.packed);
    while (blocks-- > 0)
        write_random_block(self, most_tokens, blocks == 0);
    assert_ok(vd_deflate_write_end(&self->writer, (uint8_t)below(self, 128)));
    free(self);
    stream_inflate(&sample);
    return sample;
}
