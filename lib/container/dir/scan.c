#include "container/dir/scan.h"

#include "container/dir/exclude.h"
#include "container/dir/listing.h"

typedef struct scanner {
    vd_tree *trees;
    const vd_options *options;
    const struct stat *left_out;
    vd_manifest *manifest;
    vd_path path;
    vd_path targets[2];
} scanner;

static vdiff_status check_room(scanner *self, vd_side side, uint32_t folder, vdiff_status status)
{
    if (status != VDIFF_ERROR_LIMIT)
        return status;
    return vd_fail(self->trees[side].context, status, self->trees[side].subject,
                   "something in %s is over a limit: a directory patch holds %d paths, %d levels, "
                   "names of %d bytes and paths of %d; diff a tar of the tree instead",
                   vd_quote_path(vd_manifest_path(self->manifest, folder, &self->path)).text,
                   VD_MAX_NODES, VD_MAX_DEPTH, VD_MAX_NAME, VD_MAX_PATH);
}

static const char *special_kind(const struct stat *info)
{
    if (S_ISFIFO(info->st_mode))
        return "FIFO";
    return S_ISSOCK(info->st_mode) ? "socket" : "device";
}

/* Fills in what one tree has at self->path. */
static vdiff_status describe(scanner *self, vd_side side, vd_entry *entry)
{
    vd_tree *const tree = &self->trees[side];
    const char *const path = self->path.text;
    struct stat info = {0};
    VD_TRY(vd_tree_check(tree, "look at", path, vd_tree_stat(tree, path, &info)));
    if (self->left_out != NULL && vd_same_inode(&info, self->left_out))
        return VDIFF_OK;
    entry->type = (uint8_t)vd_type_of(&info);
    if (entry->type == VD_ABSENT)
        return vd_fail_with_remedy(tree->context, VDIFF_ERROR_UNSUPPORTED, tree->subject,
                                   VDIFF_REMEDY_EXCLUDE,
                                   "%s is a %s, which a patch cannot hold; leave it out",
                                   vd_quote_path(path).text, special_kind(&info));
    if (entry->type == VD_SYMLINK)
        return vd_tree_check(tree, "read", path,
                             vd_tree_read_link(tree, path, &self->targets[side]));
    entry->mode = (uint16_t)(info.st_mode & VD_MODE_MASK);
    entry->size = entry->type == VD_FILE ? (uint64_t)info.st_size : 0;
    return VDIFF_OK;
}

static vdiff_status keep_targets(scanner *self, vd_node *node)
{
    vd_entry *const before = &node->entries[VD_OLD];
    vd_entry *const after = &node->entries[VD_NEW];
    if (before->type == VD_SYMLINK)
        VD_TRY(vd_manifest_add_text(self->manifest, self->targets[VD_OLD].text, &before->target));
    if (after->type != VD_SYMLINK)
        return VDIFF_OK;
    after->target = before->target;
    node->same = before->type == VD_SYMLINK &&
                 strcmp(self->targets[VD_OLD].text, self->targets[VD_NEW].text) == 0;
    return node->same
               ? VDIFF_OK
               : vd_manifest_add_text(self->manifest, self->targets[VD_NEW].text, &after->target);
}

static vdiff_status scan_folder(scanner *self, uint32_t folder, unsigned depth);

static vdiff_status scan_path(scanner *self, uint32_t parent, const char *name,
                              const bool present[2], unsigned depth)
{
    vd_manifest *const manifest = self->manifest;
    const uint32_t index = vd_node_count(manifest);
    const vd_side blamed = present[VD_NEW] ? VD_NEW : VD_OLD;
    VD_TRY(vd_progress(self->trees->context, 0));
    VD_TRY(check_room(self, blamed, parent,
                      depth > VD_MAX_DEPTH ? VDIFF_ERROR_LIMIT
                                           : vd_manifest_add_node(manifest, parent, name)));
    vd_node *const node = vd_node_at(manifest, index);
    vd_manifest_path(manifest, index, &self->path);
    const bool excluded = index != 0 && vd_is_excluded(self->options, self->path.text);
    for (vd_side side = VD_OLD; side <= VD_NEW; side++)
        if (present[side] && !excluded)
            VD_TRY(describe(self, side, &node->entries[side]));
    const uint8_t before = node->entries[VD_OLD].type;
    const uint8_t after = node->entries[VD_NEW].type;
    if (before == VD_ABSENT && after == VD_ABSENT) {
        manifest->text.size = node->name;
        manifest->nodes.size -= sizeof *node;
        return VDIFF_OK;
    }
    node->same = before == VD_FOLDER && after == VD_FOLDER;
    VD_TRY(check_room(self, blamed, index, keep_targets(self, node)));
    return before == VD_FOLDER || after == VD_FOLDER ? scan_folder(self, index, depth) : VDIFF_OK;
}

static vdiff_status merge_listings(scanner *self, uint32_t folder, const vd_listing listings[2],
                                   unsigned depth)
{
    size_t next[2] = {0, 0};
    for (;;) {
        bool present[2] = {next[VD_OLD] < listings[VD_OLD].count,
                           next[VD_NEW] < listings[VD_NEW].count};
        if (!present[VD_OLD] && !present[VD_NEW])
            return VDIFF_OK;
        if (present[VD_OLD] && present[VD_NEW]) {
            const int order =
                strcmp(listings[VD_OLD].names[next[VD_OLD]], listings[VD_NEW].names[next[VD_NEW]]);
            present[VD_OLD] = order <= 0;
            present[VD_NEW] = order >= 0;
        }
        const vd_side side = present[VD_OLD] ? VD_OLD : VD_NEW;
        VD_TRY(scan_path(self, folder, listings[side].names[next[side]], present, depth + 1));
        next[VD_OLD] += present[VD_OLD];
        next[VD_NEW] += present[VD_NEW];
    }
}

static vdiff_status scan_folder(scanner *self, uint32_t folder, unsigned depth)
{
    vd_listing listings[2] = {{0}, {0}};
    vdiff_status status = VDIFF_OK;
    for (vd_side side = VD_OLD; status == VDIFF_OK && side <= VD_NEW; side++)
        if (vd_entry_at(self->manifest, folder, side)->type == VD_FOLDER)
            status = vd_tree_list(&self->trees[side], self->path.text, &listings[side]);
    if (status == VDIFF_OK)
        status = merge_listings(self, folder, listings, depth);
    vd_node_at(self->manifest, folder)->end = vd_node_count(self->manifest);
    vd_listing_free(&listings[VD_OLD]);
    vd_listing_free(&listings[VD_NEW]);
    return status;
}

vdiff_status vd_scan(vd_tree trees[2], const vd_options *options, const struct stat *left_out,
                     vd_manifest *manifest)
{
    static const bool both[2] = {true, true};
    scanner self = {.trees = trees, .options = options, .left_out = left_out, .manifest = manifest};
    return scan_path(&self, VD_NO_NODE, "", both, 0);
}
