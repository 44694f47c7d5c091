#include "update/tree/site.h"

#include "base/hash.h"
#include "update/tree/destination.h"
#include "update/tree/finish.h"
#include "update/tree/remove.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#define LONGEST_STEM 200

/* A run that was just killed keeps its lock until its last system call returns. */
#define LOCK_TRIES 500
#define LOCK_PAUSE_NS 20000000

/* A lock of the open file also keeps out the other threads of this process. */
#if defined(F_OFD_SETLK) && !defined(VD_POSIX_ONLY)
#define SET_LOCK F_OFD_SETLK
#else
#define SET_LOCK F_SETLK
#endif

typedef enum rename_kind {
    IF_FREE,
    EXCHANGING
} rename_kind;

/* Returns 0, an errno value, or ENOSYS if the system or the file system has no such rename. */
static int rename_atomically(const vd_site *site, rename_kind kind)
{
#if defined(HAVE_RENAMEAT2) && !defined(VD_POSIX_ONLY)
    if (renameat2(site->folder, site->slots[VD_SLOT_NEW], site->folder, site->name,
                  kind == IF_FREE ? RENAME_NOREPLACE : RENAME_EXCHANGE) == 0)
        return 0;
    return errno == EINVAL || errno == ENOTSUP ? ENOSYS : errno;
#else
    (void)site;
    (void)kind;
    return ENOSYS;
#endif
}

static int move(const vd_site *site, const char *from, const char *to)
{
    return renameat(site->folder, from, site->folder, to) != 0 ? errno : 0;
}

static bool exists(const vd_site *site, const char *name)
{
    struct stat info;
    return fstatat(site->folder, name, &info, AT_SYMLINK_NOFOLLOW) == 0 || errno != ENOENT;
}

static vdiff_status check(const vd_site *site, const char *action, vd_slot slot, int error)
{
    if (error == 0)
        return VDIFF_OK;
    vd_record_path_errno(site->context, VDIFF_SUBJECT_NEW, action, site->slots[slot], error);
    return VDIFF_ERROR_SYSTEM;
}

static void name_slots(vd_site *site)
{
    static const char *const endings[VD_SLOT_COUNT] = {"even", "odd", "new", "old", "lock"};
    const size_t size = strlen(site->name);
    char rest[16] = "";
    if (size > LONGEST_STEM)
        (void)snprintf(rest, sizeof rest, "%08" PRIx32, vd_checksum(site->name, size, 0));
    for (unsigned slot = 0; slot < VD_SLOT_COUNT; slot++)
        (void)snprintf(site->slots[slot], sizeof site->slots[slot], ".%.*s%s.vpatch-%s",
                       LONGEST_STEM, site->name, rest, endings[slot]);
}

/* Returns 0 whether or not it got the lock, or else an errno value. */
static int try_lock(vd_site *site)
{
    const char *const name = site->slots[VD_SLOT_LOCK];
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    struct stat opened;
    struct stat named;
    const int fd = openat(site->folder, name, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (fd < 0)
        return errno;
    /* Whatever the umask, the next run must be able to open what a killed one leaves. */
    if (fstat(fd, &opened) == 0 && opened.st_nlink == 1 && (~opened.st_mode & 0600) != 0)
        (void)fchmod(fd, 0600);
    /* The last holder removes the file, and a lock on a removed file guards nothing. */
    if (fcntl(fd, SET_LOCK, &whole) != 0 || fstat(fd, &opened) != 0 ||
        fstatat(site->folder, name, &named, AT_SYMLINK_NOFOLLOW) != 0) {
        const int error = errno;
        close(fd);
        return error == EAGAIN || error == EACCES || error == ENOENT ? 0 : error;
    }
    if (vd_same_inode(&opened, &named))
        site->lock = fd;
    else
        close(fd);
    return 0;
}

static vdiff_status lock(vd_site *site)
{
    for (unsigned tries = 0; tries < LOCK_TRIES; tries++) {
        const int error = try_lock(site);
        site->is_read_only = error == EACCES || error == EPERM || error == EROFS;
        VD_TRY(check(site, "create, beside it,", VD_SLOT_LOCK, error));
        if (site->lock >= 0)
            return VDIFF_OK;
        VD_TRY(vd_progress(site->context, 0));
        nanosleep(&(struct timespec){.tv_nsec = LOCK_PAUSE_NS}, NULL);
    }
    return vd_fail(site->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                   "another update of it is running; try again when that has ended");
}

/* Only between the two renames are both slots in use. At any other time the old tree is garbage,
 * and it changes slots before it is taken apart. */
static vdiff_status settle_swap(const vd_site *site)
{
    if (!exists(site, site->slots[VD_SLOT_OLD]))
        return VDIFF_OK;
    if (!exists(site, site->slots[VD_SLOT_NEW]))
        return check(site, "rename", VD_SLOT_OLD,
                     move(site, site->slots[VD_SLOT_OLD], site->slots[VD_SLOT_NEW]));
    if (move(site, site->slots[VD_SLOT_OLD], site->name) == 0)
        return VDIFF_OK;
    return vd_fail(site->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                   "an interrupted update left the old version beside it as %s, and it cannot be "
                   "put back; rename or remove that",
                   vd_quote_path(site->slots[VD_SLOT_OLD]).text);
}

vdiff_status vd_site_clear(const vd_site *site, vd_slot slot)
{
    return check(site, site->published ? "remove, with the new tree in place," : "remove", slot,
                 vd_remove(site->folder, site->slots[slot]));
}

static vdiff_status clear_slots(const vd_site *site)
{
    VD_TRY(settle_swap(site));
    for (vd_slot slot = VD_SLOT_EVEN; slot <= VD_SLOT_NEW; slot++)
        VD_TRY(vd_site_clear(site, slot));
    return VDIFF_OK;
}

vdiff_status vd_site_open(vd_site *site, vdiff_context *context, const char *path, bool follow)
{
    vd_destination destination;
    const int error = vd_destination_find(&destination, path, follow);
    const int folder =
        error == 0 ? open(destination.folder.text, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder < 0)
        return vd_fail_errno(context, VDIFF_SUBJECT_NEW, "open the folder that it belongs in",
                             error != 0 ? error : errno);
    *site = (vd_site){.context = context, .folder = folder, .lock = -1};
    memcpy(site->name, destination.name, strlen(destination.name) + 1);
    name_slots(site);
    VD_TRY(lock(site));
    return clear_slots(site);
}

vdiff_status vd_site_close(vd_site *site, vdiff_status status)
{
    if (site->context == NULL)
        return status;
    if (site->lock >= 0) {
        const vdiff_status cleared = clear_slots(site);
        status = status != VDIFF_OK ? status : cleared;
        unlinkat(site->folder, site->slots[VD_SLOT_LOCK], 0);
        close(site->lock);
    }
    close(site->folder);
    site->context = NULL;
    return status;
}

static vdiff_status taken(const vd_site *site)
{
    return vd_fail(site->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                   "it already exists; use -f to replace it and all that is in it");
}

vdiff_status vd_site_check(const vd_site *site, bool overwrite)
{
    struct stat there;
    struct stat folder;
    if (fstatat(site->folder, site->name, &there, AT_SYMLINK_NOFOLLOW) != 0 ||
        fstat(site->folder, &folder) != 0)
        return errno == ENOENT
                   ? VDIFF_OK
                   : vd_fail_errno(site->context, VDIFF_SUBJECT_NEW, "look at it", errno);
    if (vd_type_of(&there) == VD_ABSENT)
        return vd_fail(site->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                       "it is a special file, and the result is a directory; choose another name");
    if (!overwrite)
        return taken(site);
    if (S_ISDIR(there.st_mode) && there.st_dev != folder.st_dev)
        return vd_fail(site->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                       "it is a mount point, which cannot be swapped; keep the tree in a folder "
                       "inside the mount");
    return VDIFF_OK;
}

static int open_folder(const vd_site *site, const char *name)
{
    return openat(site->folder, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

vdiff_status vd_site_open_tree(const vd_site *site, vd_tree *tree)
{
    const int top = open_folder(site, site->name);
    if (top < 0)
        return vd_fail_errno(site->context, VDIFF_SUBJECT_OLD, "open it as a directory", errno);
    return vd_tree_adopt(tree, site->context, VDIFF_SUBJECT_OLD, top);
}

vdiff_status vd_site_make_tree(const vd_site *site, vd_slot slot, vd_tree *tree)
{
    const char *const name = site->slots[slot];
    bool is_masked = false;
    VD_TRY(check(site, "create, beside it,", slot,
                 vd_make_private_folder((vd_place){site->folder, name}, &is_masked)));
    const int top = open_folder(site, name);
    if (top < 0)
        return check(site, "open, beside it,", slot, errno);
    VD_TRY(vd_tree_adopt(tree, site->context, VDIFF_SUBJECT_NEW, top));
    tree->is_masked = is_masked;
    return VDIFF_OK;
}

static int take_free_name(const vd_site *site)
{
    const int error = rename_atomically(site, IF_FREE);
    if (error != ENOSYS)
        return error;
    return exists(site, site->name) ? EEXIST : move(site, site->slots[VD_SLOT_NEW], site->name);
}

/* If the second of two renames fails, closing the site undoes the first. */
static int swap(const vd_site *site)
{
    int error = rename_atomically(site, EXCHANGING);
    if (error != ENOSYS || (error = move(site, site->name, site->slots[VD_SLOT_OLD])) != 0)
        return error;
    return move(site, site->slots[VD_SLOT_NEW], site->name);
}

vdiff_status vd_site_publish(vd_site *site, bool overwrite)
{
    int error = overwrite && exists(site, site->name) ? swap(site) : take_free_name(site);
    if (error == EEXIST && !overwrite)
        return taken(site);
    if (error != 0)
        return vd_fail_errno(site->context, VDIFF_SUBJECT_NEW, "put the new tree in its place",
                             error);
    site->published = true;
    /* The old tree must not be taken apart on the disk before the swap is there. */
    error = vd_sync(site->folder);
    return error == 0 ? VDIFF_OK
                      : vd_fail_errno(site->context, VDIFF_SUBJECT_NEW,
                                      "sync the folder, with the new tree in place", error);
}
