/* A header and manifest that every later version must read. The delta is made here, from the files
 * laid out as the format says. */
#include "dir/sandbox.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const char front[] =
    "895644540100f8eb098aaa29228bfec38ec9fefd052520b25995ec099a7eefd428eed48988461de25380c61153a4"
    "06a50284972e302bab6c0c6025f714dd2566c79bd4647cd0856141b12a044b4d69a59ca3235e4a825ad540341d32"
    "add2a258570376d8b60516215aec11f728f78b1be8d5823d5a416eabc76e39502515591cab25f9469d3cb263a4d4"
    "a3d25c644fb0cfde4547fb201c4037690d13db701be784fea1df1c57cac55d5f3fb1e1c945c86fa756abf55e1feb"
    "7d9f5c5b510200dd482a208e12e0666dcca859711af07cc34cd399e4d0acfde818d39a48aac5c43d0460c8c55337"
    "63d49380a048be32d673e4fc317e95e5151613769070c9c69d687892997d733f95e78cead40e698564c111e4bf8c"
    "629a6a2de73f2cd112372cdfaac37b82f1164f6a88436a63452a3a1f99712bd3a4baf694737b0a7d0e57c973c57e"
    "f5edadd79df247f4841a8b7826b545dbb9bf070bfbd325aa";

/* Zeros, with a mark at the end. */
static void add_program(vd_buffer *joined, const char *path, size_t size, uint8_t mark)
{
    while (joined->size % 4096 != 0)
        vd_buffer_put_byte(joined, 0);
    for (size_t at = 1; at <= size; at++)
        vd_buffer_put_byte(joined, at == size ? mark : 0);
    put_file(path, joined->bytes + joined->size - size, size);
}

static void add_text(vd_buffer *joined, const char *path, const char *text)
{
    vd_buffer_put(joined, text, strlen(text));
    put_text(path, text);
}

static void make_trees(vd_buffer *old_files, vd_buffer *new_files)
{
    add_text(old_files, "old/Former", "renamed");
    add_text(old_files, "old/notes.txt", "first");
    add_program(old_files, "old/bin/small", 70000, 1);
    add_program(old_files, "old/bin/large", 90000, 2);
    for (int i = 10; i < 80; i++) {
        char old_path[32];
        char new_path[32];
        snprintf(old_path, sizeof old_path, "old/many/part%d.js", i);
        snprintf(new_path, sizeof new_path, "new/many/part%d.js", i);
        add_text(old_files, old_path, old_path);
        put_text(new_path, old_path);
    }
    add_text(new_files, "new/added", "twice");
    add_text(new_files, "new/notes.txt", "second");
    add_program(new_files, "new/bin/small", 69000, 3);
    add_program(new_files, "new/bin/large", 91000, 4);
    put_text("new/again", "twice");
    put_text("new/latterName", "renamed");
    put_text("new/tenth", "old/many/part10.js");
    ck_assert_int_eq(chmod("new/many/part11.js", 0600), 0);
    ck_assert_int_eq(symlink("bin/small", "old/run") + symlink("bin/large", "new/run"), 0);
    ck_assert_int_eq(symlink("many", "old/steady") + symlink("many", "new/steady"), 0);
}

START_TEST(a_released_patch_applies)
{
    vd_buffer old_files = {0};
    vd_buffer new_files = {0};
    vd_buffer patch = {0};
    void *delta;
    size_t size;
    make_trees(&old_files, &new_files);
    for (const char *hex = front; *hex != '\0'; hex += 2)
        vd_buffer_put_byte(&patch, (uint8_t)strtoul((char[]){hex[0], hex[1], '\0'}, NULL, 16));
    assert_ok(vdiff_diff_buffers(sandbox_context, old_files.bytes, old_files.size, new_files.bytes,
                                 new_files.size, &delta, &size));
    vd_buffer_put(&patch, delta, size);
    assert_ok(apply_to("old", &patch, "out"));
    ck_assert(trees_agree("out", "new"));
    put_text("old/many/part42.js", "OLD/many/part42.js");
    ck_assert_int_eq(apply_to("old", &patch, "other"), VDIFF_ERROR_WRONG_OLD);
    assert_said(": 'many/part42.js' has changed;");
    free(delta);
    vd_buffer_free(&old_files);
    vd_buffer_free(&new_files);
    vd_buffer_free(&patch);
}
END_TEST

SUITE(tree_format)
{
    sandbox_add_fixture(tests);
    tcase_add_test(tests, a_released_patch_applies);
}
