/* The aligner on pairs whose true diagonals are known. */
#include "align/pair.h"
#include "diff/levels.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

/* Asserts what holds of any alignment. Without a seed the diagonals come from anchors. */
static vd_buffer align(test_pair *pair, unsigned level, const vd_span *seed)
{
    const vd_level *const row = vd_level_for(level);
    const size_t old_size = pair->old_version.size;
    vd_anchors anchors;
    vd_buffer scratch = {0};
    vd_buffer spans = {0};
    pair_open(pair);
    vd_buffer_put(&scratch, pair->old_version.bytes, old_size);
    vd_buffer_put(&scratch, (const uint8_t[VD_LONGEST_KEY]){0}, VD_LONGEST_KEY);
    assert_ok(vd_anchors_open(&anchors, &row->anchors, old_size));
    vd_anchors_add(&anchors, 0, scratch.bytes, old_size);
    const vd_stretch stretch = {.cpu = pair->context->cpu,
                                .old_version = &pair->cache,
                                .bytes = pair->target,
                                .size = (uint32_t)pair->new_version.size};
    const vd_seeding seeding = {
        .anchors = seed == NULL ? &anchors : NULL, .seeds = seed, .seed_count = seed != NULL};
    assert_ok(vd_align(&stretch, &seeding, &row->align, &scratch, &spans));
    vd_anchors_close(&anchors);
    vd_buffer_free(&scratch);

    uint64_t end = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(&spans, vd_span); i++) {
        const vd_span span = VD_ITEMS(&spans, vd_span)[i];
        uint32_t mismatches = 0;
        ck_assert_uint_ge(span.position, end);
        end = span.position + span.length;
        ck_assert_uint_le(end, stretch.size);
        ck_assert_uint_le(span.address + span.length, old_size);
        for (size_t at = 0; at < span.length; at++)
            mismatches +=
                pair->target[span.position + at] != pair->old_version.bytes[span.address + at];
        ck_assert_uint_eq(span.mismatches, mismatches);
    }
    return spans;
}

/* Each edge may be off by `slack` bytes, but no diagonal by any. */
static void assert_spans(test_pair *pair, vd_buffer spans, const vd_span *expected, size_t count,
                         uint64_t slack)
{
    ck_assert_uint_eq(VD_ITEM_COUNT(&spans, vd_span), count);
    for (size_t i = 0; i < count; i++) {
        const vd_span span = VD_ITEMS(&spans, vd_span)[i];
        ck_assert_uint_eq(span.address - span.position, expected[i].address - expected[i].position);
        ck_assert_uint_le(span.position + slack - expected[i].position, 2 * slack);
        ck_assert_uint_le(span.length + 2 * slack - expected[i].length, 4 * slack);
    }
    vd_buffer_free(&spans);
    pair_close(pair);
}

START_TEST(the_worked_example_gives_its_two_spans)
{
    test_pair pair = {.old_version = sample_noise(1, 1000)};
    pair_copy(&pair, 0, 500);
    pair_noise(&pair, 2, 100);
    pair_copy(&pair, 500, 500);
    pair.new_version.bytes[800]++;
    const vd_span expected[] = {{0, 0, 500, 0}, {600, 500, 500, 1}};
    assert_spans(&pair, align(&pair, (unsigned)_i, NULL), expected, VD_COUNT(expected), 0);
}
END_TEST

START_TEST(moved_parts_are_followed_through_their_mismatches)
{
    test_pair pair = {.old_version = sample_noise((uint64_t)_i, 30000)};
    const vd_span expected[] = {{0, 20000, 10000, 0}, {10000, 0, 8000, 0}, {18000, 9000, 9000, 0}};
    for (size_t i = 0; i < VD_COUNT(expected); i++)
        pair_copy(&pair, (size_t)expected[i].address, expected[i].length);
    for (size_t at = 25; at < pair.new_version.size; at += 50)
        pair.new_version.bytes[at] ^= (uint8_t)(1 + at % 255);
    assert_spans(&pair, align(&pair, (unsigned)_i, NULL), expected, VD_COUNT(expected), 2);
}
END_TEST

/* No key of the anchor index is whole, so only the search among nearby offsets can find the way. */
START_TEST(a_table_whose_entries_all_changed_is_followed_past_an_insertion)
{
    test_pair pair = {.old_version = sample_noise(3, 8000)};
    pair_copy(&pair, 0, 4000);
    pair_noise(&pair, 4, 8);
    pair_copy(&pair, 4000, 4000);
    for (size_t at = 0; at < pair.new_version.size; at += 4)
        pair.new_version.bytes[at] += 16;
    const vd_span expected[] = {{0, 0, 4000, 0}, {4008, 4000, 4000, 0}};
    assert_spans(&pair, align(&pair, (unsigned)_i, NULL), expected, VD_COUNT(expected), 8);
}
END_TEST

START_TEST(a_short_seed_is_extended_both_ways)
{
    test_pair pair = {.old_version = sample_noise(5, 20000)};
    pair_copy(&pair, 12000, 3000);
    const vd_span seed = {1500, 13500, 8, 0};
    const vd_span expected = {0, 12000, 3000, 0};
    assert_spans(&pair, align(&pair, 5, &seed), &expected, 1, 0);
}
END_TEST

START_TEST(unrelated_versions_have_no_spans)
{
    test_pair pair = {.old_version = sample_noise(6, 20000)};
    pair_noise(&pair, 7, 20000);
    assert_spans(&pair, align(&pair, (unsigned)_i, NULL), NULL, 0, 0);
}
END_TEST

START_TEST(spans_cover_most_of_an_edited_text)
{
    test_pair pair = {.old_version = sample_text((uint64_t)_i, 40000)};
    pair.new_version = sample_edit((uint64_t)_i, &pair.old_version, 12);
    vd_buffer spans = align(&pair, 1 + (unsigned)_i % 9, NULL);
    size_t right = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(&spans, vd_span); i++)
        right += VD_ITEMS(&spans, vd_span)[i].length - VD_ITEMS(&spans, vd_span)[i].mismatches;
    ck_assert_uint_gt(right, pair.new_version.size * 3 / 4);
    vd_buffer_free(&spans);
    pair_close(&pair);
}
END_TEST

/* No anchor is whole in the table, and it crosses a boundary between the aligner's stretches. */
START_TEST(a_changed_table_keeps_its_diagonal_across_stretches)
{
    const size_t start = 400 * VD_KIB;
    const size_t end = 700 * VD_KIB;
    test_pair pair = {.old_version = sample_noise(10, VD_MIB)};
    pair_noise(&pair, 11, 10000);
    pair_copy(&pair, 0, end);
    for (size_t at = start; at < end; at += 4)
        pair.new_version.bytes[10000 + at] ^= 0x80;
    vd_buffer patch = trial_diff((trial_options){.level = 3}, &pair.old_version, &pair.new_version);
    ck_assert_uint_lt(patch.size, 12000);
    vd_buffer_free(&patch);
    vd_buffer_free(&pair.old_version);
    vd_buffer_free(&pair.new_version);
}
END_TEST

SUITE(align)
{
    tcase_add_test(tests, a_changed_table_keeps_its_diagonal_across_stretches);
    tcase_add_loop_test(tests, the_worked_example_gives_its_two_spans, 1, 10);
    tcase_add_loop_test(tests, moved_parts_are_followed_through_their_mismatches, 1, 10);
    tcase_add_loop_test(tests, a_table_whose_entries_all_changed_is_followed_past_an_insertion, 2,
                        10);
    tcase_add_test(tests, a_short_seed_is_extended_both_ways);
    tcase_add_loop_test(tests, unrelated_versions_have_no_spans, 1, 10);
    tcase_add_loop_test(tests, spans_cover_most_of_an_edited_text, 0, 18);
}
