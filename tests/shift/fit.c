#include "api/calls.h"
#include "shift/maps.h"
#include "shift/program.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

#define ROOMY (64 * VD_MIB)

#define WORK 1000003

/* The stored form of the fitted map, which is empty if there is none. */
static vd_buffer fit(const program_pair *pair, unsigned effort, size_t memory, vd_cpu_kind cpu)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const old_version =
        vdiff_input_from_buffer(pair->old_version.bytes, pair->old_version.size);
    vdiff_input *const new_version =
        vdiff_input_from_buffer(pair->new_version.bytes, pair->new_version.size);
    vd_shift_map *map = NULL;
    vd_call_begin(context);
    context->cpu = vd_cpu_at_most(cpu);
    assert_ok(vd_input_bind(old_version, context, VDIFF_SUBJECT_OLD));
    assert_ok(vd_input_bind(new_version, context, VDIFF_SUBJECT_NEW));
    const vd_fit_params params = {.old_version = old_version,
                                  .new_version = new_version,
                                  .spans = VD_ITEMS(&pair->spans, vd_span),
                                  .span_count = VD_ITEM_COUNT(&pair->spans, vd_span),
                                  .effort = effort,
                                  .memory = memory,
                                  .work = WORK,
                                  .wide = true};
    assert_ok(vd_call_end(context, vd_shift_fit_map(&params, &map)));
    ck_assert_uint_eq(context->work_done, WORK);
    const vd_buffer stored = map != NULL ? map_stored(map) : (vd_buffer){0};
    vd_shift_free(map);
    vdiff_input_free(new_version);
    vdiff_input_free(old_version);
    vdiff_context_free(context);
    return stored;
}

/* The map's size and the bytes that it leaves wrong, in percent of those wrong without it. */
static size_t percent_left(const program_pair *pair, unsigned effort, size_t memory)
{
    vd_buffer stored = fit(pair, effort, memory, VD_CPU_AVX2);
    vd_shift_map *map = NULL;
    ck_assert_uint_gt(stored.size, 0);
    assert_ok(map_load(&stored, &map));
    uint8_t *const predicted = malloc(pair->new_version.size);
    size_t before = 0;
    size_t after = stored.size;
    for (size_t i = 0; i < VD_ITEM_COUNT(&pair->spans, vd_span); i++) {
        const vd_span span = VD_ITEMS(&pair->spans, vd_span)[i];
        map_predict(map, VD_CPU_AVX2, &pair->old_version, (size_t)span.address, span.position,
                    span.length, predicted);
        for (size_t at = 0; at < span.length; at++)
            after += predicted[at] != pair->new_version.bytes[span.position + at];
        before += span.mismatches;
    }
    free(predicted);
    vd_shift_free(map);
    vd_buffer_free(&stored);
    return 100 * after / (before + 1);
}

START_TEST(every_kind_of_reference_is_predicted_at_every_effort)
{
    program_pair pair = {0};
    program_append(&pair, (program_kind)(_i % PROGRAM_KINDS), (uint64_t)_i, 500, 0, 0);
    ck_assert_uint_le(percent_left(&pair, 1 + (unsigned)_i / PROGRAM_KINDS, ROOMY), 3);
    program_free(&pair);
}
END_TEST

START_TEST(a_program_may_start_anywhere_in_both_files)
{
    uint64_t seed = (uint64_t)_i;
    const size_t old_gap = random_below(&seed, 20000);
    const size_t new_gap = random_below(&seed, 20000);
    program_pair pair = {0};
    program_append(&pair, (program_kind)(_i % PROGRAM_KINDS), seed, 500, old_gap, new_gap);
    ck_assert_uint_le(percent_left(&pair, 2, ROOMY), 3);
    program_free(&pair);
}
END_TEST

START_TEST(one_map_serves_an_archive_of_programs_on_any_processor)
{
    program_pair pair = {0};
    for (unsigned kind = 0; kind < PROGRAM_KINDS; kind++)
        program_append(&pair, (program_kind)kind, kind, 400, (size_t)512 * 300, (size_t)512 * 303);
    ck_assert_uint_le(percent_left(&pair, 2, ROOMY), 10);
    vd_buffer fast = fit(&pair, 2, ROOMY, VD_CPU_AVX2);
    vd_buffer portable = fit(&pair, 2, ROOMY, VD_CPU_PORTABLE);
    ck_assert_uint_eq(fast.size, portable.size);
    ck_assert_mem_eq(fast.bytes, portable.bytes, fast.size);
    vd_buffer_free(&fast);
    vd_buffer_free(&portable);
    program_free(&pair);
}
END_TEST

/* AArch64 gets more seeds, since its page phases rest on pairs of samples. */
START_TEST(a_selection_of_references_serves_when_memory_is_short)
{
    program_pair pair = {0};
    program_append(&pair, (program_kind)(_i < PROGRAM_KINDS ? _i : PROGRAM_AARCH64), (uint64_t)_i,
                   2500, 0, 0);
    ck_assert_uint_le(percent_left(&pair, 2, 6 * VD_MIB), 10);
    program_free(&pair);
}
END_TEST

START_TEST(there_is_no_map_for_text_noise_or_nothing)
{
    program_pair pair = {
        sample_text(1, 100000), _i == 1 ? sample_noise(2, 100000) : sample_text(2, 100000), {0}};
    if (_i < 2)
        program_add_span(&pair, 0, 0, 100000);
    vd_buffer stored = fit(&pair, 3, ROOMY, VD_CPU_AVX2);
    ck_assert_uint_eq(stored.size, 0);
    program_free(&pair);
}
END_TEST

SUITE(shift_fit)
{
    tcase_add_loop_test(tests, every_kind_of_reference_is_predicted_at_every_effort, 0,
                        3 * PROGRAM_KINDS);
    tcase_add_loop_test(tests, a_program_may_start_anywhere_in_both_files, 0, 3 * PROGRAM_KINDS);
    tcase_add_test(tests, one_map_serves_an_archive_of_programs_on_any_processor);
    tcase_add_loop_test(tests, a_selection_of_references_serves_when_memory_is_short, 0,
                        PROGRAM_KINDS + 6);
    tcase_add_loop_test(tests, there_is_no_map_for_text_noise_or_nothing, 0, 3);
}
