/* Directory patches, applied to one fixed tree. Changing a byte of a coded manifest scrambles all
 * that follows, so an input without the magic is read as a recipe for a manifest instead, which is
 * then coded with no check of its sense.
 * Covers: lib/container/dir/(.*coding|attributes|carried|entry|fields|header|inherit|model)[.]c */
#include "container/dir/attributes.h"
#include "container/dir/carried.h"
#include "container/dir/dir.h"
#include "container/dir/listing.h"
#include "fuzz/harness.h"
#include "update/tree/remove.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define RECIPE_NODES 100

/* Holds "old", "outside" and, for a moment, "new". */
static char area[2048];

static const char *in_area(const char *name, vd_path *path)
{
    snprintf(path->text, sizeof path->text, "%s/%s", area, name);
    return path->text;
}

static void put_file(const char *name, uint64_t seed, size_t size)
{
    vd_path path;
    vd_buffer text = sample_text(seed, size);
    FILE *const file = fopen(in_area(name, &path), "wb");
    fuzz_require(file != NULL && (size == 0 || fwrite(text.bytes, size, 1, file) == 1));
    fuzz_require(fclose(file) == 0);
    vd_buffer_free(&text);
}

static void make_folder(const char *name)
{
    vd_path path;
    fuzz_require(mkdir(in_area(name, &path), 0755) == 0);
}

static void remove_area(void)
{
    vd_remove(AT_FDCWD, area);
}

static void make_area(void)
{
    const char *const folder = getenv("TMPDIR");
    vd_path path;
    snprintf(area, sizeof area, "%s/vdiff-fuzz.XXXXXX", folder != NULL ? folder : "/tmp");
    fuzz_require(mkdtemp(area) != NULL && atexit(remove_area) == 0);
    make_folder("outside");
    make_folder("old");
    make_folder("old/c");
    put_file("old/a", 1, 0);
    put_file("old/b", 2, 200);
    put_file("old/c/a", 3, 50);
    fuzz_require(symlink("../outside", in_area("old/d", &path)) == 0);
}

static size_t count_names(const char *name)
{
    vd_path path;
    vd_listing listing = {0};
    fuzz_require(vd_listing_read(&listing, (vd_place){AT_FDCWD, in_area(name, &path)}) == 0);
    const size_t count = listing.count;
    vd_listing_free(&listing);
    return count;
}

static const char *pick_name(vd_cursor *recipe)
{
    static const char *const names[] = {"a", "b", "c", "d", "e", "..", "../outside", "d/x"};
    return names[vd_cursor_byte(recipe) % VD_COUNT(names)];
}

static void cook_entry(vd_cursor *recipe, vd_manifest *manifest, vd_entry *entry)
{
    const uint8_t flags = vd_cursor_byte(recipe);
    entry->type = flags & 3;
    entry->aligned = flags & 4;
    entry->mode = flags & 8 ? 0 : 0755;
    if (entry->type == VD_FILE && (flags & 16))
        entry->size = vd_cursor_varint(recipe) % VD_MAX_TREE_SIZE;
    if (entry->type == VD_SYMLINK)
        fuzz_require(vd_manifest_add_text(manifest, pick_name(recipe), &entry->target) == VDIFF_OK);
}

static void cook_children(vd_cursor *recipe, vd_manifest *manifest, uint32_t parent)
{
    for (unsigned left = vd_cursor_byte(recipe) % 6;
         left > 0 && vd_node_count(manifest) < RECIPE_NODES; left--) {
        const uint32_t index = vd_node_count(manifest);
        fuzz_require(vd_manifest_add_node(manifest, parent, pick_name(recipe)) == VDIFF_OK);
        vd_node *const node = vd_node_at(manifest, index);
        cook_entry(recipe, manifest, &node->entries[VD_OLD]);
        cook_entry(recipe, manifest, &node->entries[VD_NEW]);
        const uint8_t flags = vd_cursor_byte(recipe);
        node->same = (flags & 1) && node->entries[VD_OLD].type == node->entries[VD_NEW].type;
        if (node->entries[VD_NEW].type == VD_FILE && !node->same) {
            node->origin = flags >> 1 & 3;
            node->source = (flags >> 3U) % (index + 1);
        }
        if (node->entries[VD_OLD].type == VD_FOLDER || node->entries[VD_NEW].type == VD_FOLDER)
            cook_children(recipe, manifest, index);
    }
    vd_node_at(manifest, parent)->end = vd_node_count(manifest);
}

static void cook_xattrs(vd_cursor *recipe, vd_manifest *manifest, vd_node_attributes *own)
{
    static const char *const names[] = {"security.capability", "security.ima", "user.a", "user.b"};
    own->xattrs = (uint32_t)manifest->text.size;
    for (unsigned left = vd_cursor_byte(recipe) % 4; left > 0; left--) {
        const uint8_t flags = vd_cursor_byte(recipe);
        const size_t size = vd_min_size(flags >> 3U, recipe->left);
        const vd_xattr item = {names[flags & 3], flags & 4 ? vd_cursor_take(recipe, size) : NULL,
                               size};
        vd_xattrs_put(&manifest->text, &item);
    }
    vd_buffer_put_byte(&manifest->text, 0);
}

static void cook_attributes(vd_cursor *recipe, vd_manifest *manifest)
{
    manifest->carried = vd_cursor_byte(recipe) & 15;
    fuzz_require(vd_attributes_extend(manifest) == VDIFF_OK);
    for (uint32_t index = 0; manifest->carried != 0 && index < vd_node_count(manifest); index++) {
        vd_node_attributes *const own = vd_own_attributes(manifest, index);
        const uint8_t flags = vd_cursor_byte(recipe);
        own->changed = flags & 1;
        own->set_id[VD_OLD] = flags & 2 ? VD_SET_ID_MASK : 0;
        own->set_id[VD_NEW] = flags & 4 ? VD_SET_ID_MASK : 0;
        if (flags & 8)
            own->link = vd_cursor_byte(recipe);
        if (flags & 16) {
            own->time.seconds = (int64_t)(vd_cursor_varint(recipe) >> 3) - 1000;
            own->time.nanoseconds = (uint32_t)vd_cursor_byte(recipe) << 22;
        }
        if (flags & 32)
            cook_xattrs(recipe, manifest, own);
    }
}

/* The rest of the recipe stands as the delta. */
static vd_buffer cook_patch(vdiff_context *context, vd_cursor recipe)
{
    vd_manifest manifest = {0};
    vd_tree_header header = {0};
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    header.trees[VD_OLD].size = vd_cursor_byte(&recipe);
    header.trees[VD_NEW].size = vd_cursor_byte(&recipe);
    fuzz_require(vd_manifest_add_node(&manifest, VD_NO_NODE, "") == VDIFF_OK);
    cook_children(&recipe, &manifest, 0);
    cook_attributes(&recipe, &manifest);
    fuzz_require(vd_tree_header_pack(context, &manifest, &header) == VDIFF_OK);
    fuzz_require(vd_tree_header_write(&header, &patch) == VDIFF_OK);
    vd_buffer_put(&patch.memory, recipe.bytes, recipe.left);
    vd_tree_header_free(&header);
    vd_manifest_free(&manifest);
    return patch.memory;
}

static bool is_inside(const char *path)
{
    return path[0] != '/' && strncmp(path, "../", 3) != 0 && strstr(path, "/../") == NULL;
}

static void look_at_attributes(const vdiff_entry *entry, bool *has_privileges)
{
    const char *const link = vdiff_entry_get_hard_link(entry);
    const char *name;
    const void *value;
    int64_t seconds;
    uint32_t nanoseconds;
    fuzz_require(link == NULL ||
                 (is_inside(link) && vdiff_entry_get_type(entry) == VDIFF_ENTRY_FILE));
    fuzz_require(!vdiff_entry_get_mtime(entry, &seconds, &nanoseconds) || nanoseconds < 1000000000);
    fuzz_require(vdiff_entry_get_size(entry) < VD_MAX_TREE_SIZE);
    *has_privileges |= (vdiff_entry_get_mode(entry) & VD_SET_ID_MASK) != 0;
    for (size_t cursor = 0, size;
         (name = vdiff_entry_next_xattr(entry, &cursor, &value, &size)) != NULL;)
        *has_privileges |= value != NULL && strncmp(name, "user.", 5) != 0;
}

static int look_at_change(void *user, const char *path, const vdiff_entry *old_entry,
                          const vdiff_entry *new_entry)
{
    fuzz_require(old_entry != NULL || new_entry != NULL);
    fuzz_require(is_inside(path));
    if (new_entry != NULL)
        look_at_attributes(new_entry, user);
    return 0;
}

/* Takes the patch for both links of a chain, with and without its attributes in the second. */
static void try_inheriting(vdiff_context *context, vdiff_input *patch, unsigned *carried)
{
    vd_reader reader = {0};
    vd_tree_header header = {0};
    vd_manifest earlier = {0};
    fuzz_require(vd_input_bind(patch, context, VDIFF_SUBJECT_PATCH) == VDIFF_OK &&
                 vd_reader_open(&reader, patch) == VDIFF_OK &&
                 vd_tree_header_read(context, &reader, &header) == VDIFF_OK &&
                 vd_tree_header_unpack(context, &header, &earlier) == VDIFF_OK);
    *carried = header.carried;
    for (int plain = 0; header.carried != 0 && plain < 2; plain++) {
        vd_manifest later = {0};
        fuzz_require(vd_tree_header_unpack(context, &header, &later) == VDIFF_OK);
        if (plain) {
            vd_buffer_free(&later.attributes);
            later.carried = 0;
        }
        fuzz_require(vd_carried_inherit(&later, &earlier) == VDIFF_OK);
        fuzz_require((vd_manifest_privileges(&later) & ~header.privileges) == 0);
        vd_manifest_free(&later);
    }
    vd_manifest_free(&earlier);
    vd_tree_header_free(&header);
    vd_reader_close(&reader);
}

static void try_patch(vdiff_context *context, const uint8_t *bytes, size_t size)
{
    vdiff_input *const patch = vdiff_input_from_buffer(bytes, size);
    vd_path old_path;
    vd_path new_path;
    bool has_privileges = false;
    unsigned carried = 0;
    const vdiff_status listed =
        vdiff_inspect_changes(context, patch, look_at_change, &has_privileges);
    if (listed == VDIFF_OK)
        try_inheriting(context, patch, &carried);
    const vdiff_status checked = vdiff_check_tree(context, in_area("old", &old_path), &patch, 1);
    fuzz_require(checked != VDIFF_ERROR_SYSTEM && checked != VDIFF_ERROR_MEMORY);
    if (checked == VDIFF_OK) {
        fuzz_require(listed == VDIFF_OK && !has_privileges);
        const vdiff_status applied =
            vdiff_apply_tree(context, old_path.text, &patch, 1, in_area("new", &new_path), 0);
        /* The file system may refuse an attribute. */
        fuzz_require(applied == VDIFF_OK ? vd_remove(AT_FDCWD, new_path.text) == 0
                                         : applied == VDIFF_ERROR_SYSTEM && carried != 0);
        fuzz_require(count_names(".") == 2 && count_names("outside") == 0 &&
                     count_names("old") == 4);
    }
    vdiff_input_free(patch);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (area[0] == '\0')
        make_area();
    vdiff_context *const context = vdiff_context_new();
    vdiff_set_option(context, VDIFF_OPTION_MAX_OUTPUT, VD_MIB);
    vdiff_set_option(context, VDIFF_OPTION_MEMORY, 128 * VD_MIB);
    vdiff_set_option(context, VDIFF_OPTION_THREADS, 1);
    if (vd_is_tree_magic(data, size)) {
        try_patch(context, data, size);
    } else {
        vd_buffer patch = cook_patch(context, vd_cursor_over(data, size));
        try_patch(context, patch.bytes, patch.size);
        vd_buffer_free(&patch);
    }
    vdiff_context_free(context);
    return 0;
}

static void add_seed(const char *old_name, const char *new_name, unsigned preserve)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_set_option(context, VDIFF_OPTION_PRESERVE, preserve);
    vdiff_output patch = {.kind = VD_OUTPUT_MEMORY};
    vd_path old_path;
    vd_path new_path;
    fuzz_require(vdiff_diff_trees(context, in_area(old_name, &old_path),
                                  in_area(new_name, &new_path), &patch) == VDIFF_OK);
    fuzz_add_seed(patch.memory.bytes, patch.memory.size);
    vd_buffer_free(&patch.memory);
    vdiff_context_free(context);
}

void fuzz_make_seeds(void)
{
    /* Keeps "b", and adds "e" as a copy of it. */
    static const uint8_t recipe[] = {200, 200, 2, 1, 1, 1, 1, 4, 0, 17, 100, 10};
    /* The same, with a time and two extended attributes for "b", and "e" as a hard link to it. */
    static const uint8_t attributes[] = {200, 200, 2,  1,  1, 1, 1,  4, 0, 17, 100, 10,
                                         15,  0,   50, 99, 1, 2, 14, 7, 3, 8,  1};
    fuzz_add_seed(recipe, sizeof recipe);
    fuzz_add_seed(attributes, sizeof attributes);
    make_area();
    add_seed("old", "old", 0);
    add_seed("old", "outside", 0);
    add_seed("outside", "old", 0);
    make_folder("new");
    make_folder("new/d");
    put_file("new/b", 2, 300);
    put_file("new/c", 3, 50);
    put_file("new/d/first", 4, 80);
    put_file("new/d/second", 4, 80);
    add_seed("old", "new", 0);
    add_seed("old", "new", VDIFF_PRESERVE_TIMES);
}
