#include "codec/deflate/trips.h"

#include "api/calls.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <zlib.h>

#define MOST_OUTPUT (8 * VD_MIB)

void stream_free(stream *sample)
{
    vd_buffer_free(&sample->packed);
    vd_buffer_free(&sample->plain);
}

void stream_inflate(stream *sample)
{
    z_stream z = {.next_in = sample->packed.bytes, .avail_in = (uInt)sample->packed.size};
    ck_assert_int_eq(inflateInit2(&z, -15), Z_OK);
    int result = Z_OK;
    while (result == Z_OK && vd_buffer_reserve(&sample->plain, 64 * VD_KIB)) {
        z.next_out = sample->plain.bytes + sample->plain.size;
        z.avail_out = 64 * VD_KIB;
        result = inflate(&z, Z_NO_FLUSH);
        sample->plain.size = z.total_out;
    }
    ck_assert_msg(result == Z_STREAM_END && z.avail_in == 0, "zlib refuses the stream");
    inflateEnd(&z);
}

stream stream_by_zlib(vd_buffer plain, int level, int window_bits, int memory_level, int strategy)
{
    stream sample = {.plain = plain};
    z_stream z = {.next_in = plain.bytes, .avail_in = (uInt)plain.size};
    ck_assert_int_eq(deflateInit2(&z, level, Z_DEFLATED, -window_bits, memory_level, strategy),
                     Z_OK);
    z.avail_out = (uInt)(2 * plain.size + 64);
    ck_assert(vd_buffer_reserve(&sample.packed, z.avail_out));
    z.next_out = sample.packed.bytes;
    ck_assert_int_eq(deflate(&z, Z_FINISH), Z_STREAM_END);
    sample.packed.size = z.total_out;
    deflateEnd(&z);
    return sample;
}

vdiff_status append_to_buffer(void *buffer, const uint8_t *bytes, size_t size)
{
    vd_buffer *const self = buffer;
    vd_buffer_put(self, bytes, size);
    return self->size > MOST_OUTPUT ? VDIFF_ERROR_LIMIT : vd_buffer_status(self);
}

static vdiff_context *begin_call(void)
{
    vdiff_context *const context = vdiff_context_new();
    ck_assert_ptr_nonnull(context);
    vd_call_begin(context);
    return context;
}

static vd_deflate_range range_over(vdiff_context *context, const vd_buffer *bytes)
{
    vdiff_input *const input = vdiff_input_from_buffer(bytes->bytes, bytes->size);
    assert_ok(vd_input_bind_random(input, context, VDIFF_SUBJECT_NEW));
    return (vd_deflate_range){input, 0, bytes->size};
}

vd_buffer trip_predict(const stream *row, size_t count, unsigned threads, uint64_t budget,
                       bool *added)
{
    vdiff_context *const context = begin_call();
    vd_deflate_predictor *const predictor = vd_deflate_predictor_new(context, threads);
    for (size_t i = 0; i < count; i++) {
        const vd_deflate_range packed = range_over(context, &row[i].packed);
        const vd_deflate_range plain = range_over(context, &row[i].plain);
        bool taken = false;
        assert_ok(vd_deflate_predictor_add(predictor, packed, plain, budget, &taken));
        ck_assert(taken || added != NULL);
        if (added != NULL)
            added[i] = taken;
        vdiff_input_free(packed.input);
        vdiff_input_free(plain.input);
    }
    const uint8_t *bytes = NULL;
    size_t size = 0;
    vd_buffer corrections = {0};
    assert_ok(vd_deflate_predictor_finish(predictor, &bytes, &size));
    vd_buffer_put(&corrections, bytes, size);
    vd_deflate_predictor_free(predictor);
    vdiff_context_free(context);
    return corrections;
}

static vdiff_status read_cursor(void *cursor, uint8_t *bytes, size_t size)
{
    vd_cursor_copy(cursor, bytes, size);
    return ((vd_cursor *)cursor)->failed ? VDIFF_ERROR_ARGUMENT : VDIFF_OK;
}

static size_t random_piece(uint64_t *seed, size_t left)
{
    return vd_min_size(1 + random_below(seed, (size_t)1 << random_below(seed, 19)), left);
}

static vdiff_status rebuild_one(vd_deflate_rebuilder *rebuilder, const vd_buffer *plain,
                                vd_buffer *packed)
{
    uint64_t seed = plain->size;
    VD_TRY(vd_deflate_rebuilder_begin(rebuilder, plain->size, append_to_buffer, packed));
    for (size_t done = 0; done < plain->size;) {
        const size_t piece = random_piece(&seed, plain->size - done);
        VD_TRY(vd_deflate_rebuilder_write(rebuilder, plain->bytes + done, piece));
        done += piece;
    }
    return vd_deflate_rebuilder_end(rebuilder);
}

vdiff_status trip_rebuild(const stream *row, size_t count, unsigned threads,
                          const vd_buffer *corrections, vd_buffer *packed)
{
    vdiff_context *const context = begin_call();
    vd_cursor source = vd_cursor_over(corrections->bytes, corrections->size);
    vd_deflate_rebuilder *const rebuilder =
        vd_deflate_rebuilder_new(context, threads, read_cursor, &source, corrections->size);
    vdiff_status status = VDIFF_OK;
    for (size_t i = 0; i < count && status == VDIFF_OK; i++)
        status = rebuild_one(rebuilder, &row[i].plain, packed);
    vd_deflate_rebuilder_free(rebuilder);
    vdiff_context_free(context);
    return status;
}

size_t trip_predicted(const stream *row, size_t count, unsigned threads)
{
    vd_buffer corrections = trip_predict(row, count, threads, UINT64_MAX, NULL);
    vd_buffer rebuilt = {0};
    vd_buffer expected = {0};
    for (size_t i = 0; i < count; i++)
        vd_buffer_put(&expected, row[i].packed.bytes, row[i].packed.size);
    assert_ok(trip_rebuild(row, count, threads, &corrections, &rebuilt));
    trial_assert_equal(&rebuilt, &expected);
    const size_t size = corrections.size;
    vd_buffer_free(&corrections);
    vd_buffer_free(&rebuilt);
    vd_buffer_free(&expected);
    return size;
}

bool trip_puff(const vd_buffer *packed, vd_buffer *puffed)
{
    vdiff_context *const context = begin_call();
    const vd_deflate_range range = range_over(context, packed);
    bool taken = false;
    assert_ok(vd_deflate_puff(range, append_to_buffer, puffed, &taken));
    vdiff_input_free(range.input);
    vdiff_context_free(context);
    return taken;
}

vdiff_status trip_unpuff(const vd_buffer *puffed, vd_buffer *packed)
{
    vdiff_context *const context = begin_call();
    vd_deflate_unpuffer *const unpuffer = vd_deflate_unpuffer_new(context);
    uint64_t seed = puffed->size;
    vdiff_status status = VDIFF_OK;
    vd_deflate_unpuffer_begin(unpuffer, append_to_buffer, packed);
    for (size_t done = 0; done < puffed->size && status == VDIFF_OK;) {
        const size_t piece = random_piece(&seed, puffed->size - done);
        status = vd_deflate_unpuffer_write(unpuffer, puffed->bytes + done, piece);
        done += piece;
    }
    if (status == VDIFF_OK)
        status = vd_deflate_unpuffer_end(unpuffer);
    vd_deflate_unpuffer_free(unpuffer);
    vdiff_context_free(context);
    return status;
}
