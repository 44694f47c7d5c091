#include "codec/deflate/stream_coder.h"

typedef enum block_kind {
    KIND_TOKENS,
    KIND_STORED,
    KIND_EMPTY_FIXED, /* these two flush and align */
    KIND_EMPTY_STORED
} block_kind;

typedef enum stored_size_kind {
    SIZE_SAME,
    SIZE_REST,
    SIZE_CHANGED
} stored_size_kind;

typedef vd_deflate_stream_coder coder;

static const vd_deflate_text *text_of(const coder *self)
{
    return self->guesser.index.text;
}

static const vd_deflate_encoder *encoder_of(const coder *self)
{
    return &self->models.encoder.current;
}

static bool stock_corrections(coder *self)
{
    if (self->refill == NULL || self->coder.input.left >= VD_DEFLATE_LONGEST_STEP)
        return true;
    self->status = self->refill(self->user);
    return self->status == VDIFF_OK;
}

void vd_deflate_stream_coder_init(vd_deflate_stream_coder *self)
{
    self->models.encoder.current = vd_deflate_usual_encoder;
    self->models.ends.rule = VD_DEFLATE_FIRST_RULE;
}

void vd_deflate_stream_coder_begin(vd_deflate_stream_coder *self, const vd_deflate_text *text,
                                   const vd_deflate_encoder *encoder)
{
    self->position = 0;
    self->misses = 0;
    self->place = VD_DEFLATE_BEFORE_BLOCK;
    self->last_kind = KIND_TOKENS;
    self->starts.cleared = 0;
    self->invalid = !stock_corrections(self) ||
                    !vd_deflate_code_encoder(&self->coder, &self->models.encoder, encoder);
    if (!self->invalid)
        vd_deflate_guesser_start(&self->guesser, encoder_of(self), text);
}

/* ---- Around a block's contents ---- */

static uint8_t code_padding(coder *self, uint8_t padding)
{
    if (!vd_range_bit(&self->coder, &self->models.has_padding, padding != 0))
        return 0;
    return (uint8_t)vd_range_raw(&self->coder, 7, padding);
}

/* Codes the last of what the writer needs to open the block, whose first part ends at `end`. */
static bool open_block(coder *self, uint64_t end)
{
    vd_bit_model *const model = &self->models.is_last[self->last_kind][end == text_of(self)->size];
    self->block.last = vd_range_bit(&self->coder, model, self->block.last);
    return self->writer == NULL || vd_deflate_write_block(self->writer, &self->block);
}

static bool close_block(coder *self)
{
    if (self->writer != NULL && self->block.type != VD_DEFLATE_STORED)
        vd_deflate_write_end_of_block(self->writer);
    self->place = self->block.last ? VD_DEFLATE_FINISHED : VD_DEFLATE_BEFORE_BLOCK;
    if (!self->block.last)
        return true;
    uint8_t padding = 0;
    if (self->position != text_of(self)->size ||
        (self->parser != NULL && !vd_deflate_parse_end(self->parser, &padding)))
        return false;
    padding = code_padding(self, padding);
    return self->writer == NULL || vd_deflate_write_end(self->writer, padding) == VDIFF_OK;
}

/* ---- Stored blocks ---- */

static bool code_stored_size(coder *self)
{
    vd_deflate_models *const models = &self->models;
    const uint64_t rest =
        vd_deflate_piece_end(encoder_of(self), self->position, text_of(self)->size) -
        self->position;
    uint64_t size = self->block.stored_size;
    const stored_size_kind kind = size == models->stored_size ? SIZE_SAME
                                  : size == rest              ? SIZE_REST
                                                              : SIZE_CHANGED;
    switch (vd_range_tree(&self->coder, models->stored_size_kind, 2, kind)) {
    case SIZE_SAME:
        size = models->stored_size;
        break;
    case SIZE_REST:
        size = rest;
        break;
    case SIZE_CHANGED:
        size = models->stored_size +
               vd_unzigzag(vd_range_number(&self->coder, &models->stored_size_change,
                                           vd_zigzag(size - models->stored_size)));
        models->stored_size = (uint16_t)size;
        break;
    default:
        return false;
    }
    self->block.stored_size = (uint16_t)size;
    return size <= UINT16_MAX && size <= text_of(self)->size - self->position;
}

static bool start_stored(coder *self, bool empty)
{
    self->block.type = VD_DEFLATE_STORED;
    if (empty)
        self->block.stored_size = 0;
    else if (!code_stored_size(self))
        return false;
    self->block.padding = code_padding(self, self->block.padding);
    self->stored_left = self->block.stored_size;
    self->place = VD_DEFLATE_IN_STORED;
    return (self->parser == NULL ||
            vd_deflate_parse_stored(self->parser, NULL, self->stored_left)) &&
           open_block(self, self->position + self->stored_left);
}

static bool run_stored(coder *self, uint64_t until, vd_deflate_chunk *chunk)
{
    const size_t size = vd_min_size(until - self->position, self->stored_left);
    if (size > 0) {
        if (self->writer != NULL)
            vd_deflate_write_stored(self->writer, vd_deflate_text_at(text_of(self), self->position),
                                    size);
        vd_deflate_guesser_pass(&self->guesser, self->position, self->position + size);
        if (chunk != NULL)
            chunk->in_step = false;
        self->position += size;
        self->stored_left -= (uint32_t)size;
    }
    return self->stored_left > 0 || close_block(self);
}

/* ---- Blocks of tokens ---- */

static bool parse_part(coder *self)
{
    size_t count = 0;
    if (self->parser != NULL &&
        (!vd_deflate_parse_tokens(self->parser, self->tokens, VD_DEFLATE_PART, &count) ||
         self->parser->position > text_of(self)->size))
        return false;
    self->real_count = (uint32_t)count;
    return true;
}

static bool start_part(coder *self, bool first)
{
    self->first_part = first;
    self->place = VD_DEFLATE_IN_PART;
    return vd_deflate_code_part(
        &self->coder, &self->models.ends, self->tokens, self->real_count, self->position,
        vd_deflate_piece_end(encoder_of(self), self->position, text_of(self)->size), &self->part);
}

static bool end_part(coder *self)
{
    const uint32_t count = self->part.count;
    if (self->first_part && !(vd_deflate_code_header(&self->coder, &self->models.headers,
                                                     self->tokens, count, &self->block) &&
                              open_block(self, self->position)))
        return false;
    if (self->writer != NULL)
        vd_deflate_write_tokens(self->writer, self->tokens, count);
    if (count < VD_DEFLATE_PART)
        return close_block(self);
    return parse_part(self) && start_part(self, false);
}

/* Returns 0 on failure. */
static vd_token correct(coder *self, uint64_t position, uint32_t guess, vd_token real)
{
    vd_deflate_index *const index = &self->guesser.index;
    self->misses++;
    self->last_miss = position;
    if (vd_deflate_indexes_all(&index->encoder))
        vd_deflate_index_cover(index, position);
    const vd_token token = vd_deflate_code_correction(&self->coder, &self->models.tokens, index,
                                                      &self->starts, position, guess, real);
    return self->parser == NULL || token == real ? token : 0;
}

/* Codes tokens until there are `goal`, or one reaches `until`. */
static bool run_tokens(coder *self, uint32_t goal, uint64_t until, vd_deflate_chunk *chunk)
{
    uint64_t position = self->position;
    uint32_t count = self->part.count;
    for (; count < goal && position < until; count++) {
        const uint32_t guess = chunk != NULL
                                   ? vd_deflate_chunk_guess(chunk, &self->guesser, position)
                                   : vd_deflate_guess(&self->guesser, position);
        vd_token token = vd_guess_token(guess);
        vd_deflate_mark_start(&self->starts, position);
        if (!stock_corrections(self))
            return false;
        const bool right = vd_deflate_code_right(&self->coder, &self->models.tokens, guess,
                                                 token == self->tokens[count]);
        if (!right) {
            token = correct(self, position, guess, self->tokens[count]);
            if (token == 0)
                return false;
            if (chunk != NULL)
                chunk->in_step = false;
        }
        vd_deflate_guesser_accept(&self->guesser, position, token, right);
        self->tokens[count] = token;
        position += vd_token_length(token);
    }
    self->position = position;
    self->part.count = count;
    return true;
}

static bool run_part(coder *self, uint64_t until, vd_deflate_chunk *chunk)
{
    const uint32_t goal = vd_deflate_part_goal(&self->part, self->tokens, self->position);
    if (goal == self->part.count)
        return end_part(self);
    return self->position < text_of(self)->size &&
           run_tokens(self, goal, vd_min64(until, self->part.stop), chunk);
}

/* ---- The row of blocks ---- */

/* Between pieces, the bits that are missing from a byte decide which empty blocks follow. */
static unsigned kind_context(const coder *self)
{
    const uint32_t piece = encoder_of(self)->piece;
    if (self->position == text_of(self)->size)
        return 2 + (self->last_kind >= KIND_EMPTY_FIXED);
    if (piece == 0 || self->position % piece != 0)
        return self->last_kind == KIND_STORED;
    return 4 + (self->writer != NULL ? self->writer->count : vd_deflate_parser_phase(self->parser));
}

static bool parse_block(coder *self, block_kind *kind)
{
    const vd_deflate_block *const block = &self->block;
    if (!vd_deflate_parse_block(self->parser, &self->block))
        return false;
    if (block->type == VD_DEFLATE_STORED) {
        *kind = block->stored_size > 0 ? KIND_STORED : KIND_EMPTY_STORED;
        return true;
    }
    const bool parsed = parse_part(self);
    *kind =
        block->type == VD_DEFLATE_FIXED && self->real_count == 0 ? KIND_EMPTY_FIXED : KIND_TOKENS;
    return parsed;
}

static bool start_block(coder *self)
{
    vd_bit_model *const models = self->models.kind[kind_context(self)];
    block_kind kind = KIND_TOKENS;
    if (self->parser != NULL && !parse_block(self, &kind))
        return false;
    self->last_kind = vd_range_tree(&self->coder, models, 2, kind);
    switch (self->last_kind) {
    case KIND_TOKENS:
        return start_part(self, true);
    case KIND_EMPTY_FIXED:
        self->block.type = VD_DEFLATE_FIXED;
        return open_block(self, self->position) && close_block(self);
    default:
        return start_stored(self, self->last_kind == KIND_EMPTY_STORED);
    }
}

static bool step(coder *self, uint64_t until, vd_deflate_chunk *chunk)
{
    if (!stock_corrections(self) || (self->writer != NULL && self->writer->status != VDIFF_OK))
        return false;
    if (self->place == VD_DEFLATE_BEFORE_BLOCK)
        return start_block(self);
    if (self->place == VD_DEFLATE_IN_STORED)
        return run_stored(self, until, chunk);
    return run_part(self, until, chunk);
}

bool vd_deflate_stream_coder_run(vd_deflate_stream_coder *self, uint64_t until,
                                 vd_deflate_chunk *chunk)
{
    while (!self->invalid && self->place != VD_DEFLATE_FINISHED &&
           (self->position < until || until == text_of(self)->size))
        self->invalid = !step(self, until, chunk);
    return !self->invalid;
}
