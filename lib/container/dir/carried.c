#include "container/dir/carried.h"

#include "container/dir/attributes.h"
#include "container/dir/inodes.h"
#include "os/inode.h"

#include <stdio.h>
#include <stdlib.h>

#define ALL_MODE_BITS (VD_MODE_MASK | VD_SET_ID_MASK)
#define OWNER_ACCESS (S_IRUSR | S_IWUSR)

vdiff_status vd_carried_permit(vdiff_context *context, const vd_options *options,
                               const vd_tree_header *header)
{
    const unsigned lacking = header->privileges & ~options->preserve;
    const bool set_id = (lacking & VDIFF_PRESERVE_SETUID) != 0;
    const bool xattrs = (lacking & VDIFF_PRESERVE_XATTRS) != 0;
    if (lacking == 0)
        return VDIFF_OK;
    return vd_fail_with_remedy(
        context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH, VDIFF_REMEDY_PRESERVE,
        "it sets %s%s%s; if you trust it, preserve %s%s%s", set_id ? "setuid or setgid bits" : "",
        set_id && xattrs ? " and " : "", xattrs ? "privileged extended attributes" : "",
        set_id ? "setuid" : "", set_id && xattrs ? "," : "", xattrs ? "xattrs" : "");
}

uint32_t vd_carried_link(const vd_manifest *manifest, uint32_t index)
{
    const uint32_t link = manifest->carried != 0 ? vd_own_attributes(manifest, index)->link : 0;
    return link != 0 ? link : VD_NO_NODE;
}

/* ---- What an entry has ---- */

static mode_t wanted_mode(const vd_node_attributes *wanted, const struct stat *info)
{
    return (info->st_mode & ALL_MODE_BITS & ~(mode_t)wanted->set_id[VD_OLD]) |
           wanted->set_id[VD_NEW];
}

static bool has_mode(const struct stat *info, mode_t mode)
{
    return (info->st_mode & ALL_MODE_BITS) == mode;
}

static bool has_time(const vd_node_attributes *wanted, const struct stat *info)
{
    return !wanted->has_time ||
           vd_times_equal(wanted->time,
                          (vd_time){info->st_mtim.tv_sec, (uint32_t)info->st_mtim.tv_nsec});
}

/* `room` holds VD_XATTR_ROOM bytes. */
static bool has_xattr(int fd, const vd_xattr *item, uint8_t *room)
{
    size_t size;
    const int error = vd_inode_get_xattr(fd, item->name, room, VD_XATTR_ROOM, &size);
    if (item->value == NULL)
        return error != 0;
    return error == 0 && size == item->size && memcmp(room, item->value, size) == 0;
}

static bool has_xattrs(vd_tree *tree, const char *path, const uint8_t *list, uint8_t *room)
{
    int fd;
    if (*list == 0)
        return true;
    bool has_all = vd_tree_open_entry(tree, path, O_RDONLY, &fd) == 0;
    for (vd_xattr item; has_all && vd_xattrs_next(&list, &item);)
        has_all = has_xattr(fd, &item, room);
    vd_file_close(fd);
    return has_all;
}

/* ---- Comparing a tree ---- */

typedef struct comparison {
    vd_tree *tree;
    const vd_manifest *manifest;
    bool *differs;
    uint8_t *room;
    vd_buffer inodes;
} comparison;

/* What cannot be looked at counts as different, which at worst costs a copy. */
static bool entry_agrees(comparison *self, uint32_t index)
{
    const vd_manifest *const manifest = self->manifest;
    const vd_node_attributes *const wanted = vd_attributes_of(manifest, index);
    vd_path path;
    struct stat info = {0};
    if (vd_tree_stat(self->tree, vd_manifest_path(manifest, index, &path), &info) != 0 ||
        vd_type_of(&info) != vd_entry_at(manifest, index, VD_NEW)->type)
        return false;
    if ((manifest->carried & VDIFF_PRESERVE_LINKS) != 0)
        vd_inodes_add(&self->inodes, &info, index);
    const uint32_t link = vd_carried_link(manifest, index);
    if (link != VD_NO_NODE)
        return !self->differs[link];
    return has_time(wanted, &info) && has_mode(&info, wanted_mode(wanted, &info)) &&
           has_xattrs(self->tree, path.text, vd_xattrs_of(manifest, index), self->room);
}

static vdiff_status compare(comparison *self, uint32_t *count)
{
    const uint32_t node_count = vd_node_count(self->manifest);
    for (uint32_t index = 0; index < node_count; index++) {
        VD_TRY(vd_progress(self->tree->context, 0));
        self->differs[index] = vd_entry_at(self->manifest, index, VD_NEW)->type != VD_ABSENT &&
                               !entry_agrees(self, index);
    }
    uint32_t *links;
    VD_TRY(vd_inodes_find_links(&self->inodes, node_count, &links));
    for (uint32_t index = 0; index < node_count; index++) {
        if (links[index] != vd_own_attributes(self->manifest, index)->link)
            self->differs[index] = true;
        *count += self->differs[index];
    }
    free(links);
    return VDIFF_OK;
}

vdiff_status vd_carried_compare(vd_tree *tree, const vd_manifest *manifest, bool **differs,
                                uint32_t *count)
{
    *count = 0;
    if (differs != NULL)
        *differs = NULL;
    if (manifest->carried == 0)
        return VDIFF_OK;
    comparison self = {.tree = tree,
                       .manifest = manifest,
                       .differs = calloc(vd_node_count(manifest), sizeof(bool)),
                       .room = malloc(VD_XATTR_ROOM)};
    const vdiff_status status =
        self.differs != NULL && self.room != NULL ? compare(&self, count) : VDIFF_ERROR_MEMORY;
    if (status == VDIFF_OK && differs != NULL)
        *differs = self.differs;
    else
        free(self.differs);
    free(self.room);
    vd_buffer_free(&self.inodes);
    return status;
}

/* ---- Setting an entry ---- */

/* Only root can write the attributes of a read-only entry. The caller puts the mode back. */
static int put_xattr(int fd, const vd_xattr *item, mode_t mode)
{
    for (bool tried = false;; tried = true) {
        const int error = item->value != NULL
                              ? vd_inode_set_xattr(fd, item->name, item->value, item->size)
                              : vd_inode_remove_xattr(fd, item->name);
        if (error != EACCES || tried || vd_inode_set_mode(fd, mode | OWNER_ACCESS) != 0)
            return error;
    }
}

static vdiff_status set_xattrs(vd_tree *tree, const char *path, int fd, const uint8_t *list,
                               mode_t mode)
{
    if (*list == 0)
        return VDIFF_OK;
    uint8_t *const room = malloc(VD_XATTR_ROOM);
    if (room == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_xattr item = {"", NULL, 0};
    int error = 0;
    while (error == 0 && vd_xattrs_next(&list, &item))
        if (!has_xattr(fd, &item, room))
            error = put_xattr(fd, &item, mode);
    free(room);
    char action[VD_MAX_NAME + 32];
    (void)snprintf(action, sizeof action, "set the attribute %s of", item.name);
    return vd_tree_check(tree, action, path, error);
}

/* The system drops a bit that the user may not set, and calls that a success. */
static int set_mode(int fd, mode_t mode)
{
    struct stat info;
    int error = vd_file_stat(fd, &info);
    if (error != 0 || has_mode(&info, mode))
        return error;
    if ((error = vd_inode_set_mode(fd, mode)) != 0 || (error = vd_file_stat(fd, &info)) != 0)
        return error;
    return has_mode(&info, mode) ? 0 : EPERM;
}

/* Opens even an entry whose mode forbids its owner to read it. The caller puts the mode back. */
static int open_own(vd_tree *tree, const char *path, const struct stat *info, int *fd)
{
    vd_place place;
    const int error = vd_tree_open_entry(tree, path, O_RDONLY, fd);
    if (error != EACCES || vd_tree_locate(tree, path, &place) != 0 ||
        vd_place_set_mode(place, (info->st_mode & ALL_MODE_BITS) | OWNER_ACCESS) != 0)
        return error;
    return vd_tree_open_entry(tree, path, O_RDONLY, fd);
}

/* The mode comes after the extended attributes, since an ACL among them overwrites it. */
static vdiff_status set_access(vd_tree *tree, const char *path, const struct stat *info,
                               const uint8_t *list, mode_t mode)
{
    int fd;
    struct stat opened;
    VD_TRY(vd_tree_check(tree, "open", path, open_own(tree, path, info, &fd)));
    if (vd_file_stat(fd, &opened) != 0 || !vd_same_inode(info, &opened)) {
        vd_file_close(fd);
        return vd_tree_changed(tree, path);
    }
    const mode_t before = info->st_mode & ALL_MODE_BITS;
    const vdiff_status status = set_xattrs(tree, path, fd, list, before);
    const int error = set_mode(fd, status == VDIFF_OK ? mode : before);
    vd_file_close(fd);
    return status != VDIFF_OK ? status : vd_tree_check(tree, "set the mode of", path, error);
}

static int set_time(vd_tree *tree, const char *path, vd_time time)
{
    const struct timespec modified = {.tv_sec = (time_t)time.seconds,
                                      .tv_nsec = (long)time.nanoseconds};
    if (modified.tv_sec != time.seconds)
        return EOVERFLOW;
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    return error != 0 ? error : vd_place_set_time(place, modified);
}

vdiff_status vd_carried_set_at(vd_tree *tree, const char *path, const vd_manifest *manifest,
                               uint32_t index)
{
    const uint8_t type = vd_entry_at(manifest, index, VD_NEW)->type;
    if (manifest->carried == 0 || type == VD_ABSENT)
        return VDIFF_OK;
    const vd_node_attributes *const wanted = vd_attributes_of(manifest, index);
    const uint8_t *const list = vd_xattrs_of(manifest, index);
    struct stat info = {0};
    VD_TRY(vd_tree_check(tree, "look at", path, vd_tree_stat(tree, path, &info)));
    if (vd_type_of(&info) != type)
        return vd_tree_changed(tree, path);
    const mode_t mode = wanted_mode(wanted, &info);
    if (*list != 0 || !has_mode(&info, mode))
        VD_TRY(set_access(tree, path, &info, list, mode));
    const int error = has_time(wanted, &info) ? 0 : set_time(tree, path, wanted->time);
    /* Not every file system keeps times for symlinks, and nothing depends on them. */
    if (type == VD_SYMLINK && (error == ENOTSUP || error == ENOSYS))
        return VDIFF_OK;
    return vd_tree_check(tree, "set the time of", path, error);
}

vdiff_status vd_carried_set(vd_tree *tree, const vd_manifest *manifest, uint32_t index)
{
    vd_path path;
    return manifest->carried == 0
               ? VDIFF_OK
               : vd_carried_set_at(tree, vd_manifest_path(manifest, index, &path), manifest, index);
}
