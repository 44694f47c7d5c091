/* The second alignment, which sees OLD as the shift map predicts it. */
#include "format/trial.h"
#include "shift/program.h"
#include "support/suite.h"

static size_t patch_size(const program_pair *pair, unsigned level)
{
    vd_buffer patch =
        trial_diff((trial_options){.level = level}, &pair->old_version, &pair->new_version);
    const size_t size = patch.size;
    vd_buffer_free(&patch);
    return size;
}

/* The functions are so alike that the first alignment strays from the true diagonals. Without a
 * second, the patch of -7 is a third larger than that of -4, where it should be a third smaller. */
START_TEST(true_diagonals_stand_out_once_references_are_predicted)
{
    program_pair pair = {0};
    program_append(&pair, PROGRAM_AARCH64, 1, 600, 0, 0);
    ck_assert_uint_lt(patch_size(&pair, 7), patch_size(&pair, 4) * 9 / 10);
    program_free(&pair);
}
END_TEST

SUITE(second_alignment)
{
    tcase_add_test(tests, true_diagonals_stand_out_once_references_are_predicted);
}
