/* Trees that already lack a file which NEW removes. */
#include "dir/sandbox.h"
#include "support/samples.h"

#include <stdio.h>
#include <unistd.h>

static void put_sample(const char *tree, const char *name, vd_buffer sample)
{
    char path[64];
    (void)snprintf(path, sizeof path, "%s/%s", tree, name);
    put_file(path, sample.bytes, sample.size);
    vd_buffer_free(&sample);
}

/* New words at both ends put inserts beside the neighbouring files. */
static void put_edited(uint64_t seed, const char *name)
{
    vd_buffer before = sample_text(seed, 3000);
    vd_buffer middle = sample_edit(seed, &before, seed % 3 * 10);
    vd_buffer after = sample_text(seed + 1000, seed % 2 * 100);
    vd_buffer ending = sample_text(seed + 2000, 100);
    vd_buffer_put(&after, middle.bytes, middle.size);
    vd_buffer_put(&after, ending.bytes, ending.size);
    put_sample("old", name, before);
    put_sample("new", name, after);
    vd_buffer_free(&middle);
    vd_buffer_free(&ending);
}

START_TEST(an_unrelated_file_may_be_missing)
{
    static const char *const names[] = {"first", "middle", "z"};
    const uint64_t seed = (uint64_t)_i;
    char path[64];
    put_edited(10 * seed + seed / 3, "left");
    put_edited(10 * seed + 5, "right");
    put_sample("old", names[_i % 3], sample_text(seed + 3000, 2000));
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_LEVEL, 1 + seed / 3 % 3 * 4));
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_COMPAT, seed / 9));
    vd_buffer patch = diff_trees("old", "new");
    assert_ok(apply_to("old", &patch, "whole"));
    (void)snprintf(path, sizeof path, "old/%s", names[_i % 3]);
    ck_assert_int_eq(unlink(path), 0);
    assert_ok(apply_to("old", &patch, NULL));
    ck_assert(trees_agree("old", "new"));
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(a_missing_first_file_is_no_context_for_an_opening_insert)
{
    vd_buffer novel = sample_text(1, 2000);
    put_text("old/a", "e");
    put_text("old/c", "0123456789");
    put_text("new/c", "0123456789");
    put_file("new/b", novel.bytes, novel.size);
    vd_buffer patch = diff_trees("old", "new");
    ck_assert_int_eq(unlink("old/a"), 0);
    assert_ok(apply_to("old", &patch, NULL));
    ck_assert(trees_agree("old", "new"));
    vd_buffer_free(&novel);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(a_file_that_was_renamed_and_edited_is_still_used)
{
    const size_t size = _i == 0 ? 60 : 50000;
    vd_buffer contents = sample_noise(1, size);
    put_file("old/before", contents.bytes, size);
    put_file("new/after", contents.bytes + 1, size - 1);
    put_text("bare/before", "?");
    vd_buffer patch = diff_trees("old", "new");
    vd_buffer unaided = diff_trees("bare", "new");
    ck_assert_uint_lt(patch.size + size / 2, unaided.size);
    ck_assert_int_eq(unlink("old/before"), 0);
    ck_assert_int_eq(apply_to("old", &patch, NULL), VDIFF_ERROR_WRONG_OLD);
    assert_said("'before' is missing");
    vd_buffer_free(&contents);
    vd_buffer_free(&patch);
    vd_buffer_free(&unaided);
}
END_TEST

SUITE(removed_files)
{
    sandbox_add_fixture(tests);
    tcase_add_loop_test(tests, an_unrelated_file_may_be_missing, 0, 18);
    tcase_add_test(tests, a_missing_first_file_is_no_context_for_an_opening_insert);
    tcase_add_loop_test(tests, a_file_that_was_renamed_and_edited_is_still_used, 0, 2);
}
