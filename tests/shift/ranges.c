#include "shift/fit/ranges.h"
#include "support/samples.h"
#include "support/suite.h"

#define STEPS 20
#define STEP_VOTES 30
#define COUNT ((size_t)STEPS * STEP_VOTES)
#define FIRST_KEY 1000000

/* Every third step is right as it is, whatever the shift. */
static uint32_t step_shift(size_t step)
{
    return step % 3 == 2 ? VD_NO_SHIFT : (uint32_t)(16 * step + 16);
}

static uint32_t key_of(size_t vote)
{
    return FIRST_KEY + 5000 * (uint32_t)vote;
}

/* A staircase, out of order, with a stray vote in the middle of each step. */
static void cast_staircase(uint64_t seed, vd_vote *votes)
{
    for (size_t i = 0; i < COUNT; i++) {
        const uint32_t shift = step_shift(i / STEP_VOTES);
        const bool stray = shift == VD_NO_SHIFT || i % STEP_VOTES == STEP_VOTES / 2;
        votes[i * 7 % COUNT] = (vd_vote){key_of(i), stray ? (uint32_t)random_next(&seed) : shift,
                                         shift == VD_NO_SHIFT, 0, 0};
    }
}

START_TEST(steps_are_found_and_strays_ignored)
{
    vd_vote votes[COUNT];
    vd_vote scratch[COUNT];
    vd_curve curve = {0};
    cast_staircase((uint64_t)_i, votes);
    assert_ok(vd_fit_curve(&curve, votes, COUNT, scratch,
                           (vd_curve_terms){.most_ranges = VD_MAX_RANGES}));
    ck_assert_uint_eq(curve.table.count, STEPS + 1);
    for (size_t i = 0; i < COUNT; i++)
        ck_assert_uint_eq(vd_table_shift(&curve.table, key_of(i)), step_shift(i / STEP_VOTES));
    vd_curve_free(&curve);
}
END_TEST

START_TEST(a_curve_keeps_to_its_limit)
{
    vd_vote votes[COUNT];
    vd_vote scratch[COUNT];
    vd_curve curve = {0};
    cast_staircase(1, votes);
    assert_ok(
        vd_fit_curve(&curve, votes, COUNT, scratch, (vd_curve_terms){.most_ranges = (size_t)_i}));
    ck_assert_uint_le(curve.table.count, (size_t)_i);
    vd_curve_free(&curve);
}
END_TEST

SUITE(shift_ranges)
{
    tcase_add_loop_test(tests, steps_are_found_and_strays_ignored, 0, 4);
    tcase_add_loop_test(tests, a_curve_keeps_to_its_limit, 0, STEPS + 1);
}
