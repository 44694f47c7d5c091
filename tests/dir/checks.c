#include "container/dir/checks.h"
#include "dir/forge.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

static void scramble(vd_content *content, uint64_t *state)
{
    vd_store64(content->digest, random_next(state));
}

/* Changes `changes` of `files` files, and returns how many of them are found. */
static unsigned find_changes(uint64_t seed, uint32_t files, unsigned changes, bool *complete)
{
    vd_manifest manifest = forge_start();
    for (uint32_t i = 0; i < files; i++)
        forge_add(&manifest, 0, "file", VD_FILE, VD_FILE, NULL);
    vd_content *const contents = vd_contents_new(&manifest);
    for (uint32_t index = 1; index <= files; index++)
        scramble(&contents[index], &seed);
    vd_checks_make(&manifest, contents);
    for (unsigned changed = 0; changed < changes;) {
        vd_content *const content = &contents[1 + random_below(&seed, files)];
        changed += content->size == 0;
        content->size = 1;
        scramble(content, &seed);
    }
    *complete = vd_checks_find_changed(&manifest, contents);
    unsigned found = 0;
    for (uint32_t index = 1; index <= files; index++) {
        ck_assert(contents[index].finding == VD_AS_LISTED || contents[index].size == 1);
        found += contents[index].finding == VD_CHANGED;
    }
    free(contents);
    vd_manifest_free(&manifest);
    return found;
}

START_TEST(a_few_changes_are_all_found)
{
    bool complete;
    ck_assert_uint_eq(find_changes((uint64_t)_i, 500, (unsigned)_i, &complete), (unsigned)_i);
    ck_assert(complete);
}
END_TEST

START_TEST(in_a_small_tree_any_number_are_found)
{
    bool complete;
    ck_assert_uint_eq(find_changes(1, 64, 64, &complete), 64);
    ck_assert(complete);
}
END_TEST

START_TEST(of_many_changes_about_half_are_found)
{
    bool complete;
    const unsigned changes = 17 + 60 * (unsigned)_i;
    ck_assert_uint_gt(find_changes((uint64_t)_i, 500, changes, &complete), changes / 4);
    ck_assert(!complete);
}
END_TEST

SUITE(tree_checks)
{
    tcase_add_loop_test(tests, a_few_changes_are_all_found, 0, VD_LOCATOR_SIZE / 2 + 1);
    tcase_add_test(tests, in_a_small_tree_any_number_are_found);
    tcase_add_loop_test(tests, of_many_changes_about_half_are_found, 0, 4);
}
