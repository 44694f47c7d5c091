/* Archive patches, through the public calls. */
#include "archive/packers.h"
#include "base/hash.h"
#include "container/archive/header.h"
#include "container/archive/magic.h"
#include "container/archive/xz.h"
#include "format/native/frame.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

typedef struct versions {
    vd_buffer of[2];
} versions;

static void free_versions(versions *pair)
{
    vd_buffer_free(&pair->of[0]);
    vd_buffer_free(&pair->of[1]);
}

static versions edited_text(uint64_t seed, size_t size, size_t edits)
{
    versions pair = {{sample_text(seed, size)}};
    pair.of[1] = sample_edit(seed, &pair.of[0], edits);
    return pair;
}

/* Frees `plain`. */
static versions deflated(versions plain, int bits, int level, int strategy)
{
    versions pair = {0};
    for (size_t i = 0; i < 2; i++)
        pack_deflate(&pair.of[i], &plain.of[i], bits, level, strategy);
    free_versions(&plain);
    return pair;
}

static versions gzipped(versions plain)
{
    return deflated(plain, PACK_GZIP, 6, Z_DEFAULT_STRATEGY);
}

/* Proves the patch, and returns it. */
static vd_buffer diff_with(vdiff_option option, uint64_t value, const versions *pair)
{
    vdiff_context *const context = vdiff_context_new();
    void *bytes;
    size_t size;
    assert_ok(vdiff_set_option(context, option, value));
    assert_ok(vdiff_diff_buffers(context, pair->of[0].bytes, pair->of[0].size, pair->of[1].bytes,
                                 pair->of[1].size, &bytes, &size));
    const vd_buffer patch = {.bytes = bytes, .size = size, .capacity = size};
    ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_PATCH_SIZE), size);
    assert_ok(trial_apply(&pair->of[0], &patch, &pair->of[1]));
    vdiff_context_free(context);
    return patch;
}

static size_t patch_size(uint64_t unpack, const versions *pair)
{
    vd_buffer patch = diff_with(VDIFF_OPTION_UNPACK, unpack, pair);
    const size_t size = patch.size;
    vd_buffer_free(&patch);
    return size;
}

static versions random_archive(uint64_t *state, unsigned depth);

static versions random_zip(uint64_t *state, unsigned depth)
{
    vd_buffer files[2][5];
    versions pair = {0};
    const size_t count = 1 + random_below(state, VD_COUNT(files[0]));
    zip_style style = {.descriptors = random_below(state, 2),
                       .reversed = random_below(state, 2),
                       .stored_every = (unsigned)random_below(state, 4)};
    for (size_t i = 0; i < count; i++) {
        const versions file = random_archive(state, depth - 1);
        files[0][i] = file.of[0];
        files[1][i] = file.of[1];
    }
    for (size_t side = 0; side < 2; side++) {
        style.time = (uint32_t)random_below(state, 2);
        pack_zip(&pair.of[side], files[side], count, style);
        for (size_t i = 0; i < count; i++)
            vd_buffer_free(&files[side][i]);
    }
    return pair;
}

static versions random_archive(uint64_t *state, unsigned depth)
{
    const size_t choice = depth == 0 ? 0 : random_below(state, 6);
    if (choice == 0)
        return edited_text(random_next(state), random_below(state, 6000), random_below(state, 3));
    if (choice <= 2)
        return random_zip(state, depth);
    versions inner = random_archive(state, depth - 1);
    if (choice == 3) {
        versions more = random_archive(state, depth - 1);
        for (size_t side = 0; side < 2; side++)
            vd_buffer_put(&inner.of[side], more.of[side].bytes, more.of[side].size);
        free_versions(&more);
        return inner;
    }
    const int bits = choice == 4 ? PACK_GZIP : 9 + (int)random_below(state, 7);
    const int level = (int)random_below(state, 10);
    return deflated(inner, bits, level, (int)random_below(state, Z_FIXED + 1));
}

START_TEST(any_nesting_round_trips_and_never_loses)
{
    uint64_t state = (uint64_t)_i;
    versions pair = random_archive(&state, 1 + (unsigned)_i % 5);
    vd_buffer *const hurt = &pair.of[random_below(&state, 2)];
    if (_i % 3 == 1 && hurt->size > 0)
        hurt->bytes[random_below(&state, hurt->size)] ^= 16;
    if (_i % 7 == 2)
        hurt->size -= random_below(&state, hurt->size / 4 + 1);
    vd_buffer patch = diff_with(VDIFF_OPTION_THREADS, 1, &pair);
    vd_buffer threaded = diff_with(VDIFF_OPTION_THREADS, 3, &pair);
    trial_assert_equal(&threaded, &patch);
    ck_assert_uint_le(patch.size, patch_size(0, &pair));
    vd_buffer_free(&patch);
    vd_buffer_free(&threaded);
    free_versions(&pair);
}
END_TEST

START_TEST(streams_nest_four_deep)
{
    versions pair = edited_text(1, 60000, 3);
    for (unsigned depth = 1; depth <= 5; depth++) {
        pair = gzipped(pair);
        const size_t size = patch_size(VDIFF_UNPACK_DEFLATE, &pair);
        ck_assert_msg((size < 1000) == (depth <= 4), "%zu bytes at depth %u", size, depth);
    }
    free_versions(&pair);
}
END_TEST

/* Small files are scanned at once, and large ones where their plain patch inserts. The edits are
 * either few enough for that patch to be held, or so many that NEW is scanned before it ends. */
START_TEST(a_zlib_stream_is_found_anywhere)
{
    static const struct {
        size_t filler, text;
        int bits;
    } cases[] = {{100, 60000, 15}, {100, 60000, 10}, {3000000, 60000, 15}, {1200000, 400000, 15}};
    vd_buffer filler = sample_noise(2, cases[_i].filler);
    versions stream =
        deflated(edited_text(3, cases[_i].text, 3), cases[_i].bits, 9, Z_DEFAULT_STRATEGY);
    versions pair = {0};
    for (size_t side = 0; side < 2; side++) {
        vd_buffer_put(&pair.of[side], filler.bytes, filler.size);
        vd_buffer_put(&pair.of[side], stream.of[side].bytes, stream.of[side].size);
        vd_buffer_put(&pair.of[side], filler.bytes, 50);
    }
    ck_assert_uint_le(patch_size(VDIFF_UNPACK_DEFLATE, &pair), patch_size(0, &pair) / 5);
    vd_buffer_free(&filler);
    free_versions(&stream);
    free_versions(&pair);
}
END_TEST

/* The last case has a chunk with a wrong CRC, which cannot be made again. */
START_TEST(a_pngs_chunks_are_joined)
{
    static const size_t lengths[][2] = {
        {8192, 8192}, {100, 100}, {65536, 65536}, {8192, 1 << 20}, {8192, 8192}};
    versions pixels = edited_text(14, 300000, 3);
    versions pair = {0};
    for (size_t side = 0; side < 2; side++)
        pack_png(&pair.of[side], &pixels.of[side], lengths[_i][side]);
    const bool damaged = _i == VD_COUNT(lengths) - 1;
    pair.of[1].bytes[3 * (8192 + 12) - 1] ^= damaged;
    const size_t size = patch_size(VDIFF_UNPACK_DEFLATE, &pair);
    ck_assert_uint_le(size, damaged ? patch_size(0, &pair) : patch_size(0, &pixels) + 150);
    free_versions(&pixels);
    free_versions(&pair);
}
END_TEST

START_TEST(without_a_changed_stream_the_patch_is_the_plain_one)
{
    versions stream = gzipped(edited_text(4, 20000, 0));
    versions pair = edited_text(5, _i == 0 ? 5000 : 1200000, 4);
    if (_i == 2) {
        vd_buffer_free(&pair.of[1]);
        pair.of[1] = sample_noise(6, 1200000);
    }
    for (size_t side = 0; side < 2 && _i < 2; side++)
        vd_buffer_put(&pair.of[side], stream.of[0].bytes, stream.of[0].size);
    vd_buffer patch = diff_with(VDIFF_OPTION_UNPACK, VDIFF_UNPACK_DEFLATE, &pair);
    vd_buffer plain = diff_with(VDIFF_OPTION_UNPACK, 0, &pair);
    trial_assert_equal(&patch, &plain);
    vd_buffer_free(&patch);
    vd_buffer_free(&plain);
    free_versions(&stream);
    free_versions(&pair);
}
END_TEST

/* A CRC alone would cost 4 bytes an entry, and its sizes, time and offset more. */
START_TEST(a_zips_sums_times_and_offsets_cost_nothing)
{
    enum {
        COUNT = 400
    };
    vd_buffer files[COUNT];
    versions pair = {0};
    for (size_t i = 0; i < COUNT; i++)
        files[i] = sample_text(i, 300);
    for (uint32_t side = 0; side < 2; side++) {
        pack_zip(&pair.of[side], files, COUNT,
                 (zip_style){_i & 1, _i & 2, 0x1234567U << side, .stored_every = 5});
        for (size_t i = 0; i < COUNT; i++)
            files[i].bytes[100]++;
    }
    ck_assert_uint_le(patch_size(VDIFF_UNPACK_DEFLATE, &pair), 250 + (_i & 2 ? 3U : 1U) * COUNT);
    for (size_t i = 0; i < COUNT; i++)
        vd_buffer_free(&files[i]);
    free_versions(&pair);
}
END_TEST

START_TEST(every_damage_to_a_patch_is_noticed)
{
    versions pair = gzipped(edited_text(7, 4000, 2));
    vd_buffer patch = diff_with(VDIFF_OPTION_LEVEL, 1, &pair);
    ck_assert(vd_native_is_archive(patch.bytes, patch.size));
    ck_assert_uint_eq(trial_damage(&pair.of[0], &patch, &pair.of[1]), 0);
    vd_buffer_free(&patch);
    free_versions(&pair);
}
END_TEST

static int count_bytes(void *user, const void *bytes, size_t size)
{
    (void)bytes;
    *(size_t *)user += size;
    return 0;
}

/* Asserts that a failure wrote nothing, and that checking OLD agrees. */
static vdiff_status apply_with(vdiff_option option, uint64_t value, const vd_buffer *old_version,
                               const vd_buffer *patch)
{
    size_t written = 0;
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const old_input = vdiff_input_from_buffer(old_version->bytes, old_version->size);
    vdiff_input *const patch_input = vdiff_input_from_buffer(patch->bytes, patch->size);
    vdiff_output *const output = vdiff_output_to_callback(count_bytes, &written);
    assert_ok(vdiff_set_option(context, option, value));
    const vdiff_status status = vdiff_apply(context, old_input, patch_input, output);
    ck_assert((written > 0) == (status == VDIFF_OK));
    ck_assert_int_eq(vdiff_check_old(context, old_input, patch_input), status);
    vdiff_output_free(output);
    vdiff_input_free(patch_input);
    vdiff_input_free(old_input);
    vdiff_context_free(context);
    return status;
}

START_TEST(refusals_come_before_the_first_write)
{
    versions pair = edited_text(8, 50000, 2);
    const uint64_t expanded = vd_max64(pair.of[0].size, pair.of[1].size);
    pair = gzipped(pair);
    vd_buffer *const old_version = &pair.of[0];
    vd_buffer patch = diff_with(VDIFF_OPTION_LEVEL, 5, &pair);
    ck_assert_int_eq(apply_with(VDIFF_OPTION_MAX_OUTPUT, expanded, old_version, &patch),
                     VDIFF_ERROR_LIMIT);
    assert_ok(apply_with(VDIFF_OPTION_MAX_OUTPUT, expanded + 200, old_version, &patch));
    ck_assert_int_eq(apply_with(VDIFF_OPTION_MEMORY, 8 * VD_MIB, old_version, &patch),
                     VDIFF_ERROR_LIMIT);
    ck_assert_int_eq(apply_with(VDIFF_OPTION_THREADS, 1, &pair.of[1], &patch),
                     VDIFF_ERROR_ALREADY_NEW);
    vd_buffer_put(old_version, "more", 4);
    ck_assert_int_eq(apply_with(VDIFF_OPTION_OLD_MAY_BE_LONGER, 0, old_version, &patch),
                     VDIFF_ERROR_WRONG_OLD);
    assert_ok(apply_with(VDIFF_OPTION_OLD_MAY_BE_LONGER, 1, old_version, &patch));
    old_version->bytes[100] ^= 1;
    ck_assert_int_eq(apply_with(VDIFF_OPTION_OLD_MAY_BE_LONGER, 1, old_version, &patch),
                     VDIFF_ERROR_WRONG_OLD);
    vd_buffer_free(&patch);
    free_versions(&pair);
}
END_TEST

/* A delta needs most when it is just small enough for the mixing models, or has a full history. */
START_TEST(any_depth_applies_within_32_mib)
{
    versions pair = edited_text(17, 100000, 3);
    const size_t zeros = _i == 0 ? 800000 : 4500000;
    for (size_t side = 0; side < 2; side++) {
        ck_assert(vd_buffer_reserve(&pair.of[side], zeros));
        memset(pair.of[side].bytes + pair.of[side].size, 0, zeros);
        pair.of[side].size += zeros;
    }
    vdiff_context *const context = vdiff_context_new();
    for (unsigned depth = 1; depth <= VD_MOST_LAYERS; depth++) {
        void *bytes;
        size_t size;
        pair = gzipped(pair);
        assert_ok(vdiff_diff_buffers(context, pair.of[0].bytes, pair.of[0].size, pair.of[1].bytes,
                                     pair.of[1].size, &bytes, &size));
        vd_buffer patch = {.bytes = bytes, .size = size, .capacity = size};
        ck_assert_uint_le(size, 1000);
        ck_assert_uint_le(vdiff_get_fact(context, VDIFF_FACT_APPLY_MEMORY), 32 * VD_MIB);
        assert_ok(apply_with(VDIFF_OPTION_MEMORY, 32 * VD_MIB, &pair.of[0], &patch));
        vd_buffer_free(&patch);
    }
    vdiff_context_free(context);
    free_versions(&pair);
}
END_TEST

static int trickle(void *user, void *bytes, size_t capacity, size_t *size)
{
    vd_cursor *const patch = user;
    *size = vd_min_size(vd_min_size(patch->left, capacity), 7);
    vd_cursor_copy(patch, bytes, *size);
    return 0;
}

/* The delta says what it needs in its header and its lookback, which many far copies make long. */
START_TEST(a_long_lookback_can_trickle_in)
{
    versions pair = {{sample_text(15, 1000), sample_noise(16, 600000)}};
    vd_buffer *const repeating = &pair.of[1];
    ck_assert(vd_buffer_reserve(repeating, 5 * VD_MIB));
    memset(repeating->bytes + repeating->size, 0, 4 * VD_MIB + 300000);
    repeating->size += 4 * VD_MIB + 300000;
    for (size_t at = 0; at < 600000; at += 6000)
        vd_buffer_put(repeating, repeating->bytes + at, 3000);
    pair = deflated(pair, PACK_GZIP, 1, Z_DEFAULT_STRATEGY);
    vd_buffer patch = diff_with(VDIFF_OPTION_THREADS, 1, &pair);
    ck_assert_uint_le(patch.size, 610000);

    size_t written = 0;
    vd_cursor unread = vd_cursor_over(patch.bytes, patch.size);
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const old_input = vdiff_input_from_buffer(pair.of[0].bytes, pair.of[0].size);
    vdiff_input *const patch_input = vdiff_input_from_stream(trickle, &unread);
    vdiff_output *const output = vdiff_output_to_callback(count_bytes, &written);
    assert_ok(vdiff_apply(context, old_input, patch_input, output));
    ck_assert_uint_eq(written, pair.of[1].size);
    ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_PATCH_SIZE), patch.size);
    vdiff_output_free(output);
    vdiff_input_free(patch_input);
    vdiff_input_free(old_input);
    vdiff_context_free(context);
    vd_buffer_free(&patch);
    free_versions(&pair);
}
END_TEST

/* Or else the zeros of a mark could make an OLD of any size. */
START_TEST(a_layer_borrows_no_more_than_its_input_has)
{
    vdiff_context *const context = vdiff_context_new();
    for (uint64_t borrowed = 1000; borrowed <= 1001; borrowed++) {
        vd_archive_header header = {.old_version.size = 1000,
                                    .layer_count = 1,
                                    .layers = {{.old_size = 10 + borrowed, .stored_size = 10}}};
        vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
        vd_reader reader;
        vd_facts facts;
        uint32_t check;
        assert_ok(vd_output_bind(&patch, context, VDIFF_SUBJECT_PATCH));
        assert_ok(vd_archive_write_header(&patch, &header, &check));
        vdiff_input *const input = vdiff_input_from_buffer(patch.memory.bytes, patch.memory.size);
        assert_ok(vd_input_bind(input, context, VDIFF_SUBJECT_PATCH));
        assert_ok(vd_reader_open(&reader, input));
        ck_assert_int_eq(vd_archive_read_header(&reader, &header, &facts, &check),
                         borrowed == 1000 ? VDIFF_OK : VDIFF_ERROR_DAMAGED);
        vd_reader_close(&reader);
        vdiff_input_free(input);
        vd_buffer_free(&patch.memory);
    }
    vdiff_context_free(context);
}
END_TEST

START_TEST(a_store_takes_more_than_it_expects)
{
    static const struct {
        size_t expected, memory;
    } cases[] = {{600000, 600000}, {300000, 600000}, {300000, 400000}, {600000, 400000}};
    vd_buffer data = sample_noise(18, 600000);
    vd_buffer back = sample_noise(19, data.size);
    vdiff_context *const context = vdiff_context_new();
    vd_store store = vd_store_of(context, VDIFF_SUBJECT_NEW, cases[_i].memory);
    assert_ok(vd_store_expect(&store, cases[_i].expected));
    for (size_t at = 0; at < data.size; at += 40000)
        assert_ok(vd_store_write(&store, data.bytes + at, 40000));
    assert_ok(vd_store_finish(&store));
    ck_assert_uint_eq(vd_store_held(&store), cases[_i].memory < data.size ? 0 : data.size);
    assert_ok(vd_input_read_at(store.input, 0, back.bytes, back.size));
    trial_assert_equal(&back, &data);
    vd_store_close(&store);
    vdiff_context_free(context);
    vd_buffer_free(&back);
    vd_buffer_free(&data);
}
END_TEST

typedef struct watch {
    uint64_t done, total;
    unsigned calls, cancelled_at;
} watch;

static int watch_progress(void *user, uint64_t done, uint64_t total)
{
    watch *const self = user;
    if (total > 0) {
        ck_assert(self->total == 0 || (total == self->total && done >= self->done));
        self->done = done;
        self->total = total;
    }
    return ++self->calls == self->cancelled_at;
}

START_TEST(progress_rises_to_its_end_and_can_cancel_anywhere)
{
    versions pair = gzipped(gzipped(edited_text(9, 20000, 2)));
    vd_buffer patch = diff_with(VDIFF_OPTION_LEVEL, 1, &pair);
    const vd_buffer *const second = _i == 0 ? &pair.of[1] : &patch;
    vdiff_context *const context = vdiff_context_new();
    for (unsigned cancelled_at = 1;; cancelled_at++) {
        watch seen = {.cancelled_at = cancelled_at};
        void *bytes;
        size_t size;
        vdiff_set_progress(context, watch_progress, &seen);
        const vdiff_status status = (_i == 0 ? vdiff_diff_buffers : vdiff_apply_buffers)(
            context, pair.of[0].bytes, pair.of[0].size, second->bytes, second->size, &bytes, &size);
        free(bytes);
        if (seen.calls < cancelled_at) {
            assert_ok(status);
            ck_assert(seen.total > 0 && seen.done == seen.total);
            break;
        }
        ck_assert_int_eq(status, VDIFF_ERROR_CANCELLED);
    }
    vdiff_context_free(context);
    vd_buffer_free(&patch);
    free_versions(&pair);
}
END_TEST

/* With a flush `flushed_at` bytes in, unless that is 0. */
static void pack_xz(vd_buffer *out, const vd_buffer *plain, size_t flushed_at)
{
    lzma_stream stream = LZMA_STREAM_INIT;
    ck_assert(lzma_easy_encoder(&stream, 0, LZMA_CHECK_CRC32) == LZMA_OK);
    ck_assert(vd_buffer_reserve(out, 2 * plain->size));
    stream.next_in = plain->bytes;
    stream.avail_in = flushed_at;
    stream.next_out = out->bytes + out->size;
    stream.avail_out = 2 * plain->size;
    while (flushed_at > 0 && lzma_code(&stream, LZMA_SYNC_FLUSH) == LZMA_OK) {
    }
    stream.avail_in = plain->size - flushed_at;
    while (lzma_code(&stream, LZMA_FINISH) == LZMA_OK) {
    }
    out->size += (size_t)stream.total_out;
    lzma_end(&stream);
}

/* The flush is far enough in that only the proof can find it. */
START_TEST(a_stream_that_fails_its_proof_stays_packed)
{
    vd_buffer noise = sample_noise(10, 300000);
    versions text = edited_text(11, 200000, 2);
    versions pair = {0};
    for (size_t side = 0; side < 2; side++)
        pack_xz(&pair.of[side], &text.of[side], 0);
    pack_xz(&pair.of[1], &noise, noise.size - 1000);
    ck_assert_uint_ge(patch_size(0, &pair), noise.size + 10000);
    ck_assert_uint_le(patch_size(VDIFF_UNPACK_XZ, &pair), noise.size + 1500);
    vd_buffer_free(&noise);
    free_versions(&text);
    free_versions(&pair);
}
END_TEST

START_TEST(another_liblzma_is_refused_before_any_work)
{
    versions text = edited_text(12, 50000, 2);
    versions pair = {0};
    for (size_t side = 0; side < 2; side++)
        pack_xz(&pair.of[side], &text.of[side], 0);
    vd_buffer patch = diff_with(VDIFF_OPTION_UNPACK, VDIFF_UNPACK_XZ, &pair);
    const size_t header_size = 6U + patch.bytes[5];
    patch.bytes[header_size - 1] ^= 1;
    vd_store32(patch.bytes + header_size, vd_checksum(patch.bytes, header_size, 0));
    ck_assert_int_eq(apply_with(VDIFF_OPTION_THREADS, 1, &pair.of[0], &patch),
                     VDIFF_ERROR_UNSUPPORTED);
    vd_buffer_free(&patch);
    free_versions(&text);
    free_versions(&pair);
}
END_TEST

START_TEST(the_probe_tells_the_searches_apart)
{
    uint32_t probes[VD_XZ_SEARCHES];
    for (unsigned i = 0; i < VD_XZ_SEARCHES; i++) {
        assert_ok(vd_xz_probe(1U << i, &probes[i]));
        for (unsigned j = 0; j < i; j++)
            ck_assert_msg(probes[i] != probes[j], "searches %u and %u", j, i);
    }
}
END_TEST

START_TEST(the_fast_search_misses_no_magic)
{
    static const char *const magics[] = {"\x1F\x8B\x08", "PK\3\4", "PK\1\2", "\xFD\x37zXZ",
                                         "\x78\x9C\x4B"};
    vd_buffer data = sample_noise(13, 300000 + VD_MAGIC_MARGIN);
    const size_t size = data.size - VD_MAGIC_MARGIN;
    size_t count = 0;
    for (size_t i = 0; i < 1000; i++)
        memcpy(data.bytes + 131 * i, magics[i % 5], strlen(magics[i % 5]) + 1);
    for (size_t at = 0; at < size; at++, count++) {
        const size_t found =
            at + vd_find_magic(vd_cpu_at_most((vd_cpu_kind)_i), data.bytes + at, size - at);
        while (at < size && vd_magic_at(data.bytes + at) == VD_MAGIC_NONE)
            at++;
        ck_assert_uint_eq(found, at);
    }
    ck_assert(count >= 1000 && count < 1030);
    vd_buffer_free(&data);
}
END_TEST

SUITE(archive)
{
    tcase_add_loop_test(tests, any_nesting_round_trips_and_never_loses, 0, 60);
    tcase_add_test(tests, streams_nest_four_deep);
    tcase_add_loop_test(tests, a_zlib_stream_is_found_anywhere, 0, 4);
    tcase_add_loop_test(tests, a_pngs_chunks_are_joined, 0, 5);
    tcase_add_loop_test(tests, without_a_changed_stream_the_patch_is_the_plain_one, 0, 3);
    tcase_add_loop_test(tests, a_zips_sums_times_and_offsets_cost_nothing, 0, 4);
    tcase_add_test(tests, every_damage_to_a_patch_is_noticed);
    tcase_add_test(tests, refusals_come_before_the_first_write);
    tcase_add_loop_test(tests, any_depth_applies_within_32_mib, 0, 2);
    tcase_add_test(tests, a_long_lookback_can_trickle_in);
    tcase_add_test(tests, a_layer_borrows_no_more_than_its_input_has);
    tcase_add_loop_test(tests, a_store_takes_more_than_it_expects, 0, 4);
    tcase_add_loop_test(tests, progress_rises_to_its_end_and_can_cancel_anywhere, 0, 2);
    tcase_add_test(tests, a_stream_that_fails_its_proof_stays_packed);
    tcase_add_test(tests, another_liblzma_is_refused_before_any_work);
    tcase_add_test(tests, the_probe_tells_the_searches_apart);
    tcase_add_loop_test(tests, the_fast_search_misses_no_magic, 0, VD_CPU_AVX2 + 1);
}
