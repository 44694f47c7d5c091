/* The public calls on trees. */
#include "dir/sandbox.h"
#include "support/samples.h"
#include "update/tree/remove.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Few names and few contents, so that two such trees meet in every way that they can. */
static void make_random_tree(uint64_t *state, const char *top, unsigned depth)
{
    ck_assert_int_eq(mkdir(top, random_below(state, 2) ? 0755 : 0700), 0);
    for (int name = 'a'; name <= 'd'; name++) {
        char path[64];
        snprintf(path, sizeof path, "%s/%c", top, name);
        const size_t kind = random_below(state, 8);
        if (kind == 0) {
            ck_assert_int_eq(symlink(random_below(state, 2) ? "a" : "../b", path), 0);
        } else if (kind <= 2 && depth < 2) {
            make_random_tree(state, path, depth + 1);
        } else if (kind <= 6) {
            static const size_t sizes[] = {0, 1, 300, 9000, 70000};
            const size_t size = sizes[random_below(state, VD_COUNT(sizes))];
            vd_buffer base = sample_noise(size, size);
            vd_buffer file = sample_edit(1, &base, size > 1 ? random_below(state, 3) : 0);
            if (file.size > 1)
                file.bytes[1] = 0;
            put_file(path, file.bytes, file.size);
            ck_assert_int_eq(chmod(path, random_below(state, 4) ? 0644 : 0555), 0);
            vd_buffer_free(&base);
            vd_buffer_free(&file);
        }
    }
}

START_TEST(random_trees_round_trip)
{
    uint64_t state = (uint64_t)_i;
    make_random_tree(&state, "old", 0);
    make_random_tree(&state, "new", 0);
    vd_buffer patch = diff_trees("old", "new");
    assert_ok(apply_to("old", &patch, "out"));
    ck_assert_uint_eq(vdiff_get_fact(sandbox_context, VDIFF_FACT_PATCH_SIZE), patch.size);
    ck_assert(trees_agree("out", "new"));
    ck_assert(!trees_agree("old", "new"));
    assert_ok(apply_to("old", &patch, NULL));
    ck_assert(trees_agree("old", "new"));
    ck_assert_int_eq(apply_to("old", &patch, NULL), VDIFF_ERROR_ALREADY_NEW);
    ck_assert_str_eq(names_in("."), "new old out ");
    vd_buffer_free(&patch);
}
END_TEST

static vd_buffer make_small_pair(void)
{
    put_text("old/same", "unchanged");
    put_text("old/sub/edited", "the first wording");
    put_text("new/same", "unchanged");
    put_text("new/sub/edited", "the second wording");
    return diff_trees("old", "new");
}

static vdiff_status check(const void *bytes, size_t size)
{
    vdiff_input *const input = vdiff_input_from_buffer(bytes, size);
    const vdiff_status status = vdiff_check_tree(sandbox_context, "old", &input, 1);
    vdiff_input_free(input);
    return status;
}

static bool blames_the_patch(vdiff_status status)
{
    return status == VDIFF_ERROR_DAMAGED || status == VDIFF_ERROR_NOT_A_PATCH;
}

START_TEST(damage_is_never_taken_for_a_wrong_tree)
{
    vd_buffer patch = make_small_pair();
    unsigned unsupported = 0;
    assert_ok(check(patch.bytes, patch.size));
    for (size_t size = 0; size < patch.size; size++)
        ck_assert_msg(blames_the_patch(check(patch.bytes, size)), "cut at %zu", size);
    for (size_t bit = 0; bit < 8 * patch.size; bit++) {
        patch.bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        const vdiff_status status = check(patch.bytes, patch.size);
        patch.bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        unsupported += status == VDIFF_ERROR_UNSUPPORTED;
        ck_assert_msg(blames_the_patch(status) || status == VDIFF_ERROR_UNSUPPORTED, "bit %zu",
                      bit);
    }
    ck_assert_uint_le(unsupported, 16); /* the two version bytes */
    vd_buffer_put_byte(&patch, 0);
    ck_assert_int_eq(check(patch.bytes, patch.size), VDIFF_ERROR_DAMAGED);
    vd_buffer_free(&patch);
}
END_TEST

static int cancel_in_turn(void *user, uint64_t done, uint64_t total)
{
    ck_assert_uint_le(done, total);
    return --*(int *)user < 0;
}

START_TEST(cancelling_at_any_moment_leaves_no_trace)
{
    vd_buffer patch = make_small_pair();
    put_text("old/sub/log", "kept");
    vdiff_status status = VDIFF_ERROR_CANCELLED;
    int moment = 0;
    for (; status == VDIFF_ERROR_CANCELLED; moment++) {
        ck_assert_str_eq(names_in("."), "new old ");
        ck_assert(has_text("old/sub/edited", "the first wording"));
        int left = moment;
        vdiff_set_progress(sandbox_context, cancel_in_turn, &left);
        status = apply_to("old", &patch, _i == 0 ? "out" : NULL);
    }
    assert_ok(status);
    ck_assert_int_gt(moment, 10);
    ck_assert(has_text(_i == 0 ? "out/sub/edited" : "old/sub/edited", "the second wording"));
    ck_assert(has_text("old/sub/log", "kept"));
    vd_buffer_free(&patch);
}
END_TEST

typedef struct meddling {
    int left;
    const char *path;
    const char *text;
} meddling;

static int meddle(void *user, uint64_t done, uint64_t total)
{
    meddling *const plan = user;
    (void)done;
    (void)total;
    if (plan->left-- == 0) {
        put_text("swap", plan->text);
        ck_assert_int_eq(rename("swap", plan->path), 0);
    }
    return 0;
}

START_TEST(a_file_made_at_any_moment_of_a_replacement_is_kept)
{
    meddling plan = {-1, "old/sub/late", "late"};
    for (int moment = 0; plan.left < 0; moment++) {
        vdiff_set_progress(sandbox_context, NULL, NULL);
        ck_assert_int_eq(vd_remove(AT_FDCWD, "old"), 0);
        vd_buffer patch = make_small_pair();
        plan.left = moment;
        vdiff_set_progress(sandbox_context, meddle, &plan);
        assert_ok(apply_to("old", &patch, NULL));
        ck_assert(has_text(plan.path, "late") == (plan.left < 0));
        vd_buffer_free(&patch);
    }
}
END_TEST

START_TEST(a_file_changed_during_a_diff_never_gives_a_bad_patch)
{
    meddling plan = {-1, "new/sub/edited", "the SECOND wording"};
    unsigned refusals = 0;
    for (int moment = 0; plan.left < 0; moment++) {
        vd_buffer patch = make_small_pair();
        vd_buffer_free(&patch);
        const int fd = open("patch", O_RDWR | O_CREAT | O_TRUNC, 0600);
        vdiff_output *const output = vdiff_output_to_fd(fd, 0);
        vdiff_input *const input = vdiff_input_from_fd(fd);
        plan.left = moment;
        vdiff_set_progress(sandbox_context, meddle, &plan);
        const vdiff_status status = vdiff_diff_trees(sandbox_context, "old", "new", output);
        vdiff_set_progress(sandbox_context, NULL, NULL);
        if (status == VDIFF_OK) {
            lseek(fd, 0, SEEK_SET);
            assert_ok(vdiff_check_tree(sandbox_context, "old", &input, 1));
        } else {
            assert_said("'sub/edited' changed while");
            refusals++;
        }
        vdiff_output_free(output);
        vdiff_input_free(input);
        close(fd);
    }
    ck_assert_uint_gt(refusals, 0);
}
END_TEST

static int read_a_byte(void *user, void *bytes, size_t capacity, size_t *size)
{
    vd_cursor *const rest = user;
    *size = vd_min_size(vd_min_size(rest->left, 1), capacity);
    if (*size > 0)
        *(uint8_t *)bytes = vd_cursor_byte(rest);
    return 0;
}

START_TEST(asking_what_a_stream_is_loses_none_of_it)
{
    vd_buffer patch = make_small_pair();
    vd_cursor rest = vd_cursor_over(patch.bytes, patch.size);
    vdiff_input *const stream = vdiff_input_from_stream(read_a_byte, &rest);
    vdiff_input *const stub = vdiff_input_from_buffer(patch.bytes, 3);
    int answer;
    for (int twice = 0; twice < 2; twice++) {
        assert_ok(vdiff_is_tree_patch(sandbox_context, stream, &answer));
        ck_assert_int_eq(answer, 1);
    }
    assert_ok(vdiff_check_tree(sandbox_context, "old", &stream, 1));
    assert_ok(vdiff_is_tree_patch(sandbox_context, stub, &answer));
    ck_assert_int_eq(answer, 0);
    vdiff_input_free(stream);
    vdiff_input_free(stub);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(overwriting_spares_the_old_tree)
{
    static const char *const refused[] = {"old", "old/", ".", "old/sub", "old/same", "alias"};
    vd_buffer patch = make_small_pair();
    vdiff_input *const input = vdiff_input_from_buffer(patch.bytes, patch.size);
    ck_assert_int_eq(symlink("old", "alias"), 0);
    for (size_t i = 0; i < VD_COUNT(refused); i++) {
        ck_assert_int_eq(
            vdiff_apply_tree(sandbox_context, "old", &input, 1, refused[i], VDIFF_TREE_OVERWRITE),
            VDIFF_ERROR_ARGUMENT);
    }
    ck_assert(has_text("old/sub/edited", "the first wording"));
    ck_assert_int_eq(apply_to("old", &patch, "new"), VDIFF_ERROR_SYSTEM);
    assert_said("already exists");
    put_text("old/out/stale", "");
    assert_ok(vdiff_apply_tree(sandbox_context, "old", &input, 1, "old/out", VDIFF_TREE_OVERWRITE));
    ck_assert(trees_agree("old/out", "new"));
    ck_assert_int_eq(vdiff_apply_tree(sandbox_context, "old", &input, 1, "out", 2),
                     VDIFF_ERROR_ARGUMENT);
    ck_assert_int_eq(vdiff_check_tree(sandbox_context, "old", &input, 0), VDIFF_ERROR_ARGUMENT);
    vdiff_input_free(input);
    vd_buffer_free(&patch);
}
END_TEST

static int stop_at_half(void *user, uint64_t done, uint64_t total)
{
    (void)user;
    return total > 0 && done >= total / 2;
}

START_TEST(hashing_is_a_small_part_of_the_progress_of_a_diff)
{
    vd_buffer patch = make_small_pair();
    const int fd = open("patch", O_WRONLY | O_CREAT, 0600);
    vdiff_output *const output = vdiff_output_to_fd(fd, 0);
    vdiff_set_progress(sandbox_context, stop_at_half, NULL);
    ck_assert_int_eq(vdiff_diff_trees(sandbox_context, "old", "new", output),
                     VDIFF_ERROR_CANCELLED);
    /* The list of files is written after the hashing. */
    ck_assert_int_gt(lseek(fd, 0, SEEK_CUR), 0);
    vdiff_output_free(output);
    close(fd);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(the_stated_memory_is_enough_and_is_needed)
{
    vd_buffer patch = make_small_pair();
    const uint64_t stated = vdiff_get_fact(sandbox_context, VDIFF_FACT_APPLY_MEMORY);
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_MEMORY, stated));
    assert_ok(check(patch.bytes, patch.size));
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_MEMORY, stated - 1));
    ck_assert_int_eq(check(patch.bytes, patch.size), VDIFF_ERROR_LIMIT);
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_MEMORY, 1000));
    ck_assert_int_eq(check(patch.bytes, patch.size), VDIFF_ERROR_LIMIT);
    assert_said("its list of files needs");
    vd_buffer_free(&patch);
}
END_TEST

SUITE(trees)
{
    sandbox_add_fixture(tests);
    tcase_add_loop_test(tests, random_trees_round_trip, 0, 25);
    tcase_add_test(tests, damage_is_never_taken_for_a_wrong_tree);
    tcase_add_loop_test(tests, cancelling_at_any_moment_leaves_no_trace, 0, 2);
    tcase_add_test(tests, a_file_made_at_any_moment_of_a_replacement_is_kept);
    tcase_add_test(tests, a_file_changed_during_a_diff_never_gives_a_bad_patch);
    tcase_add_test(tests, asking_what_a_stream_is_loses_none_of_it);
    tcase_add_test(tests, overwriting_spares_the_old_tree);
    tcase_add_test(tests, hashing_is_a_small_part_of_the_progress_of_a_diff);
    tcase_add_test(tests, the_stated_memory_is_enough_and_is_needed);
}
