#include "container/dir/inventory.h"

#include "base/hash.h"
#include "container/dir/checks.h"
#include "container/dir/listing.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define NAMES_SIZE 1600

static vdiff_status look_at(const vd_inventory *inventory, uint32_t index, vd_content *content,
                            bool *other_mode)
{
    const vd_node *const node = vd_node_at(inventory->manifest, index);
    const vd_entry *const entry = &node->entries[inventory->side];
    vd_tree *const tree = inventory->tree;
    vd_path path;
    struct stat info = {0};
    VD_TRY(vd_progress(tree->context, 0));
    content->finding = VD_MISSING;
    if (index != 0 && inventory->contents[node->parent].finding != VD_AS_LISTED)
        return VDIFF_OK;
    const int error =
        vd_tree_stat(tree, vd_manifest_path(inventory->manifest, index, &path), &info);
    if (vd_is_absence(error))
        return VDIFF_OK;
    VD_TRY(vd_tree_check(tree, "look at", path.text, error));
    bool as_listed = vd_type_of(&info) == entry->type;
    if (as_listed && entry->type == VD_SYMLINK) {
        vd_path target;
        VD_TRY(vd_tree_check(tree, "read", path.text, vd_tree_read_link(tree, path.text, &target)));
        as_listed = strcmp(target.text, vd_text_at(inventory->manifest, entry->target)) == 0;
    } else if (as_listed && entry->type == VD_FILE) {
        content->size = (uint64_t)info.st_size;
        as_listed = !vd_node_differs(node) || content->size == entry->size;
    }
    content->stamp = vd_stamp_of(&info);
    content->finding = as_listed ? VD_AS_LISTED : VD_CHANGED;
    *other_mode = entry->type != VD_SYMLINK && (info.st_mode & VD_MODE_MASK) != entry->mode;
    return VDIFF_OK;
}

static vd_type type_at(const vd_inventory *inventory, uint32_t index)
{
    return (vd_type)vd_entry_at(inventory->manifest, index, inventory->side)->type;
}

vdiff_status vd_inventory_start(vd_inventory *inventory, vd_tree *tree, const vd_manifest *manifest,
                                vd_side side)
{
    *inventory = (vd_inventory){
        .tree = tree, .manifest = manifest, .side = side, .contents = vd_contents_new(manifest)};
    if (inventory->contents == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_tree_refresh(tree);
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        bool other_mode = false;
        if (type_at(inventory, index) == VD_ABSENT)
            continue;
        VD_TRY(look_at(inventory, index, &inventory->contents[index], &other_mode));
        inventory->entries++;
        inventory->faults += inventory->contents[index].finding != VD_AS_LISTED;
        inventory->other_modes += other_mode;
    }
    return VDIFF_OK;
}

void vd_inventory_free(vd_inventory *inventory)
{
    free(inventory->contents);
    *inventory = (vd_inventory){0};
}

static vdiff_status hash_file(const vd_inventory *inventory, uint32_t index, vd_content *content)
{
    vd_path path;
    return vd_tree_hash_file(inventory->tree, vd_manifest_path(inventory->manifest, index, &path),
                             content);
}

vdiff_status vd_inventory_hash(vd_inventory *inventory)
{
    for (uint32_t index = 0; !inventory->hashed && index < vd_node_count(inventory->manifest);
         index++)
        if (type_at(inventory, index) == VD_FILE &&
            inventory->contents[index].finding == VD_AS_LISTED)
            VD_TRY(hash_file(inventory, index, &inventory->contents[index]));
    inventory->hashed = true;
    return VDIFF_OK;
}

/* Whether every fault is one that can be excused. */
static bool excuse(vd_inventory *inventory)
{
    const vd_manifest *const manifest = inventory->manifest;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        const vd_node *const node = vd_node_at(manifest, index);
        vd_content *const content = &inventory->contents[index];
        if (node->entries[VD_NEW].type == VD_FILE && !node->same && node->origin == VD_FROM_OLD &&
            inventory->contents[node->source].finding != VD_AS_LISTED)
            return false;
        if (content->finding == VD_AS_LISTED)
            continue;
        if (content->finding == VD_CHANGED || node->same)
            return false;
        content->finding = VD_EXCUSED;
        if (node->entries[VD_OLD].type == VD_FILE) {
            content->size = node->entries[VD_OLD].size;
            inventory->lacks_files = true;
        }
    }
    return true;
}

vdiff_status vd_inventory_matches(vd_inventory *inventory, const vd_identity *expected,
                                  bool *matches)
{
    const vd_manifest *const manifest = inventory->manifest;
    vd_identity found;
    *matches = false;
    if ((inventory->faults > 0 && (inventory->side != VD_OLD || !excuse(inventory))) ||
        vd_contents_size(manifest, inventory->side, inventory->contents) != expected->size)
        return VDIFF_OK;
    VD_TRY(vd_inventory_hash(inventory));
    if (inventory->lacks_files) {
        *matches = vd_check_passes(vd_checks_pass(manifest, inventory->contents));
        return VDIFF_OK;
    }
    VD_TRY(vd_contents_identify(manifest, inventory->side, inventory->contents, &found));
    *matches = vd_identities_agree(&found, expected);
    return VDIFF_OK;
}

static vdiff_status count_misspelt_in(const vd_inventory *inventory, uint32_t folder,
                                      uint32_t *count)
{
    const vd_manifest *const manifest = inventory->manifest;
    vd_listing listing = {0};
    int error = 0;
    for (uint32_t index = folder + 1; index < vd_node_at(manifest, folder)->end && error == 0;
         index = vd_node_at(manifest, index)->end) {
        const vd_node *const node = vd_node_at(manifest, index);
        vd_path path;
        if (node->entries[!inventory->side].type != VD_ABSENT ||
            inventory->contents[index].finding != VD_AS_LISTED)
            continue;
        if (listing.count == 0)
            error = vd_listing_read_in(&listing, inventory->tree,
                                       vd_manifest_path(manifest, folder, &path));
        *count += error == 0 && !vd_listing_has(&listing, vd_text_at(manifest, node->name));
    }
    vd_listing_free(&listing);
    return error == ENOMEM ? VDIFF_ERROR_MEMORY : VDIFF_OK;
}

vdiff_status vd_inventory_count_misspelt(const vd_inventory *inventory, uint32_t *count)
{
    *count = 0;
    for (uint32_t index = 0; index < vd_node_count(inventory->manifest); index++)
        if (type_at(inventory, index) == VD_FOLDER)
            VD_TRY(count_misspelt_in(inventory, index, count));
    return VDIFF_OK;
}

/* Names as many of the faults as fit, and returns how many do not. */
static uint32_t name_faults(const vd_inventory *inventory, char names[NAMES_SIZE])
{
    size_t size = 0;
    uint32_t unnamed = 0;
    for (uint32_t index = 0; index < vd_node_count(inventory->manifest); index++) {
        const uint8_t finding = inventory->contents[index].finding;
        vd_path path;
        if (finding == VD_AS_LISTED)
            continue;
        if (unnamed > 0) {
            unnamed++;
            continue;
        }
        const size_t added = (size_t)snprintf(
            names + size, NAMES_SIZE - size, "%s%s %s", size > 0 ? ", " : "",
            vd_quote_path(vd_manifest_path(inventory->manifest, index, &path)).text,
            finding == VD_CHANGED ? "has changed" : "is missing");
        if (added < NAMES_SIZE - size)
            size += added;
        else
            unnamed++;
        names[size] = '\0';
    }
    return unnamed;
}

vdiff_status vd_inventory_complain(vd_inventory *inventory)
{
    char names[NAMES_SIZE] = "";
    char others[64] = "";
    VD_TRY(vd_inventory_hash(inventory));
    const bool complete = vd_checks_find_changed(inventory->manifest, inventory->contents);
    const uint32_t unnamed = name_faults(inventory, names);
    if (unnamed > 0)
        (void)snprintf(others, sizeof others, ", and %s%" PRIu32 " more",
                       complete ? "" : "at least ", unnamed);
    else if (!complete && names[0] != '\0')
        (void)snprintf(others, sizeof others, ", and perhaps more");
    return vd_fail(inventory->tree->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                   "not the tree that the patch is for: %s%s; use an unmodified copy of the old "
                   "version",
                   names[0] != '\0' ? names : "the contents of its files differ", others);
}

static vdiff_status confirm_entry(const vd_inventory *inventory, uint32_t index, bool *unchanged)
{
    vd_content *const then = &inventory->contents[index];
    vd_content now = {0};
    bool other_mode;
    VD_TRY(look_at(inventory, index, &now, &other_mode));
    *unchanged = then->finding == VD_AS_LISTED && now.finding == VD_AS_LISTED &&
                 now.stamp.state == then->stamp.state;
    if (!*unchanged || memcmp(&now.stamp, &then->stamp, sizeof now.stamp) == 0)
        return VDIFF_OK;
    /* This may be just a new hard link, or a write whose time was set back. */
    then->touched = true;
    then->stamp = now.stamp;
    if (type_at(inventory, index) == VD_FILE && inventory->hashed) {
        VD_TRY(hash_file(inventory, index, &now));
        *unchanged = memcmp(now.digest, then->digest, sizeof now.digest) == 0;
    }
    return VDIFF_OK;
}

vdiff_status vd_inventory_confirm(const vd_inventory *inventory)
{
    vd_tree_refresh(inventory->tree);
    for (uint32_t index = 0; index < vd_node_count(inventory->manifest); index++) {
        bool unchanged;
        vd_path path;
        if (type_at(inventory, index) == VD_ABSENT ||
            inventory->contents[index].finding == VD_EXCUSED)
            continue;
        VD_TRY(confirm_entry(inventory, index, &unchanged));
        if (!unchanged)
            return vd_tree_changed(inventory->tree,
                                   vd_manifest_path(inventory->manifest, index, &path));
    }
    return VDIFF_OK;
}
