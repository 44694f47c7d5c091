/* The attributes in a stored manifest: that they come back, and that forged ones are refused. */
#include "container/dir/attributes.h"
#include "dir/forge.h"
#include "dir/sandbox.h"
#include "support/samples.h"

#include <stdio.h>

#define ALL_KINDS                                                                                  \
    (VDIFF_PRESERVE_TIMES | VDIFF_PRESERVE_LINKS | VDIFF_PRESERVE_XATTRS | VDIFF_PRESERVE_SETUID)

static void carry(vd_manifest *manifest, unsigned kinds)
{
    manifest->carried = kinds;
    assert_ok(vd_attributes_extend(manifest));
}

/* The items go in as they come, whatever their order. */
static void give_xattrs(vd_manifest *manifest, uint32_t index, const vd_xattr *items, size_t count)
{
    vd_own_attributes(manifest, index)->xattrs = (uint32_t)manifest->text.size;
    for (size_t i = 0; i < count; i++)
        vd_xattrs_put(&manifest->text, &items[i]);
    vd_buffer_put_byte(&manifest->text, 0);
}

static void give_random_attributes(uint64_t *state, vd_manifest *manifest, uint32_t index)
{
    static const int64_t seconds[] = {0, -1, 1700000000, VD_MAX_SECONDS, -VD_MAX_SECONDS};
    vd_node_attributes *const own = vd_own_attributes(manifest, index);
    own->changed = random_below(state, 2);
    if (index > 1 && random_below(state, 4) == 0) {
        own->link = 1 + (uint32_t)random_below(state, index - 1);
        if (vd_own_attributes(manifest, own->link)->link == 0)
            return;
        own->link = 0;
    }
    own->time = (vd_time){seconds[random_below(state, VD_COUNT(seconds))],
                          (uint32_t)random_below(state, 4) * 333333333};
    own->set_id[VD_OLD] = (uint16_t)(random_next(state) & VD_SET_ID_MASK);
    own->set_id[VD_NEW] = (uint16_t)(random_next(state) & VD_SET_ID_MASK);
    vd_buffer value = sample_noise(random_below(state, 3), 300);
    const vd_xattr items[] = {{"security.a", value.bytes, random_below(state, 300)},
                              {"user.b", NULL, 0},
                              {"user.c", value.bytes, 0}};
    const size_t first = random_below(state, 6);
    if (first < VD_COUNT(items))
        give_xattrs(manifest, index, items + first, VD_COUNT(items) - first);
    vd_buffer_free(&value);
}

START_TEST(attributes_come_back_as_they_were)
{
    uint64_t state = (uint64_t)_i;
    vd_manifest written = forge_start();
    vd_manifest read = {0};
    vd_tree_header header = {0};
    for (unsigned i = 0; i < 100; i++) {
        char name[16];
        (void)snprintf(name, sizeof name, "%03u", i);
        forge_add(&written, 0, name, VD_FILE, VD_FILE, NULL);
    }
    carry(&written, ALL_KINDS);
    for (uint32_t index = 0; index < vd_node_count(&written); index++)
        give_random_attributes(&state, &written, index);
    assert_ok(vd_tree_header_pack(sandbox_context, &written, &header));
    assert_ok(vd_tree_header_unpack(sandbox_context, &header, &read));
    for (uint32_t index = 0; index < vd_node_count(&written); index++) {
        const vd_node_attributes *const a = vd_own_attributes(&written, index);
        const vd_node_attributes *const b = vd_own_attributes(&read, index);
        ck_assert(a->link == b->link && a->changed == b->changed &&
                  vd_times_equal(a->time, b->time));
        ck_assert_mem_eq(a->set_id, b->set_id, sizeof a->set_id);
        ck_assert(vd_xattrs_equal(vd_xattrs_of(&written, index), vd_xattrs_of(&read, index)));
    }
    vd_tree_header_free(&header);
    vd_manifest_free(&written);
    vd_manifest_free(&read);
}
END_TEST

/* Nodes 1 to 4 of a tree that stays as it is. */
static vd_manifest four_entries(unsigned kinds)
{
    vd_manifest manifest = forge_start();
    forge_add(&manifest, 0, "a", VD_FILE, VD_FILE, NULL);
    forge_add(&manifest, 0, "b", VD_FILE, VD_ABSENT, NULL);
    forge_add(&manifest, 0, "c", VD_FILE, VD_FILE, NULL);
    forge_add(&manifest, 0, "d", VD_FILE, VD_FILE, NULL);
    for (const char *const *path = (const char *const[]){"old/a", "old/b", "old/c", "old/d", NULL};
         *path != NULL; path++)
        put_text(*path, "");
    carry(&manifest, kinds);
    return manifest;
}

static void refuse(vd_tree_header header, vdiff_status status, const char *reason)
{
    vd_buffer patch = forge_patch(&header);
    ck_assert_int_eq(apply_to("old", &patch, NULL), status);
    assert_said(reason);
    ck_assert_str_eq(names_in("."), "old ");
    ck_assert_str_eq(names_in("old"), "a b c d ");
    vd_buffer_free(&patch);
}

START_TEST(a_link_joins_only_files_of_new)
{
    /* To a file of OLD alone, to a link, to itself, to no node, and to a file of another mode. */
    static const uint32_t links[] = {2, 3, 4, UINT32_MAX, 1};
    vd_manifest manifest = four_entries(VDIFF_PRESERVE_LINKS);
    vd_own_attributes(&manifest, 3)->link = 1;
    vd_own_attributes(&manifest, 4)->link = links[_i];
    if (links[_i] == 1)
        vd_node_at(&manifest, 4)->entries[VD_NEW].mode = 0600;
    refuse(forge_header(&manifest), VDIFF_ERROR_DAMAGED, "a hard link");
}
END_TEST

START_TEST(an_impossible_time_is_damage)
{
    static const vd_time times[] = {
        {0, 1000000000}, {VD_MAX_SECONDS + 1, 0}, {-VD_MAX_SECONDS - 1, 0}};
    vd_manifest manifest = four_entries(VDIFF_PRESERVE_TIMES);
    vd_own_attributes(&manifest, 1)->time = times[_i];
    refuse(forge_header(&manifest), VDIFF_ERROR_DAMAGED, "a time");
}
END_TEST

START_TEST(xattrs_are_in_order_and_within_the_stated_text)
{
    const vd_xattr items[] = {{"user.b", NULL, 0}, {_i == 0 ? "user.b" : "user.later", NULL, 0}};
    vd_manifest manifest = four_entries(VDIFF_PRESERVE_XATTRS);
    give_xattrs(&manifest, 1, items, VD_COUNT(items));
    vd_tree_header header = forge_header(&manifest);
    header.text_size -= (unsigned)_i;
    refuse(header, VDIFF_ERROR_DAMAGED, _i == 0 ? "out of order" : "more names");
}
END_TEST

START_TEST(privileges_need_permission_and_cannot_be_hidden)
{
    static const vd_xattr items[] = {{VD_CAPABILITY_XATTR, (const uint8_t *)"", 0},
                                     {"system.posix_acl_access", NULL, 0},
                                     {"trusted.overlay.opaque", (const uint8_t *)"y", 1},
                                     {"user", (const uint8_t *)"", 0}};
    const size_t kind = (size_t)_i / 2;
    vd_manifest manifest = four_entries(VDIFF_PRESERVE_XATTRS | VDIFF_PRESERVE_SETUID);
    if (kind < VD_COUNT(items))
        give_xattrs(&manifest, 1, &items[kind], 1);
    else
        vd_own_attributes(&manifest, 1)->set_id[VD_NEW] = 02000;
    vd_tree_header header = forge_header(&manifest);
    /* Permission for the other kind is none for this one. */
    assert_ok(
        vdiff_set_option(sandbox_context, VDIFF_OPTION_PRESERVE, ALL_KINDS & ~header.privileges));
    if (_i % 2 == 0) {
        refuse(header, VDIFF_ERROR_UNSUPPORTED, "if you trust it");
    } else {
        header.privileges = 0;
        refuse(header, VDIFF_ERROR_DAMAGED, "misstates");
    }
}
END_TEST

START_TEST(the_header_alone_gives_the_facts)
{
    put_text("old/a", "one");
    put_text("new/a", _i % 2 == 0 ? "one" : "three");
    assert_ok(vdiff_set_option(sandbox_context, VDIFF_OPTION_PRESERVE,
                               _i < 2 ? 0 : VDIFF_PRESERVE_TIMES));
    vd_buffer patch = diff_trees("old", "new");
    uint8_t hash[VDIFF_HASH_SIZE];
    memcpy(hash, vdiff_get_hash(sandbox_context, VDIFF_SUBJECT_NEW), sizeof hash);
    const uint64_t release = vdiff_get_fact(sandbox_context, VDIFF_FACT_NEEDS_RELEASE);
    ck_assert(_i == 1 || release == (_i == 0 ? VDIFF_RELEASE_1_0 : VDIFF_RELEASE_1_1));
    vdiff_input *const input = vdiff_input_from_buffer(patch.bytes, patch.size);
    assert_ok(vdiff_read_header(sandbox_context, input));
    ck_assert_uint_eq(vdiff_get_fact(sandbox_context, VDIFF_FACT_IS_DIRECTORY), 1);
    ck_assert_uint_eq(vdiff_get_fact(sandbox_context, VDIFF_FACT_OLD_SIZE), 3);
    ck_assert_uint_eq(vdiff_get_fact(sandbox_context, VDIFF_FACT_NEW_SIZE), _i % 2 == 0 ? 3 : 5);
    ck_assert_uint_eq(vdiff_get_fact(sandbox_context, VDIFF_FACT_NEEDS_RELEASE), release);
    ck_assert_mem_eq(vdiff_get_hash(sandbox_context, VDIFF_SUBJECT_NEW), hash, sizeof hash);
    vdiff_input_free(input);
    vd_buffer_free(&patch);
}
END_TEST

SUITE(dir_attributes)
{
    sandbox_add_fixture(tests);
    tcase_add_loop_test(tests, attributes_come_back_as_they_were, 0, 5);
    tcase_add_loop_test(tests, a_link_joins_only_files_of_new, 0, 5);
    tcase_add_loop_test(tests, an_impossible_time_is_damage, 0, 3);
    tcase_add_loop_test(tests, xattrs_are_in_order_and_within_the_stated_text, 0, 2);
    tcase_add_loop_test(tests, privileges_need_permission_and_cannot_be_hidden, 0, 10);
    tcase_add_loop_test(tests, the_header_alone_gives_the_facts, 0, 4);
}
