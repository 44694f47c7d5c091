/* What each finder still promises at the edges of its tables, its depth and its budget. */
#include "match/trial.h"
#include "support/samples.h"
#include "support/suite.h"

static const vd_search ordinary = {4, 8, 32};

static vd_text text_of(const vd_buffer *buffer, uint32_t source_size)
{
    return (vd_text){buffer->bytes, (uint32_t)buffer->size, source_size, VD_UNLIMITED, NULL};
}

/* Indexes all before `position`, and searches there. */
static vd_match find_after_indexing(trial *run, uint32_t position)
{
    run->finder->index(run->state, 0, position);
    return trial_find(run, position, run->text.size);
}

START_TEST(a_shallow_search_finds_short_matches_only_when_asked)
{
    /* The zeros that follow make the tables large enough for these keys not to collide. */
    static const char bytes[4000] = "abcdefg1abcde2abcd3abc4ab5-abcdefg";
    static const vd_match expected[] = {{23, 2}, {19, 3}, {14, 4}, {8, 5}, {0, 7}};
    const vd_text text = {(const uint8_t *)bytes, sizeof bytes, 0, VD_UNLIMITED, NULL};
    for (uint32_t unwanted = 0; unwanted < 4; unwanted++) {
        trial run = trial_start((vdiff_matcher)_i, text, (vd_search){2 + unwanted, 8, 32}, 0);
        find_after_indexing(&run, 27);
        ck_assert_uint_eq(run.count, VD_COUNT(expected) - unwanted);
        ck_assert_mem_eq(run.matches, expected + unwanted, run.count * sizeof(vd_match));
        trial_free(&run);
    }
}
END_TEST

START_TEST(too_many_matches_leave_the_longest)
{
    const uint32_t longest = VD_MAX_MATCHES + 20;
    uint8_t pattern[VD_MAX_MATCHES + 20];
    vd_buffer buffer = {0};
    for (uint32_t i = 0; i < longest; i++)
        pattern[i] = (uint8_t)i;
    for (uint32_t length = longest; length > 0; length--)
        vd_buffer_put(&buffer, pattern, length);
    const uint32_t position = (uint32_t)buffer.size;
    vd_buffer_put(&buffer, pattern, longest);
    trial run = trial_start((vdiff_matcher)_i, text_of(&buffer, 0),
                            (vd_search){2, VD_UNLIMITED, VD_UNLIMITED}, 0);
    ck_assert_uint_eq(find_after_indexing(&run, position).length, longest);
    ck_assert_uint_eq(run.count, VD_MAX_MATCHES);
    ck_assert_uint_eq(run.matches[0].length, longest - VD_MAX_MATCHES + 1);
    trial_free(&run);
    vd_buffer_free(&buffer);
}
END_TEST

/* Source, then many copies of its start that leave the window, then noise, then its start again. */
START_TEST(stale_target_does_not_hide_the_source)
{
    vd_buffer buffer = sample_noise(2, 3000);
    for (size_t at = 200; at < 2000; at += 50)
        memcpy(buffer.bytes + at, buffer.bytes, 40);
    memcpy(buffer.bytes + 2900, buffer.bytes, 100);
    vd_text text = text_of(&buffer, 100);
    text.window = 500;
    trial run = trial_start((vdiff_matcher)_i, text, ordinary, 0);
    const vd_match match = find_after_indexing(&run, 2900);
    ck_assert_uint_eq(match.from, 0);
    ck_assert_uint_eq(match.length, 100);
    trial_free(&run);
    vd_buffer_free(&buffer);
}
END_TEST

static size_t bytes_compared;

static size_t counting_prefix(const uint8_t *a, const uint8_t *b, size_t limit)
{
    const size_t length = vd_cpu_at_most(VD_CPU_PORTABLE)->common_prefix(a, b, limit);
    bytes_compared += length;
    return length;
}

/* Work is counted in bytes of long comparisons, which is where quadratic time would show. */
START_TEST(searching_everywhere_in_periodic_data_takes_linear_work)
{
    static const uint32_t periods[] = {1, 7, 1000};
    vd_cpu counting = *vd_cpu_detect();
    counting.common_prefix = counting_prefix;
    for (size_t i = 0; i < VD_COUNT(periods); i++) {
        vd_buffer buffer = sample_noise(3, 40000);
        for (size_t at = periods[i]; at < buffer.size; at++)
            buffer.bytes[at] = buffer.bytes[at - periods[i]];
        vd_text text = text_of(&buffer, 20000);
        text.cpu = &counting;
        bytes_compared = 0;
        trial run = trial_start((vdiff_matcher)_i, text, ordinary, 0);
        run.finder->index(run.state, 0, text.source_size);
        for (uint32_t position = text.source_size; position < text.size; position++)
            run.finder->find(run.state, position, text.size, run.matches);
        ck_assert_uint_le(bytes_compared, 20 * buffer.size);
        trial_free(&run);
        vd_buffer_free(&buffer);
    }
}
END_TEST

/* The longest match that starts in the first `span` bytes from `position`. */
static uint32_t longest_near(trial *run, uint32_t position, uint32_t span)
{
    uint32_t longest = 0;
    for (uint32_t i = 0; i < span; i++)
        longest = vd_max32(longest, trial_find(run, position + i, run->text.size).length);
    return longest;
}

START_TEST(anchor_finds_a_move_at_any_alignment)
{
    vd_buffer buffer = sample_noise(4, 5000);
    memcpy(buffer.bytes + 4800, buffer.bytes + 1000 + _i, 200);
    trial run = trial_start(VDIFF_MATCHER_ANCHOR, text_of(&buffer, 4800), ordinary, 0);
    run.finder->index(run.state, 0, 4800);
    ck_assert_uint_ge(longest_near(&run, 4800, 50), 150);
    trial_free(&run);
    vd_buffer_free(&buffer);
}
END_TEST

START_TEST(context_finds_old_and_recent_data_after_spending_its_budget)
{
    const uint32_t source_size = 3300000; /* more positions than it has nodes */
    vd_buffer buffer = sample_noise(5, source_size + 400);
    memcpy(buffer.bytes + source_size, buffer.bytes + 1001, 200);
    memcpy(buffer.bytes + source_size + 200, buffer.bytes + source_size - 1001, 200);
    trial run = trial_start(VDIFF_MATCHER_CONTEXT, text_of(&buffer, source_size), ordinary, 0);
    ck_assert_uint_eq(run.finder->memory(source_size), run.finder->memory(VD_LARGEST_TEXT));
    run.finder->index(run.state, 0, source_size);
    ck_assert_uint_ge(longest_near(&run, source_size, 20), 180);
    ck_assert_uint_eq(longest_near(&run, source_size + 200, 1), 200);
    trial_free(&run);
    vd_buffer_free(&buffer);
}
END_TEST

START_TEST(scan_refuses_a_long_text)
{
    const vd_finder *const scan = vd_finder_for(VDIFF_MATCHER_SCAN);
    vd_buffer buffer = sample_noise(6, scan->largest_text);
    trial run = trial_start(VDIFF_MATCHER_SCAN, text_of(&buffer, 0), ordinary, 0);
    run.text.size++;
    ck_assert_int_eq(scan->start(run.state, &run.text, &ordinary), VDIFF_ERROR_LIMIT);
    trial_free(&run);
    vd_buffer_free(&buffer);
}
END_TEST

SUITE(finder_limits)
{
    tcase_set_tags(tests, "one_thread");
    const int end = VDIFF_MATCHER_SCAN + 1;
    tcase_add_loop_test(tests, a_shallow_search_finds_short_matches_only_when_asked,
                        VDIFF_MATCHER_CHAIN, end);
    tcase_add_loop_test(tests, too_many_matches_leave_the_longest, VDIFF_MATCHER_CHAIN, end);
    tcase_add_loop_test(tests, stale_target_does_not_hide_the_source, VDIFF_MATCHER_VDELTA, end);
    tcase_add_loop_test(tests, searching_everywhere_in_periodic_data_takes_linear_work,
                        VDIFF_MATCHER_VDELTA, VDIFF_MATCHER_SCAN);
    tcase_add_loop_test(tests, anchor_finds_a_move_at_any_alignment, 0, 8);
    tcase_add_test(tests, context_finds_old_and_recent_data_after_spending_its_budget);
    tcase_add_test(tests, scan_refuses_a_long_text);
}
