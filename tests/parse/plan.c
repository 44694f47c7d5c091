/* The planner on spans whose dear stretches are known. */
#include "parse/plan.h"

#include "align/pair.h"
#include "base/context.h"
#include "support/samples.h"
#include "support/suite.h"

#define SIZE 3000

static const vd_span whole = {0, 0, SIZE, 1};

static test_pair equal_versions(void)
{
    test_pair pair = {.old_version = sample_noise(1, SIZE)};
    pair_copy(&pair, 0, SIZE);
    return pair;
}

static void scramble(test_pair *pair, size_t start, size_t end)
{
    for (uint64_t seed = start; start < end; start++)
        pair->new_version.bytes[start] ^= (uint8_t)(1 + random_below(&seed, 255));
}

/* The request needs its spans, and may have `generous` and a position. */
static void assert_gaps(test_pair *pair, vd_plan_request request, bool mends,
                        const vd_extent *expected, size_t count)
{
    uint8_t base[SIZE];
    vd_plan plan = {0};
    uint64_t total = 0;
    pair_open(pair);
    request.limits = &(vd_limits){.source_copies = true, .mends = mends};
    request.cut_prices = (vd_cut_prices){.literal = 4 * VD_BIT, .cut = 24 * VD_BIT};
    request.old_version = &pair->cache;
    request.size = (uint32_t)(SIZE - request.position);
    request.target = pair->target + request.position;
    request.base = base;
    assert_ok(vd_plan_segment(&request, &plan));
    ck_assert_uint_eq(VD_ITEM_COUNT(&plan.gaps, vd_extent), count);
    for (size_t i = 0; i < count; i++) {
        ck_assert_uint_eq(VD_ITEMS(&plan.gaps, vd_extent)[i].start, expected[i].start);
        ck_assert_uint_eq(VD_ITEMS(&plan.gaps, vd_extent)[i].end, expected[i].end);
        total += expected[i].end - expected[i].start;
    }
    ck_assert_uint_eq(plan.gap_size, total);
    for (size_t i = 0; i < VD_ITEM_COUNT(&plan.spans, vd_planned_span); i++) {
        const vd_planned_span span = VD_ITEMS(&plan.spans, vd_planned_span)[i];
        if (span.kind == VDIFF_MEND)
            ck_assert_mem_eq(base + span.start,
                             pair->old_version.bytes +
                                 (request.position + span.start + span.offset),
                             span.end - span.start);
    }
    vd_plan_free(&plan);
    pair_close(pair);
}

START_TEST(the_worked_example_has_one_gap)
{
    test_pair pair = equal_versions();
    scramble(&pair, 500, 501);
    scramble(&pair, 1000, 1100);
    assert_gaps(&pair, (vd_plan_request){.spans = &whole, .span_count = 1}, true,
                &(vd_extent){1000, 1100}, 1);
}
END_TEST

START_TEST(corrections_that_repeat_stay_in_the_mend)
{
    test_pair pair = equal_versions();
    for (size_t at = 100; at < SIZE - 100; at += 4)
        pair.new_version.bytes[at] += 8;
    assert_gaps(&pair, (vd_plan_request){.spans = &whole, .span_count = 1}, true, NULL, 0);
}
END_TEST

START_TEST(a_generous_gap_has_margins)
{
    test_pair pair = equal_versions();
    scramble(&pair, 1000, 1100);
    assert_gaps(&pair, (vd_plan_request){.spans = &whole, .span_count = 1, .generous = true}, true,
                &(vd_extent){976, 1124}, 1);
}
END_TEST

START_TEST(without_mends_mismatches_and_the_short_matches_between_them_are_gaps)
{
    test_pair pair = equal_versions();
    scramble(&pair, 500, 501);
    scramble(&pair, 510, 511);
    scramble(&pair, 900, 901);
    const vd_extent gaps[] = {{500, 511}, {900, 901}};
    assert_gaps(&pair, (vd_plan_request){.spans = &whole, .span_count = 1}, false, gaps, 2);
}
END_TEST

START_TEST(what_no_span_covers_and_short_spans_are_gaps_within_the_segment)
{
    test_pair pair = equal_versions();
    const vd_span spans[] = {
        {0, 0, 100, 0}, {200, 200, 800, 1}, {1200, 1200, 40, 0}, {1500, 1500, 1000, 0}};
    const vd_extent gaps[] = {{1000, 1500}, {2500, SIZE}};
    assert_gaps(&pair, (vd_plan_request){.spans = spans, .span_count = 4, .position = 400}, true,
                gaps, 2);
}
END_TEST

SUITE(plan)
{
    tcase_add_test(tests, the_worked_example_has_one_gap);
    tcase_add_test(tests, corrections_that_repeat_stay_in_the_mend);
    tcase_add_test(tests, a_generous_gap_has_margins);
    tcase_add_test(tests, without_mends_mismatches_and_the_short_matches_between_them_are_gaps);
    tcase_add_test(tests, what_no_span_covers_and_short_spans_are_gaps_within_the_segment);
}
