#include "update/tree/keep.h"

#include "container/dir/listing.h"
#include "update/tree/finish.h"
#include "update/tree/writer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

typedef enum purpose {
    CHECKING,
    CARRYING,
    CATCHING_UP
} purpose;

typedef struct keeper {
    const vd_keeping *keeping;
    purpose purpose;
    vd_tree *from;
    vd_tree *to;
    dev_t device;
    vd_path path;
} keeper;

/* Something on the disk, at the keeper's path. */
typedef struct spot {
    struct stat info;
    uint32_t known;  /* its node in the first manifest, or VD_NO_NODE */
    uint32_t wanted; /* its node in the last */
    bool blocked;    /* the new tree has a file or symlink at this path or above it */
    unsigned depth;
} spot;

static vdiff_status refuse(const keeper *self, const char *reason)
{
    return vd_fail(self->from->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD, "%s %s",
                   vd_quote_path(self->path.text).text, reason);
}

static vdiff_status refuse_mount(const keeper *self)
{
    return refuse(self, "is on a mount of its own, which cannot move to a new tree; unmount it");
}

/* For when it belongs to someone else, or the file system has no hard links. */
static vdiff_status copy_unknown(keeper *self, const struct stat *info)
{
    const char *const path = self->path.text;
    if (S_ISLNK(info->st_mode)) {
        vd_path target;
        VD_TRY(
            vd_tree_check(self->from, "read", path, vd_tree_read_link(self->from, path, &target)));
        return vd_tree_check(self->to, "create", path,
                             vd_tree_make_symlink(self->to, path, target.text));
    }
    vd_content content;
    const struct timespec times[2] = {info->st_atim, info->st_mtim};
    VD_TRY(vd_copy_file(self->from, path, (uint64_t)info->st_size, self->to, path, &content));
    return vd_finish_entry(self->to, path, info->st_mode & VD_MODE_MASK, info, times, true);
}

static vdiff_status carry_unknown(keeper *self, const struct stat *info)
{
    const int error = vd_tree_link(self->from, self->to, self->path.text);
    if (error == 0 || error == ENOENT)
        return VDIFF_OK;
    if (error == EXDEV)
        return refuse_mount(self);
    if ((error == EPERM || error == EMLINK || error == ENOTSUP) && vd_type_of(info) != VD_ABSENT)
        return copy_unknown(self, info);
    return vd_tree_check(self->from, "keep", self->path.text, error);
}

static bool is_later(const struct timespec *a, const struct timespec *b)
{
    return a->tv_sec != b->tv_sec ? a->tv_sec > b->tv_sec : a->tv_nsec > b->tv_nsec;
}

/* Whether it moved the entry, which the new tree lacked or had an earlier state of. */
static bool move_if_fresh(keeper *self, const struct stat *info)
{
    const char *const path = self->path.text;
    struct stat there = {0};
    vd_place source;
    vd_place place;
    const int error = vd_tree_stat(self->to, path, &there);
    const bool fresh =
        error == ENOENT || (error == 0 && !S_ISDIR(info->st_mode) && !vd_same_inode(info, &there) &&
                            is_later(&info->st_mtim, &there.st_mtim));
    return fresh && vd_tree_locate(self->from, path, &source) == 0 &&
           vd_tree_locate(self->to, path, &place) == 0 &&
           renameat(source.folder, source.name, place.folder, place.name) == 0;
}

static vdiff_status check_folder(keeper *self, const spot *folder)
{
    vd_place place;
    if (folder->info.st_dev != self->device)
        return refuse_mount(self);
    if (folder->info.st_uid == geteuid())
        return VDIFF_OK;
    VD_TRY(vd_tree_check(self->from, "look at", self->path.text,
                         vd_tree_locate(self->from, self->path.text, &place)));
    if (faccessat(place.folder, place.name, W_OK, AT_EACCESS) != 0 && errno == EACCES)
        return refuse(self, "is another user's folder and is not writable; run as its owner");
    return VDIFF_OK;
}

/* A folder that the patch deletes stays only if something was kept in it. */
static vdiff_status finish_extra_folder(keeper *self, const spot *folder)
{
    const char *const path = self->path.text;
    const struct timespec times[2] = {folder->info.st_atim, folder->info.st_mtim};
    vd_place place;
    VD_TRY(vd_tree_check(self->to, "look at", path, vd_tree_locate(self->to, path, &place)));
    if (folder->known != VD_NO_NODE && unlinkat(place.folder, place.name, AT_REMOVEDIR) == 0)
        return VDIFF_OK;
    return vd_finish_entry(self->to, path, folder->info.st_mode & (VD_MODE_MASK | S_ISGID),
                           &folder->info, times, vd_syncs_each(self->keeping->last));
}

static vdiff_status visit_folder(keeper *self, const spot *folder);

static vdiff_status visit(keeper *self, const spot *here)
{
    const bool is_folder = S_ISDIR(here->info.st_mode);
    if (here->known == VD_NO_NODE && here->blocked)
        return refuse(self, "is not part of the old version, and is in the way of the new one; "
                            "move it away");
    if (here->known == VD_NO_NODE && self->purpose == CATCHING_UP &&
        move_if_fresh(self, &here->info))
        return VDIFF_OK;
    if (!is_folder)
        return here->known == VD_NO_NODE && self->purpose == CARRYING
                   ? carry_unknown(self, &here->info)
                   : VDIFF_OK;
    VD_TRY(check_folder(self, here));
    const bool extra = self->purpose == CARRYING && here->wanted == VD_NO_NODE && !here->blocked;
    if (extra)
        VD_TRY(vd_tree_check(self->to, "create", self->path.text,
                             vd_tree_make_folder(self->to, self->path.text)));
    VD_TRY(visit_folder(self, here));
    return extra ? finish_extra_folder(self, here) : VDIFF_OK;
}

static vdiff_status visit_child(keeper *self, const spot *folder, const char *name,
                                vd_children *known, vd_children *wanted)
{
    const size_t size = strlen(self->path.text);
    const size_t room = sizeof self->path.text - size;
    if (folder->depth == VD_MAX_DEPTH ||
        (size_t)snprintf(self->path.text + size, room, "%s%s", size > 0 ? "/" : "", name) >= room)
        return vd_fail(self->from->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_OLD,
                       "%s goes past %d levels or a path of %d bytes, so it cannot be kept; move "
                       "it away",
                       vd_quote_path(self->path.text).text, VD_MAX_DEPTH, VD_MAX_PATH);
    spot child = {.known = vd_children_find(known, name, VD_OLD),
                  .wanted = vd_children_find(wanted, name, VD_NEW),
                  .blocked = folder->blocked,
                  .depth = folder->depth + 1};
    if (child.known != VD_NO_NODE &&
        vd_entry_at(known->manifest, child.known, VD_OLD)->type != VD_FOLDER)
        return VDIFF_OK;
    const int error = vd_tree_stat(self->from, self->path.text, &child.info);
    if (error == ENOENT)
        return VDIFF_OK;
    VD_TRY(vd_tree_check(self->from, "look at", self->path.text, error));
    if (!S_ISDIR(child.info.st_mode))
        child.known = VD_NO_NODE;
    /* Only two folders can share a path. */
    if (child.wanted != VD_NO_NODE)
        child.blocked = !S_ISDIR(child.info.st_mode) ||
                        vd_entry_at(wanted->manifest, child.wanted, VD_NEW)->type != VD_FOLDER;
    return visit(self, &child);
}

static vdiff_status visit_folder(keeper *self, const spot *folder)
{
    const size_t size = strlen(self->path.text);
    vd_children known = vd_children_of(self->keeping->first, folder->known);
    vd_children wanted = vd_children_of(self->keeping->last, folder->wanted);
    vd_listing listing = {0};
    vdiff_status status = vd_tree_list(self->from, self->path.text, &listing);
    for (size_t i = 0; status == VDIFF_OK && i < listing.count; i++) {
        status = visit_child(self, folder, listing.names[i], &known, &wanted);
        self->path.text[size] = '\0';
        if (self->purpose == CATCHING_UP)
            status = VDIFF_OK;
        else if (status == VDIFF_OK)
            status = vd_progress(self->from->context, 0);
    }
    vd_listing_free(&listing);
    return status;
}

static vdiff_status walk(const vd_keeping *keeping, purpose aim, vd_tree *new_tree)
{
    keeper self = {.keeping = keeping, .purpose = aim, .from = keeping->old_tree, .to = new_tree};
    spot top = {0};
    VD_TRY(vd_tree_check(self.from, "look at", "", vd_tree_stat(self.from, "", &top.info)));
    self.device = top.info.st_dev;
    return visit(&self, &top);
}

vdiff_status vd_keep_check(const vd_keeping *keeping)
{
    return walk(keeping, CHECKING, NULL);
}

vdiff_status vd_keep_carry(const vd_keeping *keeping, vd_tree *new_tree)
{
    return walk(keeping, CARRYING, new_tree);
}

void vd_keep_catch_up(const vd_keeping *keeping, vd_tree *new_tree)
{
    (void)walk(keeping, CATCHING_UP, new_tree);
    vd_forget_failure(new_tree->context);
}
