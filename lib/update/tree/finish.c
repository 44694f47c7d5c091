#include "update/tree/finish.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#if defined(HAVE_SYNCFS) && !defined(VD_POSIX_ONLY)

/* Syncing the file system also waits for other programs' writes, which only many files repay. */
#define FEW_ENTRIES 100

bool vd_syncs_each(const vd_manifest *manifest)
{
    return vd_node_count(manifest) <= FEW_ENTRIES;
}

vdiff_status vd_sync_all(vd_tree *tree)
{
    return vd_tree_check(tree, "write", "", syncfs(tree->top) != 0 ? errno : 0);
}

#else

bool vd_syncs_each(const vd_manifest *manifest)
{
    (void)manifest;
    return true;
}

vdiff_status vd_sync_all(vd_tree *tree)
{
    (void)tree;
    return VDIFF_OK;
}

#endif

static int set_attributes(int fd, mode_t mode, const struct stat *like,
                          const struct timespec times[2])
{
    if (times != NULL)
        (void)futimens(fd, times);
    /* Only root can give a file away, but others can often keep its group. */
    if (like != NULL && fchown(fd, like->st_uid, like->st_gid) != 0 &&
        fchown(fd, (uid_t)-1, like->st_gid) != 0)
        mode &= (mode_t)~S_ISGID;
    /* FAT and its like have no modes to set. */
    return fchmod(fd, mode) != 0 && errno != EPERM && errno != ENOTSUP ? errno : 0;
}

vdiff_status vd_finish_entry(vd_tree *tree, const char *path, mode_t mode, const struct stat *like,
                             const struct timespec times[2], bool sync)
{
    int fd;
    VD_TRY(vd_tree_check(tree, "open", path, vd_tree_open_entry(tree, path, O_RDONLY, &fd)));
    vdiff_status status =
        vd_tree_check(tree, "set the mode of", path, set_attributes(fd, mode, like, times));
    if (status == VDIFF_OK && sync)
        status = vd_tree_check(tree, "write", path, vd_sync(fd));
    close(fd);
    return status;
}

/* Finds what `replaced` has at a node's path or nearest above it. */
static vdiff_status find_like(vd_tree *replaced, const vd_manifest *manifest, uint32_t *index,
                              struct stat *like)
{
    for (;; *index = vd_node_at(manifest, *index)->parent) {
        vd_path path;
        const int error = vd_tree_stat(replaced, vd_manifest_path(manifest, *index, &path), like);
        if (*index == 0 || (error != ENOENT && error != ENOTDIR && error != ELOOP))
            return vd_tree_check(replaced, "look at", path.text, error);
    }
}

static vdiff_status finish_symlink(vd_tree *tree, const char *path, const struct stat *like)
{
    vd_place place;
    VD_TRY(vd_tree_check(tree, "look at", path, vd_tree_locate(tree, path, &place)));
    if (fchownat(place.folder, place.name, like->st_uid, like->st_gid, AT_SYMLINK_NOFOLLOW) != 0 &&
        errno != EPERM && errno != EINVAL && errno != ENOTSUP)
        return vd_tree_check(tree, "set the owner of", path, errno);
    return VDIFF_OK;
}

static vdiff_status finish_node(vd_tree *tree, const vd_manifest *manifest, uint32_t index,
                                vd_tree *replaced)
{
    const vd_entry *const entry = vd_entry_at(manifest, index, VD_NEW);
    const bool sync = vd_syncs_each(manifest);
    vd_path space;
    const char *const path = vd_manifest_path(manifest, index, &space);
    if (replaced == NULL)
        return entry->type == VD_SYMLINK
                   ? VDIFF_OK
                   : vd_finish_entry(tree, path, entry->mode, NULL, NULL, sync);
    struct stat like = {0};
    struct stat made = {0};
    uint32_t nearest = index;
    VD_TRY(find_like(replaced, manifest, &nearest, &like));
    if (entry->type == VD_SYMLINK)
        return finish_symlink(tree, path, &like);
    if (entry->type == VD_FILE && like.st_nlink > 1) {
        VD_TRY(vd_tree_check(tree, "look at", path, vd_tree_stat(tree, path, &made)));
        if (vd_same_inode(&like, &made))
            return VDIFF_OK;
    }
    /* On a folder, setgid only shares its group with new files. */
    const mode_t kept =
        entry->type == VD_FOLDER && S_ISDIR(like.st_mode) ? like.st_mode & S_ISGID : 0;
    return vd_finish_entry(tree, path, entry->mode | kept, &like, NULL, sync);
}

vdiff_status vd_finish_tree(vd_tree *tree, const vd_manifest *manifest, vd_tree *replaced)
{
    /* Backwards, so that a folder is closed off only after its contents; the top is the last. */
    for (uint32_t index = vd_node_count(manifest); index-- > 0;) {
        VD_TRY(vd_progress(tree->context, 0));
        if (vd_entry_at(manifest, index, VD_NEW)->type != VD_ABSENT)
            VD_TRY(finish_node(tree, manifest, index, replaced));
    }
    return vd_syncs_each(manifest) ? VDIFF_OK : vd_sync_all(tree);
}
