#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

static const trial_options tiny = {.format = VDIFF_FORMAT_TINY};

/* Frees both versions. */
static size_t patch_size(trial_options options, vd_buffer old_version, vd_buffer new_version)
{
    vd_buffer patch = trial_diff(options, &old_version, &new_version);
    const size_t size = patch.size;
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    vd_buffer_free(&patch);
    return size;
}

START_TEST(the_smallest_files_round_trip)
{
    static const size_t sizes[] = {0, 1, 3, 4, 7};
    ck_assert_uint_le(
        patch_size(tiny, sample_noise(1, sizes[_i % 5]), sample_noise(1, sizes[_i / 5])), 48);
}
END_TEST

/* Mostly 0x00 and 0xFF, so that carries and borrows run a long way. */
static uint8_t extreme_byte(uint64_t *seed)
{
    return (uint8_t)(random_below(seed, 4) == 0 ? random_next(seed) : 0 - random_below(seed, 2));
}

START_TEST(dense_changes_round_trip_at_every_level)
{
    uint64_t seed = (uint64_t)_i;
    vd_buffer old_version = sample_noise(seed, 30000);
    for (size_t i = 0; i < old_version.size; i++)
        old_version.bytes[i] = extreme_byte(&seed);
    vd_buffer new_version = sample_edit(seed, &old_version, 30);
    for (size_t i = new_version.size - 1; i > 20; i -= 1 + random_below(&seed, 20))
        new_version.bytes[i] = extreme_byte(&seed);
    const trial_options options = {VDIFF_FORMAT_TINY, 1 + (unsigned)_i % 9, VDIFF_MATCHER_AUTO,
                                   (vdiff_parse)(_i / 9)};
    ck_assert_uint_lt(patch_size(options, old_version, new_version), 20000);
}
END_TEST

START_TEST(long_inserts_and_copies_cost_little_more)
{
    ck_assert_uint_le(patch_size(tiny, sample_noise(1, 10), sample_noise(2, 200000)),
                      200000 * 9 / 8 + 60);
    ck_assert_uint_le(patch_size(tiny, sample_noise(1, 3000000), sample_noise(1, 3000000)), 40);
}
END_TEST

/* Relative references from all over the file to eight places, which each move by their own amount.
 * Spelling which would take a second byte. */
START_TEST(references_to_moved_code_cost_a_byte_each)
{
    uint64_t seed = 1;
    vd_buffer old_version = sample_noise(1, 100000);
    vd_buffer new_version = sample_noise(1, 100000);
    uint32_t count = 0;
    for (uint32_t at = 0; at < 99000; at += 16 + (uint32_t)random_below(&seed, 32), count++) {
        const uint32_t place = 1 + (uint32_t)random_below(&seed, 8);
        const uint32_t reference = (place << 20) + (uint32_t)random_below(&seed, 9999) - at;
        vd_store32(old_version.bytes + at, reference);
        vd_store32(new_version.bytes + at, reference + 1000 * place);
    }
    ck_assert_uint_le(patch_size(tiny, old_version, new_version), count * 9 / 8 + 100);
}
END_TEST

static void put_call(uint8_t *bytes, uint32_t distance)
{
    vd_store32(bytes, 0xF800F000 | (distance >> 12 & 0x7FF) | (distance >> 1 & 0x7FF) << 16);
}

/* Thumb calls all over, and NEW has 3002 more bytes in the middle. */
static void make_firmware(uint64_t seed, vd_buffer *old_version, vd_buffer *new_version)
{
    const uint32_t half = 30000;
    const uint32_t added = 3002;
    *old_version = sample_text(seed, 2 * half);
    *new_version = sample_noise(seed, 2 * half + added);
    memset(new_version->bytes + half, 0, added);
    memcpy(new_version->bytes, old_version->bytes, half);
    memcpy(new_version->bytes + half + added, old_version->bytes + half, half);
    for (uint32_t slot = 0; slot < 2 * half; slot += 40) {
        const uint32_t at = slot + 2 * (uint32_t)random_below(&seed, 18);
        const uint32_t target = 2 * (uint32_t)random_below(&seed, half);
        const uint32_t new_at = at < half ? at : at + added;
        put_call(old_version->bytes + at, target - at);
        put_call(new_version->bytes + new_at, (target < half ? target : target + added) - new_at);
    }
}

START_TEST(thumb_calls_cost_almost_nothing)
{
    vd_buffer old_version;
    vd_buffer new_version;
    make_firmware((uint64_t)_i, &old_version, &new_version);
    /* The zeros take 380 bytes, and half of the 1500 calls change. */
    ck_assert_uint_le(patch_size(tiny, old_version, new_version), 520);
}
END_TEST

START_TEST(thumb_code_survives_any_edit)
{
    vd_buffer old_version;
    vd_buffer moved;
    make_firmware((uint64_t)_i, &old_version, &moved);
    const trial_options options = {.format = VDIFF_FORMAT_TINY, .level = 1 + (unsigned)_i};
    ck_assert_uint_lt(patch_size(options, old_version, sample_edit((uint64_t)_i, &moved, 900)),
                      25000);
    vd_buffer_free(&moved);
}
END_TEST

START_TEST(all_damage_is_told_from_a_wrong_old)
{
    vd_buffer old_version = sample_text((uint64_t)_i, 2000);
    vd_buffer new_version = sample_edit((uint64_t)_i, &old_version, 8);
    vd_buffer patch = trial_diff(tiny, &old_version, &new_version);
    ck_assert_uint_eq(trial_damage(&old_version, &patch, &new_version), 0);
    ck_assert_int_eq(trial_apply(&new_version, &patch, NULL), VDIFF_ERROR_ALREADY_NEW);
    ck_assert_int_eq(trial_apply(&patch, &patch, NULL), VDIFF_ERROR_WRONG_OLD);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    vd_buffer_free(&patch);
}
END_TEST

SUITE(tiny)
{
    tcase_add_loop_test(tests, the_smallest_files_round_trip, 0, 25);
    tcase_add_loop_test(tests, dense_changes_round_trip_at_every_level, 0, 12);
    tcase_add_test(tests, long_inserts_and_copies_cost_little_more);
    tcase_add_test(tests, references_to_moved_code_cost_a_byte_each);
    tcase_add_loop_test(tests, thumb_calls_cost_almost_nothing, 0, 3);
    tcase_add_loop_test(tests, thumb_code_survives_any_edit, 0, 9);
    tcase_add_loop_test(tests, all_damage_is_told_from_a_wrong_old, 0, 2);
}
