/* Native patches. Mutations rarely make a number near the end of its range, so an input that does
 * not start like a patch is a recipe for one whose numbers all lie near powers of two.
 * Covers: lib/format/native/(reader|frame|block_(run|unp)|lookback) lib/delta/(exec|look|hash) */
#include "format/native/frame.h"
#include "format/native/plain.h"
#include "fuzz/patches.h"

#include <stdlib.h>

#define MAGIC_START 0x89
#define MOST_SEQUENCES 8
#define MOST_CHUNKS 6
/* The time goes into the models: their tables, and each byte that they decode. A patch without them
 * gets enough output for copies from beyond the history. */
#define OLD_SIZE 1024
#define MOST_MODEL_BITS 14
#define MOST_BLOCK_BITS 16
#define MODELLED_OUTPUT 1200
#define PLAIN_OUTPUT (40 * VD_KIB)

static vd_buffer old_version(void)
{
    return (vd_buffer){.bytes = fuzz_old_version()->bytes + fuzz_old_version()->size - OLD_SIZE,
                       .size = OLD_SIZE};
}

static bool read_bounds(vdiff_context *context, const uint8_t *patch, size_t size,
                        vd_native_bounds *bounds)
{
    vdiff_input *const input = vdiff_input_from_buffer(patch, size);
    vd_reader reader;
    uint32_t check;
    fuzz_require(vd_input_bind(input, context, VDIFF_SUBJECT_PATCH) == VDIFF_OK);
    fuzz_require(vd_reader_open(&reader, input) == VDIFF_OK);
    const bool sound = vd_native_read_header(&reader, &context->facts, bounds, &check) == VDIFF_OK;
    vd_reader_close(&reader);
    vdiff_input_free(input);
    return sound;
}

static void try_patch(const uint8_t *patch, size_t size)
{
    const vd_buffer old_bytes = old_version();
    vd_native_bounds bounds;
    if (read_bounds(fuzz_context(), patch, size, &bounds) && bounds.model_bits <= MOST_MODEL_BITS &&
        bounds.block_bits <= MOST_BLOCK_BITS)
        fuzz_patch_against(&old_bytes, bounds.model_bits > 0 ? MODELLED_OUTPUT : PLAIN_OUTPUT,
                           patch, size);
}

static uint64_t take_number(vd_cursor *recipe)
{
    const unsigned bits = vd_cursor_byte(recipe) % 65U;
    return (bits < 64 ? UINT64_C(1) << bits : 0) + vd_unzigzag(vd_cursor_byte(recipe) % 32U);
}

static void put_stored(vd_buffer *block, const vd_buffer *stream)
{
    vd_buffer_put_varint(block, 4 * stream->size);
    vd_buffer_put(block, stream->bytes, stream->size);
}

/* The sequences are plain. With models the other two groups are modelled, where no bytes decode to
 * something; without, the literals are zeros, and there are no corrections. */
static void put_block(vd_cursor *recipe, bool modelled, vd_buffer *block)
{
    vd_buffer streams[VD_STREAMS] = {0};
    vd_plain_writer writer = {.streams = streams};
    const unsigned count = 1 + vd_cursor_byte(recipe) % MOST_SEQUENCES;
    for (unsigned i = 0; i < count; i++) {
        vd_sequence sequence = {.head = vd_cursor_byte(recipe) % VD_HEADS};
        sequence.inserted = take_number(recipe);
        sequence.length = take_number(recipe);
        sequence.number = take_number(recipe);
        vd_plain_put_sequence(&writer, &sequence);
        for (uint64_t at = 0; at < sequence.inserted && at < UINT8_MAX; at++)
            vd_buffer_put_byte(&streams[VD_STREAM_LITERALS], 0);
    }
    vd_buffer_put_varint(block,
                         count << VD_GROUPS |
                             (modelled ? 1U << VD_GROUP_LITERALS | 1U << VD_GROUP_CORRECTIONS : 0));
    for (vd_stream stream = 0; stream < VD_STREAMS; stream++) {
        if (!modelled || stream < VD_STREAM_LITERALS)
            put_stored(block, &streams[stream]);
        vd_buffer_free(&streams[stream]);
    }
    vd_buffer_put(block, "\0\0", modelled ? 2 : 0);
}

static void put_numbers(vd_cursor *recipe, unsigned count, vd_buffer *payload)
{
    for (unsigned i = 0; i < count; i++)
        vd_buffer_put_varint(payload, take_number(recipe));
}

static void put_lookback(vd_cursor *recipe, vd_buffer *payload)
{
    const uint8_t ranges = vd_cursor_byte(recipe) % 4;
    const uint8_t trees = vd_cursor_byte(recipe) % 4;
    vd_buffer_put_byte(payload, ranges);
    put_numbers(recipe, 2U * ranges, payload);
    vd_buffer_put_byte(payload, trees);
    for (unsigned i = 0; i < trees; i++) {
        put_numbers(recipe, 2, payload);
        vd_buffer_put_byte(payload, vd_cursor_byte(recipe));
        vd_buffer_put_byte(payload, vd_cursor_byte(recipe));
        const uint8_t salt = vd_cursor_byte(recipe) % 8;
        vd_buffer_put_byte(payload, salt);
        vd_buffer_put(payload, "salt", salt / 2U);
    }
}

static void try_recipe(vd_cursor recipe)
{
    vd_native_bounds bounds = {.block_bits = VD_NATIVE_LEAST_BITS, .shift_maps = true};
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    vd_buffer payload = {0};
    vd_facts facts;
    uint32_t check;
    bounds.history_bits = vd_cursor_byte(&recipe) % 32U;
    bounds.model_bits = vd_cursor_byte(&recipe) % 2U * VD_NATIVE_LEAST_BITS;
    bounds.features = vd_cursor_byte(&recipe) & VD_DELTA_FEATURES;
    vd_facts_clear(&facts);
    facts.old_version.size = OLD_SIZE;
    facts.new_version.size = take_number(&recipe);
    fuzz_require(vd_native_write_header(&patch, &facts, &bounds, &check) == VDIFF_OK);
    for (unsigned count = 0; count < MOST_CHUNKS && recipe.left > 0; count++) {
        const vd_chunk_kind kind = (vd_chunk_kind)(vd_cursor_byte(&recipe) % 4);
        payload.size = 0;
        if (kind == VD_CHUNK_BLOCK)
            put_block(&recipe, bounds.model_bits > 0, &payload);
        else if (kind == VD_CHUNK_LOOKBACK)
            put_lookback(&recipe, &payload);
        else if (kind == VD_CHUNK_HASH)
            put_numbers(&recipe, 2, &payload);
        else
            vd_buffer_put(&payload, "\xFF\xFF\xFF\xFF", vd_cursor_byte(&recipe) % 5U);
        fuzz_require(vd_native_write_chunk(&patch, kind, &payload, &check) == VDIFF_OK);
    }
    try_patch(patch.memory.bytes, patch.memory.size);
    vd_buffer_free(&patch.memory);
    vd_buffer_free(&payload);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0 || data[0] == MAGIC_START)
        try_patch(data, size);
    else
        try_recipe(vd_cursor_over(data, size));
    return 0;
}

/* Lowers M, which is in the last byte of the fields. The patch no longer gives NEW, but reaches the
 * same code. */
static void shrink_models(uint8_t *patch)
{
    uint8_t *const bounds = patch + 5 + patch[5];
    if ((*bounds >> 2 & 31) > MOST_MODEL_BITS)
        *bounds = (uint8_t)((*bounds & ~(31 << 2)) | MOST_MODEL_BITS << 2);
}

static void add_patch_seeds(void)
{
    const vd_buffer old_bytes = old_version();
    vdiff_context *const context = vdiff_context_new();
    for (unsigned level = 1; level <= 9; level++) {
        vd_buffer new_bytes = sample_edit(level, &old_bytes, level);
        void *patch;
        size_t size;
        new_bytes.size = vd_min_size(new_bytes.size, MODELLED_OUTPUT);
        for (size_t at = 0; at < new_bytes.size / 2; at += 9)
            new_bytes.bytes[at]++;
        vdiff_set_option(context, VDIFF_OPTION_LEVEL, level);
        fuzz_require(vdiff_diff_buffers(context, old_bytes.bytes, old_bytes.size, new_bytes.bytes,
                                        new_bytes.size, &patch, &size) == VDIFF_OK);
        shrink_models(patch);
        fuzz_add_seed(patch, size);
        free(patch);
        vd_buffer_free(&new_bytes);
    }
    vdiff_context_free(context);
}

void fuzz_make_seeds(void)
{
    /* A number is its width and then a zigzag offset. */
    /* clang-format off */
    static const uint8_t lookback[] = {
        12, 0, VD_LOOKBACK_FEATURES, 15, 0,
        VD_CHUNK_LOOKBACK, 1, 1, 64, 0, 14, 0, 64, 0, 14, 0, 9, 9, 4,
        VD_CHUNK_BLOCK, 0, VD_MODE_TARGET, 0, 0, 14, 1, 64, 0, /* to 2^14 */
        VD_CHUNK_HASH, 64, 0, 5, 0,                            /* 2^10 more */
        VD_CHUNK_BLOCK, 3, VD_MODE_TARGET, 64, 0, 13, 0, 14, 30, VD_MODE_TARGET, 64, 0, 12, 0, 14, 30,
        VD_MODE_TARGET, 64, 0, 11, 0, 64, 0, VD_MODE_DIAGONAL + 2, 64, 0, 10, 0, 64, 0,
    };
    /* clang-format on */
    add_patch_seeds();
    fuzz_add_seed(lookback, sizeof lookback);
    for (unsigned head = 0; head < VD_HEADS; head++) {
        const uint8_t recipe[] = {12, 1, 0, 4, 8, VD_CHUNK_BLOCK, 0, (uint8_t)head, 2,
                                  0,  4, 0, 1, 0};
        fuzz_add_seed(recipe, sizeof recipe);
    }
}
