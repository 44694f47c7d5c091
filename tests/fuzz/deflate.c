/* A byte that picks what follows: a deflate stream, a puffed one, or corrections.
 * Covers: lib/codec/deflate/ */
#include "api/calls.h"
#include "codec/deflate/window.h"
#include "fuzz/harness.h"

#include <zlib.h>

#define LARGEST (4 * VD_KIB)
/* Trying every encoder is slow, so it is for some of the streams up to this size. */
#define LARGEST_PREDICTED 600U

enum {
    STREAM,
    PUFFED,
    CORRECTIONS,
    KINDS
};

static vdiff_status append(void *user, const uint8_t *bytes, size_t size)
{
    vd_buffer *const buffer = user;
    vd_buffer_put(buffer, bytes, size);
    return buffer->size > 2 * LARGEST ? VDIFF_ERROR_LIMIT : VDIFF_OK;
}

static vdiff_status take(void *cursor, uint8_t *bytes, size_t size)
{
    vd_cursor_copy(cursor, bytes, size);
    fuzz_require(!((vd_cursor *)cursor)->failed);
    return VDIFF_OK;
}

static bool holds(const vd_buffer *buffer, const uint8_t *bytes, size_t size)
{
    return buffer->size == size && memcmp(buffer->bytes, bytes, size) == 0;
}

static vd_deflate_range range_over(vdiff_context *context, const uint8_t *bytes, size_t size)
{
    vdiff_input *const input = vdiff_input_from_buffer(bytes, size);
    fuzz_require(vd_input_bind_random(input, context, VDIFF_SUBJECT_NEW) == VDIFF_OK);
    return (vd_deflate_range){input, 0, size};
}

static vdiff_status unpuff(vdiff_context *context, const uint8_t *bytes, size_t size,
                           vd_buffer *packed)
{
    vd_deflate_unpuffer *const unpuffer = vd_deflate_unpuffer_new(context);
    vd_deflate_unpuffer_begin(unpuffer, append, packed);
    vdiff_status status = vd_deflate_unpuffer_write(unpuffer, bytes, size);
    if (status == VDIFF_OK)
        status = vd_deflate_unpuffer_end(unpuffer);
    vd_deflate_unpuffer_free(unpuffer);
    return status;
}

static vdiff_status rebuild(vdiff_context *context, vd_cursor corrections, const uint8_t *plain,
                            size_t size, vd_buffer *packed)
{
    vd_deflate_rebuilder *const rebuilder =
        vd_deflate_rebuilder_new(context, 1, take, &corrections, corrections.left);
    vdiff_status status = vd_deflate_rebuilder_begin(rebuilder, size, append, packed);
    if (status == VDIFF_OK)
        status = vd_deflate_rebuilder_write(rebuilder, plain, size);
    if (status == VDIFF_OK)
        status = vd_deflate_rebuilder_end(rebuilder);
    vd_deflate_rebuilder_free(rebuilder);
    return status;
}

/* The same for a small stream, without the cost of a new rebuilder's tables. */
static void rebuild_quickly(vdiff_context *context, vd_cursor corrections, const vd_buffer *plain,
                            vd_buffer *packed)
{
    static vd_deflate_window window;
    static vd_deflate_writer writer;
    fuzz_require(window.coder != NULL || vd_deflate_window_open(&window, context, 1));
    window.context = context;
    window.coder->writer = &writer;
    memset(&window.coder->models, 0, sizeof window.coder->models);
    vd_deflate_stream_coder_init(window.coder);
    vd_range_start_decoding(&window.coder->coder, corrections.bytes, corrections.left);
    vd_deflate_writer_start(&writer, append, packed);
    vd_deflate_window_begin(&window, plain->size, NULL);
    if (plain->size > 0)
        memcpy(window.buffer, plain->bytes, plain->size);
    window.text.end = plain->size;
    fuzz_require(vd_deflate_window_run(&window) == VDIFF_OK);
    fuzz_require(window.coder->invalid || window.coder->place == VD_DEFLATE_FINISHED);
}

static void predict(vdiff_context *context, vd_deflate_range packed, const uint8_t *plain,
                    size_t size, vd_buffer *corrections)
{
    vd_deflate_predictor *const predictor = vd_deflate_predictor_new(context, 1);
    const vd_deflate_range range = range_over(context, plain, size);
    bool added = false;
    const uint8_t *bytes = NULL;
    fuzz_require(vd_deflate_predictor_add(predictor, packed, range, UINT64_MAX, &added) ==
                 VDIFF_OK);
    fuzz_require(added && vd_deflate_predictor_finish(predictor, &bytes, &size) == VDIFF_OK);
    vd_buffer_put(corrections, bytes, size);
    vdiff_input_free(range.input);
    vd_deflate_predictor_free(predictor);
}

/* Returns the plain size, or SIZE_MAX. */
static size_t inflate_small(const vd_buffer *packed, uint8_t plain[LARGEST_PREDICTED])
{
    z_stream z = {.next_in = packed->bytes, .avail_in = (uInt)packed->size};
    z.next_out = plain;
    z.avail_out = LARGEST_PREDICTED;
    fuzz_require(inflateInit2(&z, -15) == Z_OK);
    const bool whole = inflate(&z, Z_FINISH) == Z_STREAM_END;
    inflateEnd(&z);
    return whole ? z.total_out : SIZE_MAX;
}

/* What the parser takes must come back in both forms. */
static void try_stream(vdiff_context *context, const uint8_t *data, size_t size)
{
    const vd_deflate_range packed = range_over(context, data, size);
    vd_buffer form = {0};
    vd_buffer again = {0};
    bool puffed = false;
    if (vd_deflate_puff(packed, append, &form, &puffed) == VDIFF_OK && puffed) {
        fuzz_require(unpuff(context, form.bytes, form.size, &again) == VDIFF_OK);
        fuzz_require(holds(&again, data, size));
        uint8_t plain[LARGEST_PREDICTED];
        const size_t plain_size = inflate_small(&again, plain);
        if (plain_size != SIZE_MAX && size % 4 == 0) {
            form.size = again.size = 0;
            predict(context, packed, plain, plain_size, &form);
            fuzz_require(rebuild(context, vd_cursor_over(form.bytes, form.size), plain, plain_size,
                                 &again) == VDIFF_OK);
            fuzz_require(holds(&again, data, size));
        }
    }
    vd_buffer_free(&form);
    vd_buffer_free(&again);
    vdiff_input_free(packed.input);
}

/* The byte also picks the plain bytes that corrections apply to. */
static vd_buffer plain_for(uint8_t choice)
{
    return sample_text(1, (size_t)choice / KINDS * (choice / KINDS));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0 || size > LARGEST)
        return 0;
    vdiff_context *const context = vdiff_context_new();
    vd_call_begin(context);
    vd_buffer packed = {0};
    vdiff_status status = VDIFF_OK;
    if (data[0] % KINDS == STREAM) {
        try_stream(context, data + 1, size - 1);
    } else if (data[0] % KINDS == PUFFED) {
        status = unpuff(context, data + 1, size - 1, &packed);
    } else {
        vd_buffer plain = plain_for(data[0]);
        rebuild_quickly(context, vd_cursor_over(data + 1, size - 1), &plain, &packed);
        vd_buffer_free(&plain);
    }
    fuzz_require(status == VDIFF_OK || status == VDIFF_ERROR_DAMAGED ||
                 status == VDIFF_ERROR_LIMIT);
    vd_buffer_free(&packed);
    vdiff_context_free(context);
    return 0;
}

static void add_seeds(vdiff_context *context, uint8_t choice, int level, int strategy)
{
    vd_buffer plain = plain_for(choice);
    uint8_t stream[LARGEST] = {STREAM};
    z_stream z = {.next_in = plain.bytes, .avail_in = (uInt)plain.size / 2};
    z.next_out = stream + 1;
    z.avail_out = sizeof stream - 1;
    fuzz_require(deflateInit2(&z, level, Z_DEFLATED, -15, 1, strategy) == Z_OK);
    deflate(&z, Z_FULL_FLUSH);
    z.avail_in = (uInt)(plain.size - z.total_in);
    fuzz_require(deflate(&z, Z_FINISH) == Z_STREAM_END);
    deflateEnd(&z);
    fuzz_add_seed(stream, 1 + z.total_out);

    const vd_deflate_range packed = range_over(context, stream + 1, z.total_out);
    vd_buffer seed = {0};
    bool puffed = false;
    vd_buffer_put_byte(&seed, PUFFED);
    fuzz_require(vd_deflate_puff(packed, append, &seed, &puffed) == VDIFF_OK && puffed);
    fuzz_add_seed(seed.bytes, seed.size);
    seed.size = 0;
    vd_buffer_put_byte(&seed, choice);
    predict(context, packed, plain.bytes, plain.size, &seed);
    fuzz_add_seed(seed.bytes, seed.size);
    vd_buffer_free(&seed);
    vd_buffer_free(&plain);
    vdiff_input_free(packed.input);
}

void fuzz_make_seeds(void)
{
    vdiff_context *const context = vdiff_context_new();
    vd_call_begin(context);
    for (int level = 0; level <= 9; level++)
        add_seeds(context, (uint8_t)(CORRECTIONS + KINDS * (8 + 3 * level)), level, level % 5);
    vdiff_context_free(context);
}
