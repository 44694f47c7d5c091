/* Native patches. Mutations rarely make a number near the end of its range, so an input that does
 * not start like a patch is a recipe for a block whose numbers all lie near powers of two.
 * Covers: lib/format/native/(reader|frame|plain|.*model) lib/delta/executor.c */
#include "format/native/plain.h"
#include "fuzz/patches.h"

#define MAGIC_START 0x89
#define MOST_SEQUENCES 8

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

/* The sequences are plain. The other two groups are modelled, where no bytes decode to something.
 */
static vd_buffer block_from(vd_cursor *recipe)
{
    vd_buffer streams[VD_STREAMS] = {0};
    vd_plain_writer writer = {.streams = streams};
    vd_buffer block = {0};
    uint64_t count = 0;
    for (; count < MOST_SEQUENCES && recipe->left > 0; count++) {
        vd_sequence sequence = {.head = vd_cursor_byte(recipe) % VD_HEADS};
        sequence.inserted = take_number(recipe);
        sequence.length = take_number(recipe);
        sequence.number = take_number(recipe);
        vd_plain_put_sequence(&writer, &sequence);
    }
    vd_buffer_put_varint(&block,
                         count << VD_GROUPS | 1U << VD_GROUP_LITERALS | 1U << VD_GROUP_CORRECTIONS);
    for (vd_stream stream = 0; stream < VD_STREAM_LITERALS; stream++) {
        put_stored(&block, &streams[stream]);
        vd_buffer_free(&streams[stream]);
    }
    vd_buffer_put(&block, "\0\0", 2);
    return block;
}

static void fuzz_recipe(vd_cursor recipe)
{
    const vd_native_bounds bounds = {.history_bits = vd_cursor_byte(&recipe) % 32U,
                                     .block_bits = VD_NATIVE_LEAST_BITS,
                                     .model_bits = VD_NATIVE_LEAST_BITS};
    vdiff_context *const context = vdiff_context_new();
    context->facts.old_version.size = fuzz_old_version()->size;
    context->facts.new_version.size = take_number(&recipe);
    vd_buffer block = block_from(&recipe);
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    uint32_t check;
    fuzz_require(vd_output_bind(&patch, context, VDIFF_SUBJECT_PATCH) == VDIFF_OK);
    fuzz_require(vd_native_write_header(&patch, &context->facts, &bounds, &check) == VDIFF_OK);
    fuzz_require(vd_native_write_chunk(&patch, VD_CHUNK_BLOCK, &block, &check) == VDIFF_OK);
    fuzz_patch(patch.memory.bytes, patch.memory.size);
    vd_buffer_free(&patch.memory);
    vd_buffer_free(&block);
    vdiff_context_free(context);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0 || data[0] == MAGIC_START)
        fuzz_patch(data, size);
    else
        fuzz_recipe(vd_cursor_over(data, size));
    return 0;
}

void fuzz_make_seeds(void)
{
    fuzz_add_patch_seeds(VDIFF_FORMAT_NATIVE);
    for (unsigned head = 0; head < VD_HEADS; head++) {
        const uint8_t recipe[] = {12, 12, 0, (uint8_t)head, 2, 0, 4, 0, 1, 0};
        fuzz_add_seed(recipe, sizeof recipe);
    }
}
