/* Whole diffs of programs, through the public calls. */
#include "format/trial.h"
#include "shift/program.h"
#include "support/suite.h"
#include "vdiff.h"

#define FUNCTIONS 600

/* How many bytes of the patch are shift maps. */
static uint64_t map_size(const vd_buffer *patch)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = vdiff_input_from_buffer(patch->bytes, patch->size);
    assert_ok(vdiff_inspect(context, input, NULL, NULL));
    uint64_t total = 0;
    uint64_t raw;
    uint64_t stored;
    const char *name;
    for (size_t i = 0; (name = vdiff_get_stream(context, i, &raw, &stored)) != NULL; i++)
        total += strcmp(name, "shift map") == 0 ? stored : 0;
    vdiff_input_free(input);
    vdiff_context_free(context);
    return total;
}

/* Each program has 8,400 references or more. With no map, those in code take 4 KB at best.
 *
 * Level 2 fits maps as level 3 does, but can lose a diagonal first. All that tells these functions
 * apart is a prologue of 32 bytes, and its anchors, 16 bytes in every 23, miss a quarter of those.
 * After a few misses its search backs off, and passes over the prologues that do have one. */
static const struct {
    unsigned level;
    size_t most_bytes;
} levels[] = {{2, 10000}, {5, 2500}, {6, 1500}, {9, 1500}, {3, 4000}};

START_TEST(a_rebuilt_program_gets_a_map_and_a_small_patch)
{
    program_pair pair = {0};
    program_append(&pair, (program_kind)(_i % PROGRAM_KINDS), (uint64_t)_i, FUNCTIONS, 0, 0);
    vd_buffer patch = trial_diff((trial_options){.level = levels[_i / PROGRAM_KINDS].level},
                                 &pair.old_version, &pair.new_version);
    ck_assert_uint_gt(map_size(&patch), 0);
    ck_assert_uint_le(patch.size, levels[_i / PROGRAM_KINDS].most_bytes);
    vd_buffer_free(&patch);
    program_free(&pair);
}
END_TEST

START_TEST(only_what_release_1_0_cannot_predict_needs_a_later_one)
{
    program_pair pair = {0};
    program_append(&pair, (program_kind)(_i / 2), (uint64_t)_i, FUNCTIONS, 0, 0);
    const bool compatible = _i % 2;
    vdiff_context *const context = vdiff_context_new();
    if (compatible)
        assert_ok(vdiff_set_option(context, VDIFF_OPTION_COMPAT, VDIFF_RELEASE_1_0));
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_LEVEL, 2));
    void *bytes;
    size_t size;
    assert_ok(vdiff_diff_buffers(context, pair.old_version.bytes, pair.old_version.size,
                                 pair.new_version.bytes, pair.new_version.size, &bytes, &size));
    ck_assert((vdiff_get_fact(context, VDIFF_FACT_NEEDS_RELEASE) > VDIFF_RELEASE_1_0) ==
              (!compatible && _i / 2 >= PROGRAM_THUMB));
    vd_buffer patch = {bytes, size, size, false};
    assert_ok(trial_apply(&pair.old_version, &patch, &pair.new_version));
    vd_buffer_free(&patch);
    vdiff_context_free(context);
    program_free(&pair);
}
END_TEST

SUITE(shift_patches)
{
    tcase_add_loop_test(tests, a_rebuilt_program_gets_a_map_and_a_small_patch, 0,
                        VD_COUNT(levels) * PROGRAM_KINDS);
    tcase_add_loop_test(tests, only_what_release_1_0_cannot_predict_needs_a_later_one, 0,
                        2 * PROGRAM_KINDS);
}
