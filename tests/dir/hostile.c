/* Constructed patches. Each is tried on "area/old", beside a folder that it must not touch. */
#include "base/hash.h"
#include "dir/forge.h"
#include "dir/sandbox.h"

#include <sys/stat.h>
#include <unistd.h>

static void make_area(void)
{
    put_text("area/outside/secret", "");
    put_text("area/old/file", "");
    ck_assert_int_eq(symlink("../outside", "area/old/link"), 0);
}

static void refuse_patch(vd_buffer patch, vdiff_status status, const char *reason)
{
    make_area();
    ck_assert_int_eq(apply_to("area/old", &patch, "area/new"), status);
    assert_said(reason);
    ck_assert_int_eq(apply_to("area/old", &patch, NULL), status);
    ck_assert_str_eq(names_in("."), "area ");
    ck_assert_str_eq(names_in("area"), "old outside ");
    ck_assert_str_eq(names_in("area/old"), "file link ");
    ck_assert_str_eq(names_in("area/outside"), "secret ");
    vd_buffer_free(&patch);
}

static void refuse(vd_manifest *manifest, vdiff_status status, const char *reason)
{
    vd_tree_header header = forge_header(manifest);
    refuse_patch(forge_patch(&header), status, reason);
}

START_TEST(an_honest_forgery_applies)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "file", VD_FILE, VD_FILE, NULL);
    forge_add(&manifest, 0, "folder", VD_ABSENT, VD_FOLDER, NULL);
    forge_add(&manifest, 2, "copy", VD_ABSENT, VD_FILE, NULL)->origin = VD_FROM_OLD;
    vd_node_at(&manifest, 3)->source = 1;
    forge_add(&manifest, 0, "link", VD_SYMLINK, VD_FOLDER, "../outside");
    forge_add(&manifest, 4, "planted", VD_ABSENT, VD_FILE, NULL);
    vd_tree_header header = forge_header(&manifest);
    vd_buffer patch = forge_patch(&header);
    make_area();
    assert_ok(apply_to("area/old", &patch, NULL));
    ck_assert_str_eq(names_in("area/old/folder"), "copy ");
    ck_assert_str_eq(names_in("area/old/link"), "planted ");
    ck_assert_str_eq(names_in("area/outside"), "secret ");
    vd_buffer_free(&patch);
}
END_TEST

static const char *const bad_names[] = {
    "..", ".", "/", "/absolute", "../outside/planted", "a/b", "link/secret", "a/"};

START_TEST(a_name_cannot_be_a_path)
{
    const bool is_read = _i % 2 == 0;
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, bad_names[_i / 2], is_read ? VD_FILE : VD_ABSENT,
              is_read ? VD_ABSENT : VD_FILE, NULL);
    refuse(&manifest, VDIFF_ERROR_DAMAGED, "not a plain one");
}
END_TEST

START_TEST(a_path_cannot_come_twice)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "twice", VD_ABSENT, VD_SYMLINK, "../outside");
    if (_i == 1)
        forge_add(&manifest, 0, "unrelated", VD_ABSENT, VD_FILE, NULL);
    forge_add(&manifest, 0, "twice", VD_ABSENT, VD_FOLDER, NULL);
    forge_add(&manifest, vd_node_count(&manifest) - 1, "planted", VD_ABSENT, VD_FILE, NULL);
    refuse(&manifest, VDIFF_ERROR_DAMAGED, "repeated or out of order");
}
END_TEST

START_TEST(nothing_is_written_through_a_new_symlink)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "way", VD_FOLDER, VD_SYMLINK, "../outside");
    forge_add(&manifest, 1, "planted", VD_ABSENT, VD_FILE, NULL);
    refuse(&manifest, VDIFF_ERROR_DAMAGED, "not a folder");
}
END_TEST

START_TEST(nothing_is_read_through_a_listed_symlink)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "link", VD_SYMLINK, VD_FOLDER, "../outside");
    forge_add(&manifest, 1, "secret", VD_FILE, VD_FILE, NULL);
    refuse(&manifest, VDIFF_ERROR_DAMAGED, "not a folder");
}
END_TEST

START_TEST(a_symlink_does_not_pass_for_a_folder)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "link", VD_FOLDER, VD_FOLDER, NULL);
    forge_add(&manifest, 1, "secret", VD_FILE, VD_FILE, NULL);
    refuse(&manifest, VDIFF_ERROR_WRONG_OLD, "'link' has changed, 'link/secret' is missing");
}
END_TEST

START_TEST(a_copy_needs_a_file_for_its_source)
{
    static const struct {
        vd_origin origin;
        uint32_t source;
    } copies[] = {{VD_FROM_OLD, 0}, {VD_FROM_OLD, 2}, {VD_FROM_OLD, 3}, {VD_FROM_NEW, 1},
                  {VD_FROM_NEW, 2}, {VD_FROM_NEW, 3}, {VD_FROM_NEW, 4}, {VD_FROM_NEW + 1, 1}};
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "file", VD_FILE, VD_FILE, NULL);
    forge_add(&manifest, 0, "link", VD_SYMLINK, VD_SYMLINK, "../outside");
    vd_node *const copy = forge_add(&manifest, 0, "loot", VD_ABSENT, VD_FILE, NULL);
    copy->origin = (uint8_t)copies[_i].origin;
    copy->source = copies[_i].source;
    forge_add(&manifest, 0, "much later", VD_ABSENT, VD_FILE, NULL);
    refuse(&manifest, VDIFF_ERROR_DAMAGED, "is a copy of");
}
END_TEST

START_TEST(a_symlink_needs_a_target)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "empty", VD_ABSENT, VD_SYMLINK, "");
    refuse(&manifest, VDIFF_ERROR_DAMAGED, "no target");
}
END_TEST

START_TEST(paths_are_held_to_the_limits)
{
    char name[VD_MAX_NAME + 1] = "";
    memset(name, 'n', _i == 0 ? 1 : VD_MAX_NAME);
    vd_manifest manifest = forge_start();
    for (uint32_t depth = 0; depth <= (_i == 0 ? VD_MAX_DEPTH : 16); depth++)
        forge_add(&manifest, depth, name, VD_ABSENT, VD_FOLDER, NULL);
    refuse(&manifest, VDIFF_ERROR_DAMAGED, _i == 0 ? "too deep" : "too long");
}
END_TEST

START_TEST(no_mode_sets_setuid_or_setgid)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "tool", VD_ABSENT, VD_FILE, NULL);
    vd_tree_header honest = forge_header(&manifest);
    manifest = forge_start();
    forge_add(&manifest, 0, "tool", VD_ABSENT, VD_FILE, NULL)->entries[VD_NEW].mode = 06755;
    vd_tree_header header = forge_header(&manifest);
    header.trees[VD_NEW] = honest.trees[VD_NEW];
    vd_buffer patch = forge_patch(&header);
    struct stat info;
    make_area();
    assert_ok(apply_to("area/old", &patch, "area/new"));
    ck_assert_int_eq(stat("area/new/tool", &info), 0);
    ck_assert_uint_eq(info.st_mode & 07777, 0755);
    vd_tree_header_free(&honest);
    vd_buffer_free(&patch);
}
END_TEST

static vd_tree_header header_of_one_new_file(uint64_t size)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "added", VD_ABSENT, VD_FILE, NULL)->entries[VD_NEW].size = size;
    return forge_header(&manifest);
}

START_TEST(false_counts_are_refused)
{
    static const struct {
        uint64_t nodes;
        uint64_t text;
        vdiff_status status;
        const char *reason;
    } claims[] = {
        {UINT64_MAX, 7, VDIFF_ERROR_LIMIT, "over the limits"},
        {2, UINT64_MAX, VDIFF_ERROR_LIMIT, "over the limits"},
        {VD_MAX_NODES, VD_MAX_NODES, VDIFF_ERROR_DAMAGED, "too short"},
        {2, VD_MAX_TEXT, VDIFF_ERROR_DAMAGED, "too short"},
        {0, 7, VDIFF_ERROR_DAMAGED, "impossible"},
        {1, 7, VDIFF_ERROR_DAMAGED, "more paths"},
        {3, 7, VDIFF_ERROR_DAMAGED, "fewer paths"},
        {2, 6, VDIFF_ERROR_DAMAGED, "more names"},
    };
    vd_tree_header header = header_of_one_new_file(0);
    header.node_count = claims[_i].nodes;
    header.text_size = claims[_i].text;
    refuse_patch(forge_patch(&header), claims[_i].status, claims[_i].reason);
}
END_TEST

START_TEST(a_tree_is_held_to_its_stated_size)
{
    vd_tree_header header = header_of_one_new_file(_i == 0 ? UINT64_C(1) << 62 : 5);
    header.trees[VD_NEW].size = 10;
    refuse_patch(forge_patch(&header), VDIFF_ERROR_DAMAGED, "do not add up");
}
END_TEST

START_TEST(a_huge_tree_is_stopped_by_the_output_limit)
{
    vd_tree_header header = header_of_one_new_file(UINT64_C(1) << 50);
    header.trees[VD_NEW].size = UINT64_C(1) << 50;
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_MAX_OUTPUT, VD_MIB));
    refuse_patch(forge_patch(&header), VDIFF_ERROR_LIMIT, "the limit is 1048576");
}
END_TEST

START_TEST(the_delta_must_fit_the_list)
{
    static const struct {
        const char *from;
        const char *to;
        const char *reason;
    } deltas[] = {{"", "1234", "does not fit"},
                  {"", "123456", "does not fit"},
                  {"other", "12345", "for other files"},
                  {"", "12345", "not the tree that it describes"}};
    vd_tree_header header = header_of_one_new_file(5);
    header.trees[VD_NEW].size = 5;
    vd_buffer patch = forge_patch(&header);
    vd_buffer delta = {0};
    void *bytes;
    assert_ok(vdiff_diff_buffers(sandbox_context, deltas[_i].from, strlen(deltas[_i].from),
                                 deltas[_i].to, strlen(deltas[_i].to), &bytes, &delta.size));
    delta.bytes = bytes;
    vd_buffer_put(&patch, delta.bytes, delta.size);
    vd_buffer_free(&delta);
    refuse_patch(patch, VDIFF_ERROR_DAMAGED, deltas[_i].reason);
}
END_TEST

START_TEST(an_unknown_feature_is_unsupported)
{
    vd_tree_header header = header_of_one_new_file(0);
    const size_t stored = header.stored.size;
    vd_buffer patch = forge_patch(&header);
    const size_t fields = patch.size - 4 - stored;
    patch.bytes[5] = 0x40;
    vd_store32(patch.bytes + patch.size - 4,
               vd_checksum(patch.bytes + fields, stored, vd_checksum(patch.bytes, fields, 0)));
    refuse_patch(patch, VDIFF_ERROR_UNSUPPORTED, "later version");
}
END_TEST

SUITE(hostile_trees)
{
    sandbox_add_fixture(tests);
    tcase_add_test(tests, an_honest_forgery_applies);
    tcase_add_loop_test(tests, a_name_cannot_be_a_path, 0, 2 * VD_COUNT(bad_names));
    tcase_add_loop_test(tests, a_path_cannot_come_twice, 0, 2);
    tcase_add_test(tests, nothing_is_written_through_a_new_symlink);
    tcase_add_test(tests, nothing_is_read_through_a_listed_symlink);
    tcase_add_test(tests, a_symlink_does_not_pass_for_a_folder);
    tcase_add_loop_test(tests, a_copy_needs_a_file_for_its_source, 0, 8);
    tcase_add_test(tests, a_symlink_needs_a_target);
    tcase_add_loop_test(tests, paths_are_held_to_the_limits, 0, 2);
    tcase_add_test(tests, no_mode_sets_setuid_or_setgid);
    tcase_add_loop_test(tests, false_counts_are_refused, 0, 8);
    tcase_add_loop_test(tests, a_tree_is_held_to_its_stated_size, 0, 2);
    tcase_add_test(tests, a_huge_tree_is_stopped_by_the_output_limit);
    tcase_add_loop_test(tests, the_delta_must_fit_the_list, 0, 4);
    tcase_add_test(tests, an_unknown_feature_is_unsupported);
}
