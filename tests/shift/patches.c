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

/* Each program has 8,400 references, and with no map its patch is larger than this. */
static const struct {
    unsigned level;
    size_t most_bytes;
} levels[] = {{2, 4000}, {5, 1200}, {6, 1000}, {9, 1000}};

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

SUITE(shift_patches)
{
    tcase_add_loop_test(tests, a_rebuilt_program_gets_a_map_and_a_small_patch, 0,
                        VD_COUNT(levels) * PROGRAM_KINDS);
}
