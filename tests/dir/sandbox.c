#include "dir/sandbox.h"

#include "container/dir/listing.h"
#include "os/file.h"
#include "update/tree/remove.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

vdiff_context *sandbox_context;

static vd_path sandbox;
static int home;

static void enter(void)
{
    const char *const folder = getenv("TMPDIR");
    snprintf(sandbox.text, sizeof sandbox.text, "%s/vdiff-test.XXXXXX", folder ? folder : "/tmp");
    home = open(".", O_RDONLY);
    ck_assert_ptr_nonnull(mkdtemp(sandbox.text));
    ck_assert_int_eq(chdir(sandbox.text), 0);
    umask(022);
    sandbox_context = vdiff_context_new();
}

static void leave(void)
{
    vdiff_context_free(sandbox_context);
    ck_assert_int_eq(fchdir(home), 0);
    close(home);
    ck_assert_int_eq(vd_remove(AT_FDCWD, sandbox.text), 0);
}

void sandbox_add_fixture(TCase *tests)
{
    tcase_add_checked_fixture(tests, enter, leave);
}

void put_file(const char *path, const void *bytes, size_t size)
{
    for (const char *slash = path; (slash = strchr(slash, '/')) != NULL; slash++) {
        vd_path folder = {""};
        memcpy(folder.text, path, (size_t)(slash - path));
        mkdir(folder.text, 0777);
    }
    const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    ck_assert_int_ge(fd, 0);
    ck_assert_int_eq(vd_file_write(fd, bytes, size), 0);
    close(fd);
}

void put_text(const char *path, const char *text)
{
    put_file(path, text, strlen(text));
}

bool has_text(const char *path, const char *text)
{
    char found[256] = "";
    const int fd = open(path, O_RDONLY);
    if (fd < 0)
        return false;
    const bool readable = read(fd, found, sizeof found - 1) >= 0;
    close(fd);
    return readable && strcmp(found, text) == 0;
}

const char *names_in(const char *folder)
{
    static char names[1024];
    vd_listing listing = {0};
    ck_assert_int_eq(vd_listing_read(&listing, (vd_place){AT_FDCWD, folder}), 0);
    names[0] = '\0';
    for (size_t i = 0; i < listing.count; i++)
        snprintf(names + strlen(names), sizeof names - strlen(names), "%s ", listing.names[i]);
    vd_listing_free(&listing);
    return names;
}

vd_buffer diff_trees(const char *old_path, const char *new_path)
{
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    assert_ok(vdiff_diff_trees(sandbox_context, old_path, new_path, &patch));
    return patch.memory;
}

bool trees_agree(const char *a, const char *b)
{
    vd_buffer patch = diff_trees(a, b);
    vd_buffer_free(&patch);
    return memcmp(vdiff_get_hash(sandbox_context, VDIFF_SUBJECT_OLD),
                  vdiff_get_hash(sandbox_context, VDIFF_SUBJECT_NEW), VDIFF_HASH_SIZE) == 0;
}

vdiff_status apply_to(const char *old_path, const vd_buffer *patch, const char *new_path)
{
    vdiff_input *const input = vdiff_input_from_buffer(patch->bytes, patch->size);
    const vdiff_status status =
        new_path != NULL ? vdiff_apply_tree(sandbox_context, old_path, &input, 1, new_path, 0)
                         : vdiff_replace_tree(sandbox_context, old_path, &input, 1);
    vdiff_input_free(input);
    return status;
}
