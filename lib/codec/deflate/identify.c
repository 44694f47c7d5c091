/* A wrong preset goes wrong within a few thousand tokens, so first each is run only up to its first
 * wrong guess. If none gets through, they compete on the number of wrong guesses, and each is
 * dropped as soon as it falls behind. The winner is then tried with pieces. */
#include "codec/deflate/identify.h"

#include "codec/deflate/guesser.h"
#include "codec/deflate/parser.h"
#include "codec/deflate/presets.h"

#include <stdlib.h>

/* In the middle of a stream, a greedy encoder's index must be built before its guesses count. */
#define RUN_UP (VD_DEFLATE_WINDOW + 1024)
#define CAPACITY (VD_DEFLATE_WINDOW + RUN_UP + VD_DEFLATE_SAMPLE + 2 * VD_DEFLATE_LOOKAHEAD)
#define BATCH 1024U
/* Plain bytes that contests may parse, beyond those earned. */
#define FIRST_ALLOWANCE (12 * VD_MIB)
/* A contest ends where the best so far has made this many wrong guesses: enough to judge by. */
#define ENOUGH_MISSES 1500U
/* Even the shortest trial indexes some way ahead. */
#define TRIAL_OVERHEAD 1024
#define LONGEST_PASSED_OVER 8U
#define FAILED UINT32_MAX

struct vd_deflate_identifier {
    int64_t allowance;
    vd_deflate_text text;
    uint64_t first;   /* the position of the first token */
    uint64_t counted; /* wrong guesses count from this position */
    size_t count; /* of tokens; one of length 0 stands for as many stored bytes as its distance */
    vd_deflate_clues clues;
    uint32_t flush_interval; /* 0 if none was seen */
    vd_deflate_parser parser;
    vd_deflate_guesser guesser;
    vd_token tokens[CAPACITY];
    uint8_t bytes[CAPACITY + VD_DEFLATE_TEXT_SLACK];
};

typedef vd_deflate_identifier identifier;

vd_deflate_identifier *vd_deflate_identifier_new(void)
{
    identifier *const self = calloc(1, sizeof *self);
    if (self != NULL)
        self->allowance = FIRST_ALLOWANCE;
    return self;
}

void vd_deflate_identifier_free(vd_deflate_identifier *self)
{
    free(self);
}

void vd_deflate_identifier_earn(vd_deflate_identifier *self, uint64_t plain_size)
{
    self->allowance += (int64_t)vd_min64(plain_size, FIRST_ALLOWANCE);
}

/* ---- Taking a sample ---- */

typedef struct sampling {
    uint64_t position;
    uint64_t start;
    uint64_t end;
    uint64_t last_flush;
    uint32_t farthest;
} sampling;

static uint32_t span_of(vd_token token)
{
    return vd_token_length(token) != 0 ? vd_token_length(token) : vd_token_distance(token);
}

/* Keeps a token if it starts in the sample, and fits the plain bytes. */
static void offer(identifier *self, sampling *at, vd_token token)
{
    if (at->position >= at->start && at->position < at->end &&
        at->position + span_of(token) <= self->text.size) {
        if (self->count == 0)
            self->first = at->position;
        self->tokens[self->count++] = token;
    }
    if (vd_token_is_match(token))
        at->farthest = vd_max32(at->farthest, vd_token_distance(token));
    at->position += span_of(token);
}

static bool sample_stored(identifier *self, sampling *at, uint32_t size)
{
    for (uint32_t done = 0; done < size; done += VD_DEFLATE_LONGEST)
        offer(self, at, vd_min32(size - done, VD_DEFLATE_LONGEST));
    return vd_deflate_parse_stored(&self->parser, NULL, size);
}

static bool sample_tokens(identifier *self, sampling *at)
{
    vd_token tokens[BATCH];
    uint64_t total = 0;
    for (size_t count = BATCH; count == BATCH; total += count) {
        if (at->position >= at->end ||
            !vd_deflate_parse_tokens(&self->parser, tokens, BATCH, &count))
            return false;
        for (size_t i = 0; i < count; i++)
            offer(self, at, tokens[i]);
    }
    /* zlib ends a block one token short of 2^(memLevel + 6). */
    if (total >= 127 && total < 32768 && (total & (total + 1)) == 0)
        self->clues.memory_level = vd_bit_width(total) - 6;
    return true;
}

/* Not every end of a piece shows as an empty block, so this takes the greatest common divisor of
 * those that do. */
static void note_flush(identifier *self, uint64_t position)
{
    if (position > UINT32_MAX || position == self->text.size)
        return;
    for (uint32_t other = (uint32_t)position; other != 0;) {
        const uint32_t rest = self->flush_interval % other;
        self->flush_interval = other;
        other = rest;
    }
}

/* A fault in the stream just ends the sample. */
static vdiff_status take_sample(identifier *self, vd_deflate_range packed, vd_deflate_range plain,
                                uint64_t start)
{
    sampling at = {.start = vd_saturating_sub(start, RUN_UP),
                   .end = vd_min64(start + VD_DEFLATE_SAMPLE, plain.size)};
    self->text = (vd_deflate_text){.bytes = self->bytes,
                                   .start = vd_saturating_sub(at.start, VD_DEFLATE_WINDOW),
                                   .end = vd_min64(at.end + 2 * VD_DEFLATE_LOOKAHEAD, plain.size),
                                   .size = plain.size};
    const size_t size = (size_t)(self->text.end - self->text.start);
    VD_TRY(vd_input_read_at(plain.input, plain.offset + self->text.start, self->bytes, size));
    memset(self->bytes + size, 0, VD_DEFLATE_TEXT_SLACK);

    self->counted = at.start == 0 ? 0 : start;
    self->count = 0;
    self->clues = (vd_deflate_clues){.window_bits = 15, .memory_level = 8};
    self->flush_interval = 0;
    vd_deflate_parser_start(&self->parser, packed);
    vd_deflate_block block = {0};
    while (at.position < at.end && !block.last && vd_deflate_parse_block(&self->parser, &block)) {
        const uint64_t before = at.position;
        if (!(block.type == VD_DEFLATE_STORED ? sample_stored(self, &at, block.stored_size)
                                              : sample_tokens(self, &at)))
            break;
        if (at.position == before)
            note_flush(self, before);
    }
    const uint32_t bits = vd_max32(vd_bit_width(at.farthest + 261), 9);
    if (bits < 15 && at.position > UINT64_C(2) << bits)
        self->clues.window_bits = bits;
    return self->parser.status;
}

/* ---- Trials ---- */

typedef struct trial {
    uint32_t misses; /* FAILED if it was dropped */
    size_t tokens;   /* how many it got through */
} trial;

/* libdeflate passes over short matches where literals are cheap. The model does not, but the
 * corrections learn that almost for free, so it should not count against the preset. */
typedef struct excuses {
    uint32_t shortest; /* real match of late */
    uint32_t matches;
} excuses;

static bool is_excused(excuses *seen, const vd_deflate_encoder *encoder, vd_token guess,
                       vd_token real)
{
    if (encoder->strategy < VD_STRATEGY_WEIGHING)
        return false;
    if (!vd_token_is_match(real))
        return vd_token_length(guess) < seen->shortest;
    if (++seen->matches % 512 == 0)
        seen->shortest = LONGEST_PASSED_OVER + 1;
    seen->shortest = vd_min32(seen->shortest, vd_token_length(real));
    return false;
}

/* Runs an encoder over `tokens` tokens. It is dropped if it makes more than `most` wrong guesses,
 * or makes them much faster than that. */
static trial try_encoder(identifier *self, const vd_deflate_encoder *encoder, size_t tokens,
                         uint32_t most)
{
    vd_deflate_guesser *const guesser = &self->guesser;
    vd_deflate_guesser_start(guesser, encoder, &self->text);
    uint64_t position = self->first;
    vd_deflate_index_restart(&guesser->index, vd_saturating_sub(position, VD_DEFLATE_WINDOW));
    trial result = {0, 0};
    excuses seen = {LONGEST_PASSED_OVER + 1, 0};
    for (; result.tokens < tokens && result.misses < ENOUGH_MISSES; result.tokens++) {
        const vd_token token = self->tokens[result.tokens];
        if (vd_token_length(token) == 0) {
            vd_deflate_guesser_pass(guesser, position, position + span_of(token));
        } else {
            const vd_token guess = vd_guess_token(vd_deflate_guess(guesser, position));
            const bool right = guess == token;
            if (!is_excused(&seen, encoder, guess, token) && !right && position >= self->counted &&
                (++result.misses > most ||
                 result.misses > 32 + (uint64_t)most * 3 * result.tokens / tokens)) {
                result.misses = FAILED;
                break;
            }
            vd_deflate_guesser_accept(guesser, position, token, right);
        }
        position += span_of(token);
    }
    self->allowance -= (int64_t)(position - self->first) + TRIAL_OVERHEAD;
    return result;
}

typedef struct contest {
    vd_deflate_encoder best;
    trial result;
} contest;

static void compete(identifier *self, contest *so_far, const vd_deflate_encoder *encoder)
{
    if (so_far->result.misses == 0 || vd_deflate_same_encoder(encoder, &so_far->best))
        return;
    trial result = try_encoder(self, encoder, so_far->result.tokens, so_far->result.misses - 1);
    if (result.misses == FAILED)
        return;
    if (result.tokens < self->count && result.misses < ENOUGH_MISSES / 2)
        result = try_encoder(self, encoder, self->count, FAILED - 1);
    *so_far = (contest){*encoder, result};
}

static void try_pieces(identifier *self, contest *so_far)
{
    const uint32_t pieces[] = {128 * VD_KIB, self->flush_interval, 0};
    for (size_t i = 0; i < VD_COUNT(pieces); i++) {
        vd_deflate_encoder variant = so_far->best;
        variant.piece = pieces[i];
        if (variant.piece != 0 && (variant.piece < 4096 || variant.piece >= self->text.size))
            continue;
        variant.like_zlib = vd_min32(variant.like_zlib, VD_LIKE_ZLIB);
        compete(self, so_far, &variant);
        if (variant.piece != 0 && variant.like_zlib == VD_LIKE_ZLIB) {
            variant.like_zlib = VD_LIKE_ZLIB_AFRESH;
            compete(self, so_far, &variant);
        }
    }
}

/* Returns the index of the first perfect preset, or else of the one that got furthest. */
static size_t race(identifier *self, const vd_deflate_encoder *presets, size_t count, bool *perfect)
{
    const int64_t allowance = self->allowance;
    size_t leader = 0;
    size_t furthest = 0;
    *perfect = false;
    for (size_t i = 0; i < count && !*perfect; i++) {
        const trial result = try_encoder(self, &presets[i], self->count, 0);
        *perfect = result.misses == 0;
        if (result.tokens > furthest || *perfect) {
            furthest = result.tokens;
            leader = i;
        }
    }
    if (*perfect)
        self->allowance = allowance;
    return leader;
}

/* An encoder that is nearly right has the right hash. */
static size_t keep_relatives(vd_deflate_encoder *presets, size_t count,
                             const vd_deflate_encoder *encoder)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (presets[i].hash == encoder->hash)
            presets[kept++] = presets[i];
    }
    return kept;
}

vdiff_status vd_deflate_identify(vd_deflate_identifier *self, vd_deflate_range packed,
                                 vd_deflate_range plain, uint64_t start,
                                 vd_deflate_encoder *encoder)
{
    if (self->allowance < -(int64_t)FIRST_ALLOWANCE)
        return VDIFF_OK;
    VD_TRY(take_sample(self, packed, plain, start));
    vd_deflate_encoder presets[VD_DEFLATE_MOST_PRESETS];
    size_t count = vd_deflate_presets(self->clues, presets);
    contest so_far = {*encoder, try_encoder(self, encoder, self->count, FAILED - 1)};
    if (so_far.result.misses == 0)
        return VDIFF_OK;
    if (so_far.result.misses < so_far.result.tokens / (start == 0 ? 2000 : 30))
        count = keep_relatives(presets, count, encoder);
    bool perfect = false;
    const size_t leader = race(self, presets, count, &perfect);
    if (perfect) {
        *encoder = presets[leader];
        return VDIFF_OK;
    }
    if (self->allowance < 0)
        return VDIFF_OK;

    compete(self, &so_far, &presets[leader]);
    try_pieces(self, &so_far);
    for (size_t i = 0; i < count; i++) {
        if (presets[i].piece == 0 && so_far.best.strategy != VD_STRATEGY_SKIPPING)
            presets[i].piece = so_far.best.piece;
        if (presets[i].like_zlib == VD_LIKE_ZLIB && so_far.best.like_zlib == VD_LIKE_ZLIB_AFRESH)
            presets[i].like_zlib = VD_LIKE_ZLIB_AFRESH;
        compete(self, &so_far, &presets[i]);
    }
    try_pieces(self, &so_far);
    /* A change costs some bytes, and in the middle of a stream a fresh start too. */
    const uint32_t misses = so_far.result.misses;
    const uint32_t to_beat = start == 0 ? misses + 2 : 2 * misses + 2;
    if (!vd_deflate_same_encoder(encoder, &so_far.best) &&
        (misses == 0 || try_encoder(self, encoder, so_far.result.tokens, to_beat).misses >=
                            vd_min32(to_beat, ENOUGH_MISSES)))
        *encoder = so_far.best;
    return VDIFF_OK;
}
