/* Every level, finder and parser gives a patch that applies, and always the same one. */
#include "base/context.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

#define PARSES (VDIFF_PARSE_OPTIMAL + 1)

static void assert_patch_at_most(trial_options options, const vd_buffer *old_version,
                                 const vd_buffer *new_version, size_t size)
{
    vd_buffer patch = trial_diff(options, old_version, new_version);
    ck_assert_uint_le(patch.size, size);
    vd_buffer_free(&patch);
}

START_TEST(every_level_finds_the_edits)
{
    vd_buffer old_version =
        _i % 2 ? sample_text((uint64_t)_i, 1500000) : sample_noise((uint64_t)_i, 1500000);
    vd_buffer new_version = sample_edit((uint64_t)_i, &old_version, 300);
    assert_patch_at_most((trial_options){.level = (unsigned)_i}, &old_version, &new_version, 8000);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

START_TEST(every_finder_works_with_every_parser)
{
    const trial_options options = {.matcher = (vdiff_matcher)(_i / PARSES),
                                   .parse = (vdiff_parse)(_i % PARSES)};
    vd_buffer old_version = sample_text((uint64_t)_i, 8000);
    vd_buffer new_version = sample_edit((uint64_t)_i, &old_version, 20);
    assert_patch_at_most(options, &old_version, &new_version, 700);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

START_TEST(small_and_odd_pairs_apply)
{
    uint64_t seed = (uint64_t)_i;
    vd_buffer old_version =
        sample_text(seed, random_below(&seed, (size_t)1 << random_below(&seed, 13)));
    vd_buffer new_version = sample_edit(seed, &old_version, random_below(&seed, 30));
    /* Nothing in a patch should cost much more than saying NEW outright. */
    assert_patch_at_most((trial_options){.level = 1 + (unsigned)_i % 9}, &old_version, &new_version,
                         new_version.size + 96);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

START_TEST(vos_example_gives_his_seven_instructions)
{
    const trial_options options = {.matcher = VDIFF_MATCHER_VDELTA, .parse = VDIFF_PARSE_GREEDY};
    vd_buffer nothing = trial_text("");
    vd_buffer text = trial_text("abcdxabcdabcdyabcdabcdabcdabcdabcdabcdz");
    vd_buffer patch = trial_diff(options, &nothing, &text);
    trial_assert_listing(
        &patch,
        "insert 0 5, target 0 4, target 0 4, insert 0 1, target 5 8, target 18 16, insert 0 1, ");
    vd_buffer_free(&nothing);
    vd_buffer_free(&text);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(old_inside_noise_costs_only_the_noise)
{
    vd_buffer old_version = sample_noise(1, 3000000);
    vd_buffer new_version = sample_noise(2, 3000000);
    const trial_options options = {.level = _i == 0 ? 1 : 5};
    assert_patch_at_most(options, &old_version, &new_version, 3003000);
    vd_buffer_put(&new_version, old_version.bytes, old_version.size);
    assert_patch_at_most(options, &old_version, &new_version, 3000200);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

/* A new time in each header of an archive: eight wrong bytes in a row, but always the same. */
START_TEST(a_correction_that_repeats_is_nearly_free)
{
    enum {
        RECORDS = 3000
    };
    vd_buffer old_version = sample_noise(3, (size_t)RECORDS * 512);
    vd_buffer new_version = sample_noise(3, (size_t)RECORDS * 512);
    for (size_t i = 0; i < RECORDS; i++) {
        memcpy(old_version.bytes + i * 512 + 136, "15170435", 8);
        memcpy(new_version.bytes + i * 512 + 136, "26223017", 8);
    }
    assert_patch_at_most((trial_options){.level = (unsigned)_i}, &old_version, &new_version,
                         RECORDS / 8);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

/* Some of these changes look like moved references, but a shift map would spoil the pattern. */
START_TEST(a_regular_change_is_nearly_free)
{
    vd_buffer old_version = sample_noise(4, 1500000);
    vd_buffer new_version = sample_noise(4, 1500000);
    for (size_t i = 4; i < new_version.size; i += 5)
        new_version.bytes[i]++;
    assert_patch_at_most((trial_options){.level = (unsigned)_i}, &old_version, &new_version, 1000);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

static int read_buffer(void *user, uint64_t offset, void *bytes, size_t size)
{
    memcpy(bytes, ((const vd_buffer *)user)->bytes + offset, size);
    return 0;
}

static int write_buffer(void *user, const void *bytes, size_t size)
{
    vd_buffer_put(user, bytes, size);
    return 0;
}

static vd_buffer diff_with(unsigned level, unsigned way, vd_buffer *old_bytes, vd_buffer *new_bytes)
{
    vd_buffer patch = {0};
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const old_version =
        way == 0 ? vdiff_input_from_buffer(old_bytes->bytes, old_bytes->size)
                 : vdiff_input_from_read_at(read_buffer, old_bytes, old_bytes->size);
    vdiff_input *const new_version =
        way == 0 ? vdiff_input_from_buffer(new_bytes->bytes, new_bytes->size)
                 : vdiff_input_from_read_at(read_buffer, new_bytes, new_bytes->size);
    vdiff_output *const output = vdiff_output_to_callback(write_buffer, &patch);
    context->cpu = vd_cpu_at_most((vd_cpu_kind)way);
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_LEVEL, level));
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_THREADS, 1 + way * way));
    /* At the first level, so little that OLD is not loaded. */
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_MEMORY, level == 1 ? 32 * VD_MIB : 0));
    assert_ok(vdiff_diff(context, old_version, new_version, output));
    vdiff_output_free(output);
    vdiff_input_free(old_version);
    vdiff_input_free(new_version);
    vdiff_context_free(context);
    return patch;
}

START_TEST(threads_processor_and_kind_of_input_change_nothing)
{
    const unsigned level = 1 + 4 * (unsigned)_i;
    vd_buffer old_version = sample_text(level, level == 1 ? 9000000 : 2200000);
    vd_buffer new_version = sample_edit(level, &old_version, 3000);
    vd_buffer first = diff_with(level, 0, &old_version, &new_version);
    assert_ok(trial_apply(&old_version, &first, &new_version));
    for (unsigned way = 1; way <= VD_CPU_AVX2; way++) {
        vd_buffer other = diff_with(level, way, &old_version, &new_version);
        trial_assert_equal(&other, &first);
        vd_buffer_free(&other);
    }
    vd_buffer_free(&first);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
}
END_TEST

SUITE(round_trip)
{
    tcase_add_loop_test(tests, every_level_finds_the_edits, 1, 10);
    tcase_add_loop_test(tests, every_finder_works_with_every_parser, 0,
                        (VDIFF_MATCHER_SCAN + 1) * PARSES);
    tcase_add_loop_test(tests, small_and_odd_pairs_apply, 0, 90);
    tcase_add_test(tests, vos_example_gives_his_seven_instructions);
    tcase_add_loop_test(tests, old_inside_noise_costs_only_the_noise, 0, 2);
    tcase_add_loop_test(tests, a_correction_that_repeats_is_nearly_free, 5, 8);
    tcase_add_loop_test(tests, a_regular_change_is_nearly_free, 2, 8);
    tcase_add_loop_test(tests, threads_processor_and_kind_of_input_change_nothing, 0, 3);
}
