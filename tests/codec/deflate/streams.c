#include "codec/deflate/block_ends.h"
#include "codec/deflate/trips.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <zlib.h>

static void assert_puffs(const vd_buffer *packed)
{
    vd_buffer puffed = {0};
    vd_buffer again = {0};
    ck_assert(trip_puff(packed, &puffed));
    assert_ok(trip_unpuff(&puffed, &again));
    trial_assert_equal(&again, packed);
    vd_buffer_free(&puffed);
    vd_buffer_free(&again);
}

/* Text with a stretch of noise and one of zeros, so that every type of block occurs. */
static vd_buffer sample_mixed(uint64_t seed, size_t size)
{
    vd_buffer bytes = sample_text(seed, size);
    for (size_t i = size / 2; i < size * 3 / 4; i++)
        bytes.bytes[i] = (uint8_t)random_next(&seed);
    memset(bytes.bytes + size / 4, 0, size / 16);
    return bytes;
}

START_TEST(any_valid_stream_round_trips_in_both_forms)
{
    stream row[3];
    for (size_t i = 0; i < VD_COUNT(row); i++) {
        row[i] = stream_at_random((uint64_t)_i * 3 + i, 1 + (size_t)_i % 7, (size_t)1 << _i % 12);
        assert_puffs(&row[i].packed);
    }
    trip_predicted(row, VD_COUNT(row), 1);
    for (size_t i = 0; i < VD_COUNT(row); i++)
        stream_free(&row[i]);
}
END_TEST

START_TEST(long_blocks_and_long_corrections_are_streamed)
{
    stream sample = stream_at_random(5, 3, 2 * VD_DEFLATE_PART);
    assert_puffs(&sample.packed);
    ck_assert_uint_gt(trip_predicted(&sample, 1, 2), 70 * VD_KIB);
    stream_free(&sample);
}
END_TEST

static const struct {
    int level;
    int window_bits;
    int memory_level;
    int strategy;
} settings[] = {
    {0, 15, 8, 0},       {1, 15, 8, 0},          {2, 15, 9, 0},     {3, 15, 8, 0},
    {4, 15, 8, 0},       {5, 15, 3, 0},          {6, 15, 8, 0},     {7, 12, 8, 0},
    {8, 15, 9, 0},       {9, 15, 8, 0},          {9, 9, 1, 0},      {6, 15, 8, Z_HUFFMAN_ONLY},
    {6, 15, 8, Z_FIXED}, {6, 15, 8, Z_FILTERED}, {6, 15, 8, Z_RLE},
};

START_TEST(zlib_needs_almost_no_corrections)
{
    stream sample =
        stream_by_zlib(sample_mixed((uint64_t)_i, 100000), settings[_i].level,
                       settings[_i].window_bits, settings[_i].memory_level, settings[_i].strategy);
    const size_t size = trip_predicted(&sample, 1, 1);
    /* With small blocks, each stored one costs a few bits. */
    if (strstr(zlibVersion(), "zlib-ng") == NULL)
        ck_assert_uint_le(size, settings[_i].memory_level < 8 ? 120 : 32);
    stream_free(&sample);
}
END_TEST

START_TEST(a_row_of_small_streams_costs_under_a_bit_each)
{
    stream row[400];
    uint64_t seed = 1;
    for (size_t i = 0; i < VD_COUNT(row); i++)
        row[i] = stream_by_zlib(sample_text(i, random_below(&seed, 1500)), 6, 15, 8, 0);
    ck_assert_uint_lt(trip_predicted(row, VD_COUNT(row), 2), VD_COUNT(row) / 8);
    for (size_t i = 0; i < VD_COUNT(row); i++)
        stream_free(&row[i]);
}
END_TEST

START_TEST(a_level_that_shows_late_is_found)
{
    vd_buffer plain = sample_text(1, 900000);
    memset(plain.bytes, 0, 800000);
    stream sample = stream_by_zlib(plain, 4, 15, 8, 0);
    ck_assert_uint_le(trip_predicted(&sample, 1, 2), 32);
    stream_free(&sample);
}
END_TEST

START_TEST(threads_change_no_byte)
{
    stream sample = _i == 0 ? stream_by_zlib(sample_mixed(1, 1800000), 5, 15, 8, 0)
                            : stream_at_random(2, 30, 6000);
    ck_assert_uint_gt(sample.plain.size, 300 * VD_KIB);
    vd_buffer alone = trip_predict(&sample, 1, 1, UINT64_MAX, NULL);
    vd_buffer shared = trip_predict(&sample, 1, 2, UINT64_MAX, NULL);
    vd_buffer rebuilt = {0};
    trial_assert_equal(&shared, &alone);
    assert_ok(trip_rebuild(&sample, 1, 3, &alone, &rebuilt));
    trial_assert_equal(&rebuilt, &sample.packed);
    vd_buffer_free(&alone);
    vd_buffer_free(&shared);
    vd_buffer_free(&rebuilt);
    stream_free(&sample);
}
END_TEST

START_TEST(a_stream_over_budget_leaves_no_trace)
{
    stream row[] = {stream_at_random((uint64_t)_i, 2, 20), stream_at_random(99, 9, 3000),
                    stream_at_random((uint64_t)_i + 50, 2, 20)};
    bool added[3];
    vd_buffer corrections = trip_predict(row, 3, 1, 1500, added);
    ck_assert(added[0] && !added[1] && added[2]);
    const stream kept[] = {row[0], row[2]};
    vd_buffer rebuilt = {0};
    assert_ok(trip_rebuild(kept, 2, 1, &corrections, &rebuilt));
    vd_buffer_put(&row[0].packed, row[2].packed.bytes, row[2].packed.size);
    trial_assert_equal(&rebuilt, &row[0].packed);
    vd_buffer_free(&corrections);
    vd_buffer_free(&rebuilt);
    for (size_t i = 0; i < VD_COUNT(row); i++)
        stream_free(&row[i]);
}
END_TEST

static void assert_declined(const stream *sample)
{
    bool added = true;
    vd_buffer corrections = trip_predict(sample, 1, 1, UINT64_MAX, &added);
    vd_buffer puffed = {0};
    ck_assert(!added);
    ck_assert_uint_eq(corrections.size, 0);
    ck_assert(!trip_puff(&sample->packed, &puffed));
    vd_buffer_free(&corrections);
    vd_buffer_free(&puffed);
}

START_TEST(a_cut_stream_or_bytes_after_one_are_declined)
{
    stream sample = stream_at_random(4, 4, 16);
    const size_t size = sample.packed.size;
    vd_buffer_put_byte(&sample.packed, 0);
    for (sample.packed.size = 0; sample.packed.size <= size + 1; sample.packed.size++) {
        if (sample.packed.size != size)
            assert_declined(&sample);
    }
    stream_free(&sample);
}
END_TEST

START_TEST(the_second_spelling_of_258_is_declined)
{
    /* A fixed block: the literal "a", then the symbol 284 with 31 extra at distance 1. */
    stream sample = {.packed = trial_hex("4B 1C F9 00 00")};
    stream_inflate(&sample);
    ck_assert_uint_eq(sample.plain.size, 259);
    assert_declined(&sample);
    stream_free(&sample);
}
END_TEST

START_TEST(damage_is_refused_or_gives_other_bytes)
{
    stream sample = stream_at_random(7, 4, 40);
    vd_buffer forms[2] = {trip_predict(&sample, 1, 1, UINT64_MAX, NULL)};
    ck_assert(trip_puff(&sample.packed, &forms[1]));
    vd_buffer *const form = &forms[_i];
    size_t refused = 0;
    for (size_t at = 0; at < form->size; at++) {
        vd_buffer packed = {0};
        form->bytes[at] ^= 0x90;
        const vdiff_status status =
            _i == 0 ? trip_rebuild(&sample, 1, 1, form, &packed) : trip_unpuff(form, &packed);
        ck_assert(status == VDIFF_OK || status == VDIFF_ERROR_DAMAGED ||
                  status == VDIFF_ERROR_LIMIT);
        refused += status == VDIFF_ERROR_DAMAGED;
        form->bytes[at] ^= 0x90;
        vd_buffer_free(&packed);
    }
    ck_assert_uint_gt(refused, 10);
    vd_buffer_free(&forms[0]);
    vd_buffer_free(&forms[1]);
    stream_free(&sample);
}
END_TEST

START_TEST(zlib_ng_needs_almost_no_corrections)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/zlib-ng/level%c.gz", getenv("VDIFF_TESTFILES"), "1269"[_i]);
    FILE *const file = fopen(path, "rb");
    ck_assert_ptr_nonnull(file);
    stream sample = {0};
    ck_assert(vd_buffer_reserve(&sample.packed, VD_MIB));
    /* Between a gzip header with no name and the trailer. */
    ck_assert_int_eq(fseek(file, 10, SEEK_SET), 0);
    sample.packed.size = fread(sample.packed.bytes, 1, VD_MIB, file) - 8;
    fclose(file);
    stream_inflate(&sample);
    ck_assert_uint_le(trip_predicted(&sample, 1, 2), 100);
    stream_free(&sample);
}
END_TEST

SUITE(deflate_streams)
{
    tcase_add_loop_test(tests, any_valid_stream_round_trips_in_both_forms, 0, 36);
    tcase_add_test(tests, long_blocks_and_long_corrections_are_streamed);
    tcase_add_loop_test(tests, zlib_needs_almost_no_corrections, 0, VD_COUNT(settings));
    tcase_add_test(tests, a_row_of_small_streams_costs_under_a_bit_each);
    tcase_add_test(tests, a_level_that_shows_late_is_found);
    tcase_add_loop_test(tests, threads_change_no_byte, 0, 2);
    tcase_add_loop_test(tests, a_stream_over_budget_leaves_no_trace, 0, 4);
    tcase_add_test(tests, a_cut_stream_or_bytes_after_one_are_declined);
    tcase_add_test(tests, the_second_spelling_of_258_is_declined);
    tcase_add_loop_test(tests, damage_is_refused_or_gives_other_bytes, 0, 2);
    if (getenv("VDIFF_TESTFILES") != NULL)
        tcase_add_loop_test(tests, zlib_ng_needs_almost_no_corrections, 0, 4);
}
