#include "update/tree/finish.h"

#include "base/hash.h"
#include "container/dir/carried.h"

#include <stdlib.h>

#define GROUP_AND_OTHERS (S_IRWXG | S_IRWXO)

static void match_children(const vd_finisher *self, uint32_t folder)
{
    const vd_manifest *const manifest = self->manifest;
    vd_children live = vd_children_of(self->live->manifest, self->live_nodes[folder]);
    for (uint32_t index = folder + 1; index < vd_node_at(manifest, folder)->end;
         index = vd_node_at(manifest, index)->end)
        self->live_nodes[index] = vd_children_find(
            &live, vd_text_at(manifest, vd_node_at(manifest, index)->name), VD_OLD);
}

vdiff_status vd_finisher_open(vd_finisher *finisher)
{
    const vd_inventory *const live = finisher->live;
    if (live == NULL)
        return VDIFF_OK;
    finisher->copied = calloc(vd_node_count(live->manifest), sizeof *finisher->copied);
    if (finisher->copied == NULL)
        return VDIFF_ERROR_MEMORY;
    if (live->manifest == finisher->manifest)
        return VDIFF_OK;
    finisher->live_nodes = calloc(vd_node_count(finisher->manifest), sizeof *finisher->live_nodes);
    if (finisher->live_nodes == NULL)
        return VDIFF_ERROR_MEMORY;
    for (uint32_t index = 0; index < vd_node_count(finisher->manifest); index++)
        match_children(finisher, index);
    return VDIFF_OK;
}

void vd_finisher_close(vd_finisher *finisher)
{
    free(finisher->live_nodes);
    free(finisher->copied);
    vd_attributes_free(&finisher->attributes);
    *finisher = (vd_finisher){0};
}

/* The node of the live manifest that has this one's path and type, or VD_NO_NODE. */
static uint32_t live_node_of(const vd_finisher *self, uint32_t index)
{
    const uint32_t node = self->live_nodes != NULL ? self->live_nodes[index] : index;
    return node != VD_NO_NODE && self->live->contents[node].finding == VD_AS_LISTED &&
                   vd_entry_at(self->live->manifest, node, VD_OLD)->type ==
                       vd_entry_at(self->manifest, index, VD_NEW)->type
               ? node
               : VD_NO_NODE;
}

/* A symlink gives -1 where it cannot be opened. */
static int open_entry(vd_place place, vd_type type, int *fd)
{
    if (type != VD_SYMLINK)
        return vd_place_open(place, type == VD_FOLDER ? O_RDONLY | O_DIRECTORY : O_RDONLY, 0, fd);
    const int error = vd_place_open_symlink(place, fd);
    return error == ENOSYS ? 0 : error;
}

/* Reads the attributes of the live entry, if there is one of that type. */
static vdiff_status read_live(vd_finisher *self, const char *path, vd_type type, bool *found)
{
    vd_tree *const tree = self->live->tree;
    struct stat info = {0};
    vd_place place;
    int fd = -1;
    int error = vd_tree_locate(tree, path, &place);
    if (error == 0)
        error = vd_place_stat(place, &info);
    *found = error == 0 && vd_type_of(&info) == type;
    vd_attributes_free(&self->attributes);
    self->attributes = (vd_attributes){.user = info.st_uid, .group = info.st_gid};
    if (*found && (error = open_entry(place, type, &fd)) == 0 && fd >= 0)
        error = vd_attributes_read(&self->attributes, fd);
    (void)vd_file_close(fd);
    *found = *found && error == 0;
    if (error == ENOMEM)
        return VDIFF_ERROR_MEMORY;
    return vd_is_absence(error) ? VDIFF_OK : vd_tree_check(tree, "look at", path, error);
}

static vd_recipient *address(vd_finisher *self, const vd_quoted *path, int fd, vd_owner_rule rule)
{
    const vd_tree *const tree = self->syncer.tree;
    vd_recipient *const recipient = &self->recipient;
    recipient->context = tree->context;
    recipient->subject = tree->subject;
    recipient->quoted_path = path->text;
    recipient->fd = fd;
    recipient->owner_rule = rule;
    return recipient;
}

vdiff_status vd_finish_prepare(vd_finisher *finisher, const char *path, vd_type type, int fd)
{
    bool found = false;
    if (finisher->live != NULL)
        VD_TRY(read_live(finisher, path, type, &found));
    if (!found)
        return VDIFF_OK;
    const vd_quoted quoted = vd_quote_path(path);
    vd_recipient *const recipient = address(finisher, &quoted, fd, VD_OWNER_WANTED);
    vdiff_status status = vd_attributes_prepare(recipient, &finisher->attributes);
    if (status == VDIFF_OK && type == VD_FOLDER)
        status = vd_attributes_hand_down(recipient, &finisher->attributes);
    recipient->quoted_path = NULL;
    return status;
}

/* NEW's mode, but not for the group or for others where they have been denied what OLD allows. */
static mode_t no_looser(mode_t before, mode_t present, mode_t after)
{
    static const mode_t classes[] = {S_IRWXG, S_IRWXO};
    const mode_t withheld = before & ~present & (S_IRGRP | S_IWGRP | S_IROTH | S_IWOTH);
    for (size_t i = 0; i < VD_COUNT(classes); i++)
        if ((withheld & classes[i]) != 0)
            after &= present | ~classes[i];
    return after | (present & ~before & S_ISVTX);
}

/* Of an entry whose live attributes have been read. An unknown folder keeps its mode. With an ACL
 * the group's bits limit every user that it names, so only the bits that the patch changes are
 * changed. */
static mode_t mode_over(const vd_finisher *self, uint32_t index)
{
    const mode_t present = self->attributes.mode;
    const mode_t kept = present & ~(mode_t)VD_MODE_MASK;
    const mode_t after = vd_entry_at(self->manifest, index, VD_NEW)->mode;
    const uint32_t node = live_node_of(self, index);
    vd_xattr_view acl;
    if (node == VD_NO_NODE)
        return S_ISDIR(present) ? present : kept | after;
    const mode_t before = vd_entry_at(self->live->manifest, node, VD_OLD)->mode;
    if (vd_attributes_find(&self->attributes, VD_ACCESS_ACL, &acl))
        return (present & ~(before ^ after)) | (after & ~before);
    return kept | no_looser(before, present, after);
}

vdiff_status vd_finish_find_mode(vd_finisher *finisher, uint32_t index, mode_t *present,
                                 mode_t *wanted)
{
    vd_path path;
    bool found;
    VD_TRY(read_live(finisher, vd_manifest_path(finisher->manifest, index, &path),
                     (vd_type)vd_entry_at(finisher->manifest, index, VD_NEW)->type, &found));
    *present = finisher->attributes.mode & VD_MODE_MASK;
    *wanted = mode_over(finisher, index) & VD_MODE_MASK;
    return VDIFF_OK;
}

/* Never 0. The rest of the attributes is in the stamp. */
static uint32_t checksum_of(const vd_attributes *attributes)
{
    return vd_checksum(attributes->xattrs.bytes, attributes->xattrs.size,
                       vd_checksum(&attributes->flags, sizeof attributes->flags, 0)) |
           1;
}

/* Returns whether the group or others lose what they had been allowed beyond OLD's mode. */
static bool take_over(vd_finisher *self, uint32_t index)
{
    const uint32_t node = live_node_of(self, index);
    const mode_t present = self->attributes.mode;
    self->attributes.mode = mode_over(self, index);
    if (node == VD_NO_NODE)
        return false;
    self->copied[node] = checksum_of(&self->attributes);
    const mode_t granted = present & ~(mode_t)vd_entry_at(self->live->manifest, node, VD_OLD)->mode;
    return (granted & ~self->attributes.mode & GROUP_AND_OTHERS) != 0;
}

static void warn_of_stricter_mode(vd_finisher *self, const vd_quoted *path)
{
    if (self->has_tightened || self->recipient.ignores_modes)
        return;
    self->has_tightened = true;
    vd_notice(
        self->live->tree->context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
        "%s, and perhaps more, had been given a looser mode, and now has the new version's %03o",
        path->text, self->attributes.mode & VD_MODE_MASK);
}

static vdiff_status stat_nearest(const vd_finisher *self, uint32_t index, struct stat *nearest)
{
    for (;; index = vd_node_at(self->manifest, index)->parent) {
        vd_path path;
        vd_tree *const tree = self->live->tree;
        const int error =
            vd_tree_stat(tree, vd_manifest_path(self->manifest, index, &path), nearest);
        if (index == 0 || !vd_is_absence(error))
            return vd_tree_check(tree, "look at", path.text, error);
    }
}

static vdiff_status choose_for_added(vd_finisher *self, uint32_t index, const char *path, int fd)
{
    const vd_entry *const entry = vd_entry_at(self->manifest, index, VD_NEW);
    vd_attributes *const attributes = &self->attributes;
    struct stat nearest = {0};
    if (entry->type != VD_SYMLINK)
        VD_TRY(
            vd_tree_check(self->syncer.tree, "look at", path, vd_attributes_read(attributes, fd)));
    attributes->mode = (attributes->mode & S_IFMT) | entry->mode;
    if (self->live == NULL)
        return VDIFF_OK;
    VD_TRY(stat_nearest(self, index, &nearest));
    attributes->user = nearest.st_uid;
    attributes->group = nearest.st_gid;
    /* On a folder, setgid only shares its group with new files. */
    if (entry->type == VD_FOLDER && S_ISDIR(nearest.st_mode))
        attributes->mode |= nearest.st_mode & S_ISGID;
    return VDIFF_OK;
}

static vdiff_status give(vd_finisher *self, uint32_t index, vd_place place, int fd)
{
    const vd_type type = (vd_type)vd_entry_at(self->manifest, index, VD_NEW)->type;
    vd_path path;
    const vd_quoted quoted = vd_quote_path(vd_manifest_path(self->manifest, index, &path));
    bool found = false;
    if (self->live != NULL)
        VD_TRY(read_live(self, path.text, type, &found));
    else if (type == VD_SYMLINK)
        return VDIFF_OK;
    if (!found)
        VD_TRY(choose_for_added(self, index, path.text, fd));
    const bool tightens = found && type != VD_SYMLINK && take_over(self, index);
    vd_recipient *const recipient =
        address(self, &quoted, fd, found ? VD_OWNER_WANTED : VD_OWNER_OPTIONAL);
    const vdiff_status status =
        type == VD_SYMLINK ? vd_attributes_give_symlink(recipient, place, &self->attributes)
                           : vd_attributes_give(recipient, &self->attributes);
    recipient->quoted_path = NULL;
    if (tightens)
        warn_of_stricter_mode(self, &quoted);
    return status;
}

vdiff_status vd_finish_entry(vd_finisher *finisher, uint32_t index, const char *path)
{
    vd_tree *const tree = finisher->syncer.tree;
    const vd_type type = (vd_type)vd_entry_at(finisher->manifest, index, VD_NEW)->type;
    vd_place place;
    int fd;
    VD_TRY(vd_progress(tree->context, 0));
    VD_TRY(vd_tree_check(tree, "open", path, vd_tree_locate(tree, path, &place)));
    VD_TRY(vd_tree_check(tree, "open", path, open_entry(place, type, &fd)));
    vdiff_status status = give(finisher, index, place, fd);
    if (status == VDIFF_OK)
        status = vd_carried_set_at(tree, path, finisher->manifest, index);
    if (status == VDIFF_OK && type != VD_SYMLINK)
        status = vd_syncer_add(&finisher->syncer, path, fd);
    (void)vd_file_close(fd);
    return status;
}

vdiff_status vd_finish_confirm(vd_finisher *finisher)
{
    const vd_inventory *const live = finisher->live;
    VD_TRY(vd_inventory_confirm(live));
    for (uint32_t node = 0; node < vd_node_count(live->manifest); node++) {
        const vd_content *const content = &live->contents[node];
        vd_path path;
        bool found;
        if (finisher->copied[node] == 0 || !content->touched || content->finding != VD_AS_LISTED)
            continue;
        VD_TRY(read_live(finisher, vd_manifest_path(live->manifest, node, &path),
                         (vd_type)vd_entry_at(live->manifest, node, VD_OLD)->type, &found));
        if (!found || checksum_of(&finisher->attributes) != finisher->copied[node])
            return vd_tree_changed(live->tree, path.text);
    }
    return VDIFF_OK;
}
