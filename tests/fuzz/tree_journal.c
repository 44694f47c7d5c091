/* The journals of updates of trees. One that parses is followed, in trees that have a symlink
 * to a folder outside. That folder must not change.
 * Covers: lib/update/tree/(journal|steps|retire)[.]c */
#include "base/hash.h"
#include "fuzz/harness.h"
#include "os/file.h"
#include "update/tree/remove.h"
#include "update/tree/retire.h"
#include "update/tree/steps.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define MOST_RECORDS 24

static char area[2048];
static int area_fd;

static const char *const folders[] = {"", "d", ".vpatch-staged", ".vpatch-staged/2"};
static const char *const files[] = {"a", "d/b", ".vpatch-staged/1", ".vpatch-staged/2/b"};

static void remove_area(void)
{
    vd_remove(AT_FDCWD, area);
}

static void put(const char *top, const char *name, const char *text)
{
    char path[64];
    snprintf(path, sizeof path, "%s/%s", top, name);
    if (text == NULL) {
        fuzz_require(mkdirat(area_fd, path, 0755) == 0);
        return;
    }
    const int fd = openat(area_fd, path, O_WRONLY | O_CREAT | O_EXCL, 0644);
    fuzz_require(fd >= 0 && vd_file_write(fd, text, strlen(text)) == 0);
    close(fd);
}

static void make_area(void)
{
    fuzz_require(vd_make_temporary_folder(area, sizeof area) == 0);
    fuzz_require(vd_open_parent(area, &area_fd) == 0);
    atexit(remove_area);
    put("outside", "", NULL);
    put("outside", "a", "a");
}

static void make_tree(vdiff_context *context, const char *top, vd_tree *tree)
{
    int fd;
    fuzz_require(vd_remove(area_fd, top) == 0);
    for (size_t i = 0; i < VD_COUNT(folders); i++)
        put(top, folders[i], NULL);
    for (size_t i = 0; i < VD_COUNT(files); i++)
        put(top, files[i], files[i]);
    fuzz_require(vd_place_open_folder((vd_place){area_fd, top}, &fd) == 0);
    fuzz_require(symlinkat("../outside", fd, "out") == 0);
    fuzz_require(strcmp(top, "live") != 0 || symlinkat("../hidden/u", fd, "u") == 0);
    if (strcmp(top, "hidden") == 0)
        put(top, "u", NULL);
    fuzz_require(vd_tree_adopt(tree, context, VDIFF_SUBJECT_OLD, fd) == VDIFF_OK);
}

static void take_steps(const vd_tree_journal *journal, vd_tree *live, vd_tree *second)
{
    const vd_manifest manifest = {0};
    const vd_steps steps = {live, second, journal, &manifest, vd_syncer_for(live, 0)};
    bool whole;
    int fd;
    fuzz_require(vd_place_open_folder((vd_place){live->top, "."}, &fd) == 0);
    fuzz_require(vd_tree_adopt(second, live->context, VDIFF_SUBJECT_OLD, fd) == VDIFF_OK);
    if (vd_steps_repair_modes(&steps) != VDIFF_OK ||
        vd_steps_check_pending(&steps, &whole) != VDIFF_OK)
        return;
    if (whole && vd_steps_replace(&steps, (journal->patch[0] & 1) == 0) == VDIFF_OK &&
        (journal->patch[0] & 2) == 0)
        (void)vd_steps_complete(&steps);
    else
        (void)vd_steps_undo(&steps);
}

static void follow(const vd_tree_journal *journal)
{
    vdiff_context *const context = vdiff_context_new();
    vd_tree live = {0};
    vd_tree other = {0};
    struct stat before[2];
    struct stat after[2];
    fuzz_require(fstatat(area_fd, "outside", &before[0], 0) == 0 &&
                 fstatat(area_fd, "outside/a", &before[1], 0) == 0);
    make_tree(context, "live", &live);
    if (journal->kind == VD_JOURNAL_OF_STEPS) {
        take_steps(journal, &live, &other);
    } else {
        vd_retirement job = {&other, &live, "hidden", journal, false, {0}, 0};
        make_tree(context, "hidden", &other);
        job.shows_deletions = vd_retire_is_whole(&job);
        if (vd_retire_merge(&job) == VDIFF_OK)
            (void)vd_retire_sweep(&job);
    }
    fuzz_require(fstatat(area_fd, "outside", &after[0], 0) == 0 &&
                 fstatat(area_fd, "outside/a", &after[1], 0) == 0);
    for (size_t i = 0; i < 2; i++)
        fuzz_require(vd_stamp_of(&before[i]).ctime == vd_stamp_of(&after[i]).ctime);
    vd_tree_close(&live);
    vd_tree_close(&other);
    vdiff_context_free(context);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    vd_tree_journal journal;
    vd_buffer file = {0};
    if (area[0] == '\0')
        make_area();
    vd_buffer_put(&file, data, size);
    if (vd_tree_journal_parse(&journal, &file, 0) == 0 && journal.count > 0 &&
        journal.count <= MOST_RECORDS)
        follow(&journal);
    vd_tree_journal_free(&journal);
    return 0;
}

static vd_fingerprint file_with(const char *text)
{
    vd_fingerprint print = {.type = VD_FILE, .mode = 0644};
    vd_hasher *const hasher = vd_hasher_new();
    vd_hasher_add(hasher, text, strlen(text));
    vd_hasher_digest(hasher, print.digest);
    vd_hasher_free(hasher);
    return print;
}

static void add_seed(vd_tree_journal_kind kind, const vd_tree_record *records, size_t count)
{
    const vd_place place = {area_fd, "journal"};
    vd_tree_journal journal = {.kind = kind};
    uint8_t bytes[1024];
    int fd;
    for (size_t i = 0; i < count; i++)
        vd_tree_journal_add(&journal, &records[i]);
    fuzz_require(vd_tree_journal_write(&journal, place) == 0);
    fuzz_require(vd_place_open(place, O_RDONLY, 0, &fd) == 0 && vd_place_unlink(place) == 0);
    const ssize_t size = read(fd, bytes, sizeof bytes);
    fuzz_require(size > 0);
    fuzz_add_seed(bytes, (size_t)size);
    close(fd);
    vd_tree_journal_free(&journal);
}

void fuzz_make_seeds(void)
{
    const vd_fingerprint none = {0};
    const vd_fingerprint folder = {.type = VD_FOLDER, .mode = 0555};
    const vd_tree_record steps[] = {
        {"", VD_ROLE_STAGING, 0, {folder, none}},
        {"a", VD_ROLE_REPLACE, 1, {file_with("a"), file_with(".vpatch-staged/1")}},
        {"d", VD_ROLE_REMOVE_FOLDER, 2, {folder, none}},
        {"d", VD_ROLE_ADD_LATE, 2, {none, folder}},
        {"out/a", VD_ROLE_REPLACE, 3, {file_with("a"), none}},
        {"out", VD_ROLE_ADJUST, 4, {folder, folder}}};
    const vd_tree_record swap[] = {{"a", VD_ROLE_LISTED, 0, {file_with("a"), none}},
                                   {"d", VD_ROLE_LISTED, 0, {folder, none}},
                                   {"d/b", VD_ROLE_LINKED, 0, {file_with(""), none}},
                                   {"u", VD_ROLE_STAND_IN, 0, {folder, none}},
                                   {"out/a", VD_ROLE_LINKED, 0, {file_with("a"), none}}};
    if (area[0] == '\0')
        make_area();
    add_seed(VD_JOURNAL_OF_STEPS, steps, VD_COUNT(steps));
    add_seed(VD_JOURNAL_OF_SWAP, swap, VD_COUNT(swap));
}
