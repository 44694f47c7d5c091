/* Updating a tree in use: at every call that changes the disk, the update is killed, or another
 * program changes the tree, or both. */
#include "dir/sandbox.h"
#include "dir/stepper.h"
#include "support/samples.h"
#include "update/tree/remove.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define ORDINARY_USER 12345
#define NEVER UINT32_MAX

typedef enum update_way {
    REPLACING,
    IN_PLACE,
    IN_PLACE_WITH_JOURNAL
} update_way;

static update_way way;
static stepper_system system_kind;
static vd_buffer patch;
static ino_t unknown_inodes[2];

static void make_old(void)
{
    put_text("same", "same");
    put_text("bin/edited", "the first wording");
    put_text("gone/file", "gone");
    put_text("becomes-folder", "file");
    put_text("becomes-file/inner", "inner");
    put_text("mode", "mode");
    ck_assert_int_eq(symlink("same", "link"), 0);
}

static void make_new(void)
{
    put_text("same", "same");
    put_text("bin/edited", "the second wording");
    put_text("added", "added");
    put_text("becomes-folder/inner", "inner");
    put_text("becomes-file", "a file");
    put_text("mode", "mode");
    ck_assert_int_eq(chmod("mode", 0600), 0);
    ck_assert_int_eq(symlink("added", "link"), 0);
}

static void add_unknown(void)
{
    put_text("bin/state", "state");
    put_text("bin/job", "job");
    put_text("bin/log", "log");
    put_text("queue/job", "job");
    put_text("queue/stays", "stays");
}

static void make_tree(const char *top, void (*fill)(void))
{
    (void)mkdir(top, 0755);
    ck_assert_int_eq(chdir(top), 0);
    fill();
    ck_assert_int_eq(chdir(strchr(top, '/') != NULL ? "../.." : ".."), 0);
}

static ino_t inode_of(const char *path)
{
    struct stat info;
    return lstat(path, &info) == 0 ? info.st_ino : 0;
}

static void reset(void)
{
    ck_assert_int_eq(vd_remove(AT_FDCWD, "top"), 0);
    ck_assert_int_eq(mkdir("top", 0755), 0);
    make_tree("top/live", make_old);
    make_tree("top/live", add_unknown);
    unknown_inodes[0] = inode_of("top/live/queue");
    unknown_inodes[1] = inode_of("top/live/bin/log");
    /* As a file that was not written within this tick of the clock. */
    ck_assert_int_eq(
        vd_place_set_time((vd_place){AT_FDCWD, "top/live/bin/job"}, (struct timespec){1, 0}), 0);
}

/* The index of a loop test chooses the way and the system. */
static void set_up(int variant)
{
    way = (update_way)(variant / STEPPER_SYSTEM_COUNT);
    system_kind = (stepper_system)(variant % STEPPER_SYSTEM_COUNT);
    make_tree("old", make_old);
    make_tree("new", make_new);
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_THREADS, 1));
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_LEVEL, 1));
    patch = diff_trees("old", "new");
    make_tree("old", add_unknown);
    make_tree("new", add_unknown);
}

static vdiff_status update(void)
{
    vdiff_input *const input = vdiff_input_from_buffer(patch.bytes, patch.size);
    const vdiff_status status =
        way == REPLACING ? vdiff_replace_tree(sandbox_context, "top/live", &input, 1)
                         : vdiff_apply_tree_in_place(sandbox_context, "top/live", &input, 1,
                                                     way == IN_PLACE ? NULL : "top/journal");
    vdiff_input_free(input);
    return status == VDIFF_ERROR_ALREADY_NEW ? VDIFF_OK : status;
}

/* Until shortly before the first rename the calls are much alike, and every fifth will do. */
static unsigned after(unsigned moment)
{
    static stepper_job whole = {.run = update, .moment = NEVER};
    if (moment == 0) {
        reset();
        whole.system = system_kind;
        whole.before_renaming = 0;
        ck_assert_int_eq(stepper_run(&whole), VDIFF_OK);
    }
    return moment + (moment + 10 < whole.before_renaming ? 5 : 1);
}

static bool is_killed_at(unsigned moment)
{
    stepper_job job = {.run = update, .system = system_kind, .moment = moment, .kills = true};
    const int status = stepper_run(&job);
    ck_assert_msg(status == (job.has_stopped ? STEPPER_KILLED : VDIFF_OK), "%d at %u", status,
                  moment);
    return job.has_stopped;
}

static bool is_version(const char *top)
{
    const bool is_new = strcmp(top, "new") == 0;
    return has_text("top/live/bin/edited", is_new ? "the second wording" : "the first wording") &&
           has_text("top/live/added", "added") == is_new &&
           has_text("top/live/gone/file", "gone") != is_new &&
           has_text("top/live/becomes-file", "a file") == is_new &&
           has_text("top/live/becomes-folder", "file") != is_new;
}

static void finish_and_check(unsigned moment)
{
    (void)is_killed_at(NEVER);
    ck_assert_msg(trees_agree("top/live", "new"), "at %u: %s", moment, names_in("top/live"));
    ck_assert_msg(strcmp(names_in("top"), "live ") == 0, "at %u: %s", moment, names_in("top"));
    ck_assert(inode_of("top/live/queue") == unknown_inodes[0]);
    ck_assert(inode_of("top/live/bin/log") == unknown_inodes[1]);
}

static bool says_unfinished(void)
{
    vdiff_input *const input = vdiff_input_from_buffer(patch.bytes, patch.size);
    const vdiff_status status = vdiff_check_tree(sandbox_context, "top/live", &input, 1);
    vdiff_input_free(input);
    return status == VDIFF_ERROR_SYSTEM &&
           vdiff_error_remedy(sandbox_context) == VDIFF_REMEDY_IN_PLACE;
}

START_TEST(a_kill_at_any_call_is_made_good)
{
    uint64_t seed = (uint64_t)_i;
    unsigned first_change = NEVER;
    unsigned moment = 0;
    set_up(_i);
    for (reset(); is_killed_at(moment); reset()) {
        const bool is_whole = is_version("old") || is_version("new");
        if (way != REPLACING)
            ck_assert_msg(is_whole || says_unfinished(), "at %u", moment);
        else if (inode_of("top/live") != 0)
            ck_assert_msg(is_whole && (system_kind == STEPPER_NO_LINKS ||
                                       has_text("top/live/bin/log", "log")),
                          "at %u", moment);
        if (first_change == NEVER && !is_version("old"))
            first_change = moment;
        if (moment >= first_change && random_below(&seed, 3) == 0)
            (void)is_killed_at((unsigned)random_below(&seed, 30));
        finish_and_check(moment);
        moment = system_kind == STEPPER_LINUX ? moment + 1 : after(moment);
    }
    ck_assert_uint_gt(first_change, 20);
    ck_assert_uint_lt(first_change, moment);
    /* The longest recovery, killed at each of its calls. */
    for (unsigned second = 0,
                  killed = way != IN_PLACE_WITH_JOURNAL && system_kind != STEPPER_NO_LINKS;
         killed; second++) {

        reset();
        ck_assert(is_killed_at(first_change));
        killed = is_killed_at(second);
        finish_and_check(moment);
    }
    vd_buffer_free(&patch);
}
END_TEST

/* ---- Other programs ---- */

/* Each holds if the other program succeeded. */
static struct {
    bool created, created_in_gone, replaced, deleted, renamed, dequeued, queued, edited;
} done;

static bool writes(const char *path, int flags, const char *text)
{
    const int fd = open(path, O_WRONLY | flags, 0644);
    const bool wrote = fd >= 0 && write(fd, text, strlen(text)) > 0;
    (void)vd_file_close(fd);
    return wrote;
}

static void use_own_files(void)
{
    done.created = writes("top/live/bin/late", O_CREAT | O_EXCL, "late");
    done.created_in_gone = writes("top/live/gone/token", O_CREAT | O_EXCL, "token");
    done.replaced =
        writes("saved", O_CREAT | O_TRUNC, "saved") &&
        vd_place_set_time((vd_place){AT_FDCWD, "saved"}, (struct timespec){1, 0}) == 0 &&
        rename("saved", "top/live/bin/state") == 0;
    done.deleted = unlink("top/live/bin/job") == 0;
    done.renamed = rename("top/live/bin/log", "top/live/bin/log.1") == 0;
    done.dequeued = unlink("top/live/queue/job") == 0;
    done.queued = writes("top/live/queue/next", O_CREAT | O_EXCL, "next");
}

static int meddle_at(unsigned moment, void (*meddle)(void), bool kills, bool *stopped)
{
    stepper_job job = {update, system_kind, moment, meddle, kills, false, 0};
    reset();
    memset(&done, 0, sizeof done);
    int status = stepper_run(&job);
    *stopped = job.has_stopped;
    if (status == STEPPER_KILLED) {
        job.moment = NEVER;
        status = stepper_run(&job);
    }
    return status;
}

static void check_own_files(unsigned moment)
{
    ck_assert_msg(has_text("top/live/bin/late", "late") == done.created, "at %u", moment);
    ck_assert_msg(has_text("top/live/gone/token", "token") == done.created_in_gone, "at %u",
                  moment);
    ck_assert_msg(has_text("top/live/bin/state", done.replaced ? "saved" : "state"), "at %u",
                  moment);
    ck_assert_msg(has_text("top/live/bin/job", "job") != done.deleted, "at %u", moment);
    ck_assert_msg(has_text("top/live/bin/log", "log") != done.renamed, "at %u", moment);
    ck_assert_msg(has_text("top/live/bin/log.1", "log") == done.renamed, "at %u", moment);
    ck_assert_msg(has_text("top/live/queue/job", "job") != done.dequeued, "at %u", moment);
    ck_assert_msg(has_text("top/live/queue/next", "next") == done.queued, "at %u", moment);
    ck_assert(inode_of("top/live/queue") == unknown_inodes[0]);
}

START_TEST(what_others_do_to_their_files_holds)
{
    bool stopped = true;
    set_up(_i < 4 ? _i / 2 * STEPPER_SYSTEM_COUNT : STEPPER_NO_EXCHANGE);
    for (unsigned moment = 0; stopped; moment = after(moment)) {
        ck_assert_int_eq(meddle_at(moment, use_own_files, _i % 2 != 0, &stopped), VDIFF_OK);
        ck_assert(is_version("new"));
        check_own_files(moment);
#ifndef VD_POSIX_ONLY
        /* Their paths led to them throughout. */
        ck_assert_msg(!stopped || system_kind != STEPPER_LINUX ||
                          (done.deleted && done.dequeued && done.queued),
                      "at %u", moment);
#endif
        ck_assert_str_eq(names_in("top"), "live ");
    }
    vd_buffer_free(&patch);
}
END_TEST

static void take_added_name(void)
{
    done.created = writes("top/live/added", O_CREAT | O_EXCL, "mine");
    done.queued = writes("top/live/becomes-file/late", O_CREAT | O_EXCL, "late");
}

START_TEST(a_file_made_where_new_has_one_is_kept)
{
    bool stopped = true;
    unsigned refusals = 0;
    set_up(_i * STEPPER_SYSTEM_COUNT);
    for (unsigned moment = 0; stopped; moment = after(moment)) {
        const int status = meddle_at(moment, take_added_name, false, &stopped);
        refusals += status != VDIFF_OK;
        if (status == VDIFF_OK)
            ck_assert(is_version("new") &&
                      has_text("top/live/added.vpatch-kept", "mine") == done.created &&
                      has_text("top/live/becomes-file.vpatch-kept/late", "late") == done.queued);
        else
            ck_assert(is_version("old") && has_text("top/live/added", "mine"));
        ck_assert_str_eq(names_in("top"), "live ");
    }
    ck_assert_uint_gt(refusals, 0);
    vd_buffer_free(&patch);
}
END_TEST

static void edit_old_file(void)
{
    done.edited = has_text("top/live/bin/edited", "the first wording") &&
                  writes("top/live/bin/edited", 0, "THE");
}

/* Only its ctime and its contents show this, and the call that links the file also moves that. */
static void edit_kept_file_and_hide_it(void)
{
    struct stat before;
    const vd_place same = {AT_FDCWD, "top/live/same"};
    done.edited = is_version("old") && vd_place_stat(same, &before) == 0 &&
                  (way != REPLACING || before.st_nlink > 1) && writes(same.name, 0, "SAME") &&
                  vd_place_set_time(same, before.st_mtim) == 0;
}

static void restrict_old_file(void)
{
    done.edited = has_text("top/live/bin/edited", "the first wording") &&
                  chmod("top/live/bin/edited", 0600) == 0;
}

static void undo_edits(void)
{
    ck_assert(writes("top/live/bin/edited", 0, "the") && writes("top/live/same", 0, "same"));
    ck_assert_int_eq(chmod("top/live/bin/edited", 0644), 0);
}

START_TEST(a_change_to_old_at_any_call_stops_the_update)
{
    static const struct {
        void (*change)(void);
        int variant;
    } cases[] = {{edit_old_file, 0},
                 {edit_old_file, 1},
                 {edit_old_file, 3},
                 {edit_old_file, 4},
                 {edit_old_file, 5},
                 {restrict_old_file, 0},
                 {restrict_old_file, 3},
                 {edit_kept_file_and_hide_it, 0},
                 {edit_kept_file_and_hide_it, 3}};
    bool stopped = true;
    unsigned refusals = 0;
    set_up(cases[_i].variant);
    /* At the first calls, the tree has not been looked at. */
    for (unsigned moment = after(0); stopped; moment = after(moment)) {
        struct stat info;
        const int status = meddle_at(moment, cases[_i].change, false, &stopped);
        if (!done.edited) {
            ck_assert_int_eq(status, VDIFF_OK);
            stopped = stopped && refusals == 0;
            continue;
        }
        refusals++;
        ck_assert_msg(status == VDIFF_ERROR_SYSTEM, "%d at %u", status, moment);
        ck_assert(has_text("top/live/bin/edited", "THE first wording") ||
                  has_text("top/live/same", "SAME") ||
                  (stat("top/live/bin/edited", &info) == 0 && (info.st_mode & 0777) == 0600));
        undo_edits();
        ck_assert_msg(trees_agree("top/live", "old"), "at %u: %s", moment, names_in("top/live"));
        ck_assert_str_eq(names_in("top"), "live ");
    }
    ck_assert_uint_gt(refusals, 4);
    vd_buffer_free(&patch);
}
END_TEST

/* ---- Read-only folders ---- */

static void shut_folders(const char *top)
{
    static const char *const names[] = {"bin", "queue", "gone", "becomes-folder"};
    for (size_t i = 0; i < VD_COUNT(names); i++) {
        char path[64];
        snprintf(path, sizeof path, "%s/%s", top, names[i]);
        (void)chmod(path, 0555);
    }
}

START_TEST(read_only_folders_are_so_again_after_any_kill)
{
    if (geteuid() == 0)
        ck_assert(chown(".", ORDINARY_USER, ORDINARY_USER) == 0 && seteuid(ORDINARY_USER) == 0);
    way = (update_way)_i;
    system_kind = STEPPER_LINUX;
    make_tree("old", make_old);
    make_tree("new", make_new);
    shut_folders("old");
    shut_folders("new");
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_THREADS, 1));
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_LEVEL, 1));
    patch = diff_trees("old", "new");
    ck_assert_int_eq(chmod("new/bin", 0755), 0);
    make_tree("new", add_unknown);
    shut_folders("new");
    for (unsigned moment = 0, killed = 1; killed; moment = after(moment)) {
        reset();
        shut_folders("top/live");
        killed = is_killed_at(moment);
        finish_and_check(moment);
    }
    ck_assert_int_eq(seteuid(getuid()), 0);
    vd_buffer_free(&patch);
}
END_TEST

SUITE(tree_moments)
{
    tcase_set_tags(tests, "one_thread");
    if (!stepper_works()) {
        /* As the scripts report a skip. Every suite is set up, whichever is to be run. */
        const char *const chosen = getenv("CK_RUN_SUITE");
        if (chosen == NULL || strcmp(chosen, "tree_moments") == 0)
            (void)dprintf(STDOUT_FILENO, "SKIP: test_tree_moments: cannot trace\n");
        return;
    }
    sandbox_add_fixture(tests);
    tcase_add_loop_test(tests, a_kill_at_any_call_is_made_good, 0, 2 * STEPPER_SYSTEM_COUNT + 1);
    tcase_add_loop_test(tests, what_others_do_to_their_files_holds, 0, 6);
    tcase_add_loop_test(tests, a_file_made_where_new_has_one_is_kept, 0, 2);
    tcase_add_loop_test(tests, a_change_to_old_at_any_call_stops_the_update, 0, 9);
    tcase_add_loop_test(tests, read_only_folders_are_so_again_after_any_kill, 0, 2);
}
