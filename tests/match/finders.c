/* Properties of every finder, on small texts with every kind of boundary. */
#include "match/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#define SEEDS 12
#define TEXTS_PER_SEED 12
#define LARGEST_SAMPLE 700

typedef struct sample {
    uint8_t bytes[LARGEST_SAMPLE];
    vd_text text;
    vd_search search;
} sample;

static uint32_t below(uint64_t *seed, uint32_t bound)
{
    return (uint32_t)random_below(seed, bound);
}

/* Letters of a small or large alphabet, with runs, periods and repeats among them. */
static void fill(uint64_t *seed, uint8_t *bytes, uint32_t size)
{
    const uint32_t alphabet = 1 + below(seed, below(seed, 3) == 0 ? 256 : 4);
    for (uint32_t at = 0; at < size;) {
        const uint32_t reach = below(seed, 2) == 0 ? at : vd_min32(at, 4);
        const uint32_t distance = below(seed, 2) == 0 ? 0 : below(seed, reach + 1);
        const uint32_t end = vd_min32(size, at + 1 + below(seed, distance == 0 ? 12 : 120));
        for (; at < end; at++)
            bytes[at] = distance == 0 ? (uint8_t)below(seed, alphabet) : bytes[at - distance];
    }
}

static void draw(uint64_t *seed, sample *drawn, bool limited)
{
    const uint32_t size = below(seed, below(seed, 6) == 0 ? 10 : LARGEST_SAMPLE);
    const uint32_t windows[] = {VD_UNLIMITED, VD_UNLIMITED, below(seed, 5), below(seed, size)};
    fill(seed, drawn->bytes, size);
    drawn->text = (vd_text){.bytes = drawn->bytes, .size = size};
    drawn->text.source_size = below(seed, 4) == 0 ? 0 : below(seed, size + 1);
    drawn->text.window = windows[below(seed, VD_COUNT(windows))];
    drawn->text.cpu = vd_cpu_at_most((vd_cpu_kind)below(seed, VD_CPU_AVX2 + 1));
    drawn->search = (vd_search){2, VD_UNLIMITED, VD_UNLIMITED};
    drawn->search.shortest += below(seed, below(seed, 4) == 0 ? 10 : 3);
    if (limited) {
        drawn->search.depth = 1 + below(seed, 20);
        drawn->search.nice_length = 2 + below(seed, 70);
    }
}

static uint32_t draw_end(uint64_t *seed, const vd_text *text, uint32_t position)
{
    return below(seed, 3) > 0 ? text->size : position + 1 + below(seed, text->size - position);
}

/* Whether two answers have the same last `count` matches. */
static bool end_alike(const trial *a, const trial *b, size_t count)
{
    return a->count >= count && b->count >= count &&
           memcmp(a->matches + a->count - count, b->matches + b->count - count,
                  count * sizeof(vd_match)) == 0;
}

static bool are_alike(const trial *a, const trial *b)
{
    return a->count == b->count && end_alike(a, b, a->count);
}

/* The definition of the ideal answer, sharing no code with the finders. */
static void assert_ideal(const trial *run, uint32_t position, uint32_t end)
{
    const vd_text *const text = &run->text;
    vd_match ideal[LARGEST_SAMPLE];
    size_t count = 0;
    for (uint32_t from = position; from-- > 0;) {
        if (from >= text->source_size && position - from > text->window)
            continue;
        const uint32_t stop = from < text->source_size ? text->source_size : text->size;
        uint32_t length = 0;
        while (position + length < end && from + length < stop &&
               text->bytes[from + length] == text->bytes[position + length])
            length++;
        if (length >= (count == 0 ? run->search.shortest : ideal[count - 1].length + 1))
            ideal[count++] = (vd_match){from, length};
    }
    const size_t kept = vd_min_size(count, VD_MAX_MATCHES);
    require(run->count == kept, position);
    require(memcmp(run->matches, ideal + count - kept, kept * sizeof(vd_match)) == 0, position);
}

START_TEST(scan_finds_the_nearest_match_of_each_length)
{
    uint64_t seed = (uint64_t)_i;
    for (int i = 0; i < TEXTS_PER_SEED / 2; i++) {
        sample drawn;
        draw(&seed, &drawn, false);
        trial scan = trial_start(VDIFF_MATCHER_SCAN, drawn.text, drawn.search, 0);
        for (uint32_t position = drawn.text.source_size; position < drawn.text.size; position++) {
            const uint32_t end = draw_end(&seed, &drawn.text, position);
            trial_find(&scan, position, end);
            assert_ideal(&scan, position, end);
        }
        trial_free(&scan);
    }
}
END_TEST

/* Covers every position, most by find() and some by index() or skip(). */
static void hold_against_scan(uint64_t seed, vdiff_matcher matcher, const sample *drawn)
{
    const vd_text *const text = &drawn->text;
    trial scan = trial_start(VDIFF_MATCHER_SCAN, *text, drawn->search, 0);
    trial run = trial_start(matcher, *text, drawn->search, (uint8_t)seed);
    uint32_t position = vd_min32(text->size, text->source_size + below(&seed, 3) * 9);
    const uint32_t pause = below(&seed, position);
    run.finder->index(run.state, 0, pause);
    run.finder->index(run.state, pause, position);
    while (position < text->size) {
        const uint32_t end = draw_end(&seed, text, position);
        const vd_match longest = trial_find(&scan, position, end);
        require(trial_find(&run, position, end).length == longest.length, position);
        if (drawn->search.depth == VD_UNLIMITED && matcher == VDIFF_MATCHER_SUFFIX)
            require(end_alike(&run, &scan, scan.count > 0), position);
        else if (drawn->search.depth == VD_UNLIMITED)
            require(are_alike(&run, &scan), position);
        const uint32_t taken = below(&seed, 40) == 0 ? longest.length : 0;
        if (taken > 0)
            run.finder->skip(run.state, position + 1, position + taken);
        position += vd_max32(taken, 1);
    }
    trial_free(&scan);
    trial_free(&run);
}

START_TEST(with_limits_off_the_thorough_finders_agree_with_scan)
{
    static const vdiff_matcher thorough[] = {VDIFF_MATCHER_CHAIN, VDIFF_MATCHER_TREE,
                                             VDIFF_MATCHER_CONTEXT, VDIFF_MATCHER_SUFFIX};
    uint64_t seed = (uint64_t)_i;
    for (int i = 0; i < TEXTS_PER_SEED; i++) {
        sample drawn;
        draw(&seed, &drawn, false);
        for (size_t j = 0; j < VD_COUNT(thorough); j++)
            hold_against_scan(random_next(&seed), thorough[j], &drawn);
    }
}
END_TEST

START_TEST(suffix_finds_the_longest_match_at_any_depth)
{
    uint64_t seed = (uint64_t)_i;
    for (int i = 0; i < TEXTS_PER_SEED; i++) {
        sample drawn;
        draw(&seed, &drawn, false);
        drawn.search.depth = below(&seed, 3);
        hold_against_scan(random_next(&seed), VDIFF_MATCHER_SUFFIX, &drawn);
    }
}
END_TEST

/* Makes the same calls, as any parser might, on two runs that differ only in their dirt. */
static void parse_erratically(uint64_t seed, trial runs[2])
{
    const vd_text *const text = &runs[0].text;
    for (uint32_t position = 0; position < text->size;) {
        uint32_t next = vd_min32(text->size, position + 1 + below(&seed, 50));
        const uint32_t action = below(&seed, 20);
        if (action > 1 && position >= text->source_size) {
            const uint32_t end = draw_end(&seed, text, position);
            const uint32_t length = trial_find(&runs[0], position, end).length;
            trial_find(&runs[1], position, end);
            require(are_alike(&runs[0], &runs[1]), position);
            next = position + (length > 0 && action < 5 ? length : 1);
            for (int i = 0; i < 2 && next > position + 1; i++)
                runs[i].finder->skip(runs[i].state, position + 1, next);
        } else {
            for (int i = 0; i < 2 && action > 0; i++)
                runs[i].finder->index(runs[i].state, position, next);
        }
        position = next;
    }
}

START_TEST(matches_are_real_and_owe_nothing_to_workspace_or_padding)
{
    uint64_t seed = (uint64_t)_i;
    for (int i = 0; i < TEXTS_PER_SEED; i++) {
        sample drawn;
        draw(&seed, &drawn, i % 4 != 0);
        for (vdiff_matcher kind = VDIFF_MATCHER_VDELTA; kind <= VDIFF_MATCHER_SCAN; kind++) {
            trial runs[2] = {trial_start(kind, drawn.text, drawn.search, 0),
                             trial_start(kind, drawn.text, drawn.search, i % 2 ? 0xFF : 1)};
            parse_erratically(random_next(&seed), runs);
            trial_free(&runs[0]);
            trial_free(&runs[1]);
        }
    }
}
END_TEST

START_TEST(memory_never_shrinks_as_the_text_grows)
{
    const vd_finder *const finder = vd_finder_for((vdiff_matcher)_i);
    ck_assert_uint_le(finder->memory(0), 4 * VD_KIB);
    for (uint32_t size = 0; size < VD_LARGEST_TEXT;) {
        const uint32_t larger = vd_min32(size + size / 8 + 1, VD_LARGEST_TEXT);
        require(finder->memory(size) <= finder->memory(larger), size);
        size = larger;
    }
}
END_TEST

SUITE(finders)
{
    tcase_set_tags(tests, "one_thread");
    tcase_add_loop_test(tests, scan_finds_the_nearest_match_of_each_length, 0, SEEDS);
    tcase_add_loop_test(tests, with_limits_off_the_thorough_finders_agree_with_scan, 0, SEEDS);
    tcase_add_loop_test(tests, suffix_finds_the_longest_match_at_any_depth, 0, SEEDS);
    tcase_add_loop_test(tests, matches_are_real_and_owe_nothing_to_workspace_or_padding, 0, SEEDS);
    tcase_add_loop_test(tests, memory_never_shrinks_as_the_text_grows, VDIFF_MATCHER_VDELTA,
                        VDIFF_MATCHER_SCAN + 1);
}
