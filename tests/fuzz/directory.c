/* Directory patches, applied to one fixed tree. Changing a byte of a coded manifest scrambles all
 * that follows, so an input without the magic is read as a recipe for a manifest instead, which is
 * then coded with no check of its sense.
 * Covers: lib/dir/coding.c lib/dir/fields.c lib/dir/model.c lib/dir/header.c lib/dir/build.c */
#include "container/dir/header.h"
#include "container/dir/listing.h"
#include "format/format.h"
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
    fuzz_require(vd_tree_header_pack(context, &manifest, &header) == VDIFF_OK);
    fuzz_require(vd_tree_header_write(&header, &patch) == VDIFF_OK);
    vd_buffer_put(&patch.memory, recipe.bytes, recipe.left);
    vd_tree_header_free(&header);
    vd_manifest_free(&manifest);
    return patch.memory;
}

static int look_at_change(void *user, const char *path, const vdiff_entry *old_entry,
                          const vdiff_entry *new_entry)
{
    (void)user;
    fuzz_require(old_entry != NULL || new_entry != NULL);
    fuzz_require(path[0] != '/' && strncmp(path, "../", 3) != 0 && strstr(path, "/../") == NULL);
    fuzz_require(new_entry == NULL || (vdiff_entry_get_mode(new_entry) & 06000) == 0);
    return 0;
}

static void try_patch(vdiff_context *context, const uint8_t *bytes, size_t size)
{
    vdiff_input *const patch = vdiff_input_from_buffer(bytes, size);
    vd_path old_path;
    vd_path new_path;
    const vdiff_status listed = vdiff_inspect_changes(context, patch, look_at_change, NULL);
    const vdiff_status checked = vdiff_check_tree(context, in_area("old", &old_path), &patch, 1);
    fuzz_require(checked != VDIFF_ERROR_SYSTEM && checked != VDIFF_ERROR_MEMORY);
    if (checked == VDIFF_OK) {
        fuzz_require(listed == VDIFF_OK);
        fuzz_require(vdiff_apply_tree(context, old_path.text, &patch, 1, in_area("new", &new_path),
                                      0) == VDIFF_OK);
        fuzz_require(vd_remove(AT_FDCWD, new_path.text) == 0);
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

static void add_seed(const char *old_name, const char *new_name)
{
    vdiff_context *const context = vdiff_context_new();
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
    fuzz_add_seed(recipe, sizeof recipe);
    make_area();
    add_seed("old", "old");
    add_seed("old", "outside");
    add_seed("outside", "old");
    make_folder("new");
    make_folder("new/d");
    put_file("new/b", 2, 300);
    put_file("new/c", 3, 50);
    put_file("new/d/first", 4, 80);
    put_file("new/d/second", 4, 80);
    add_seed("old", "new");
}
