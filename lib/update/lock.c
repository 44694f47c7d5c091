#include "update/lock.h"

#include "base/hash.h"
#include "os/inode.h"
#include "os/lock.h"

#include <inttypes.h>
#include <stdio.h>

#define LONGEST_STEM 200
#define OWNER_ONLY (S_IRUSR | S_IWUSR)

/* A run that was just killed keeps its lock until its last system call returns. */
#define TRIES 500
#define PAUSE_MS 20
/* A lock file is unlocked for a moment after it is made. */
#define TRIES_UNTIL_STALE 10

vd_name vd_hidden_name(const char *name, const char *ending)
{
    vd_name hidden;
    const size_t size = strlen(name);
    char rest[16] = "";
    if (size > LONGEST_STEM)
        (void)snprintf(rest, sizeof rest, "%08" PRIx32, vd_checksum(name, size, 0));
    (void)snprintf(hidden.text, sizeof hidden.text, "%s%.*s%s.vpatch-%.24s", size > 0 ? "." : "",
                   LONGEST_STEM, name, rest, ending);
    return hidden;
}

vdiff_status vd_refuse_as_busy(vdiff_context *context, vdiff_subject subject)
{
    return vd_fail(context, VDIFF_ERROR_SYSTEM, subject,
                   "another update of it is running; try again when that has ended");
}

static vd_place place_of(const vd_lock *lock)
{
    return (vd_place){lock->folder, lock->name.text};
}

/* Returns 0, EAGAIN, EEXIST if what has the name cannot serve as a lock, or an errno value. */
static int open_lock_file(vd_lock *lock)
{
    struct stat info;
    int error = vd_place_open(place_of(lock), O_RDWR | O_CREAT | O_EXCL, OWNER_ONLY, &lock->fd);
    if (error == 0) {
        /* Whatever the umask, the folder's owner must be able to open what a killed run leaves. */
        (void)vd_inode_set_mode(lock->fd, OWNER_ONLY);
        if (vd_file_stat(lock->folder, &info) == 0 && info.st_uid != vd_current_user())
            (void)vd_inode_set_owner(lock->fd, info.st_uid, VD_SAME_GROUP);
    }
    if (error != EEXIST)
        return error;
    error = vd_place_stat(place_of(lock), &info);
    if (error == 0)
        error = S_ISREG(info.st_mode) ? vd_place_open(place_of(lock), O_RDWR, 0, &lock->fd) : EPERM;
    if (error == EACCES || error == EPERM)
        return EEXIST;
    return error == ENOENT ? EAGAIN : error;
}

static int try_lock(vd_lock *lock)
{
    struct stat opened;
    struct stat named;
    int error = open_lock_file(lock);
    if (error != 0)
        return error;
    error = vd_try_lock(lock->fd);
    /* The last holder removes the file, and a lock on a removed file guards nothing. */
    if (error == 0 && (error = vd_file_stat(lock->fd, &opened)) == 0 &&
        (error = vd_place_stat(place_of(lock), &named)) == 0 && !vd_same_inode(&opened, &named))
        error = EAGAIN;
    if (error != 0)
        (void)vd_file_close(lock->fd);
    return error == ENOENT ? EAGAIN : error;
}

/* Another user's lock file must not stop updates for good: once it has been seen unlocked for a
 * while it is removed, or else passed over for one of this user's own. */
static void deal_with_foreign_file(vd_lock *lock, const char *guarded, unsigned *times_unlocked)
{
    struct stat info;
    const bool is_unlocked =
        vd_place_stat(place_of(lock), &info) == 0 && vd_look_for_lock(&info) == 0;
    *times_unlocked = is_unlocked ? *times_unlocked + 1 : 0;
    if (*times_unlocked < TRIES_UNTIL_STALE)
        return;
    *times_unlocked = 0;
    if (vd_place_unlink(place_of(lock)) != 0) {
        char ending[32];
        (void)snprintf(ending, sizeof ending, "lock-%ju", (uintmax_t)vd_current_user());
        lock->name = vd_hidden_name(guarded, ending);
    }
}

vdiff_status vd_lock_take(vd_lock *lock, vdiff_context *context, vdiff_subject subject,
                          vd_place guarded)
{
    *lock = (vd_lock){.folder = guarded.folder, .name = vd_hidden_name(guarded.name, "lock")};
    unsigned times_unlocked = 0;
    if (vd_folder_is_immutable(guarded.folder)) {
        lock->is_unavailable = lock->is_read_only = true;
        return vd_fail(context, VDIFF_ERROR_SYSTEM, subject, "%s is immutable or append-only",
                       guarded.name[0] != '\0' ? "the folder that it is in" : "it");
    }
    for (unsigned tries = 0; tries < TRIES; tries++) {
        const int error = try_lock(lock);
        lock->is_held = error == 0;
        if (lock->is_held)
            return VDIFF_OK;
        if (error == EEXIST) {
            deal_with_foreign_file(lock, guarded.name, &times_unlocked);
        } else if (error != EAGAIN) {
            lock->is_unavailable = true;
            lock->is_read_only = error == EACCES || error == EPERM || error == EROFS;
            return vd_fail(context, VDIFF_ERROR_SYSTEM, subject,
                           "cannot create, beside it, '%s': %s", lock->name.text,
                           vd_describe_errno(error).text);
        }
        VD_TRY(vd_progress(context, 0));
        vd_pause(PAUSE_MS);
    }
    return vd_refuse_as_busy(context, subject);
}

vdiff_status vd_lock_take_if_available(vd_lock *lock, vdiff_context *context, vd_place guarded)
{
    const vdiff_status status = vd_lock_take(lock, context, VDIFF_SUBJECT_OLD, guarded);
    if (!lock->is_unavailable)
        return status;
    vd_forget_failure(context);
    return VDIFF_OK;
}

vdiff_status vd_lock_journal_name(vd_lock *lock, vdiff_context *context, vd_place journal)
{
    const vdiff_status status = vd_lock_take_if_available(lock, context, journal);
    if (status != VDIFF_ERROR_SYSTEM)
        return status;
    vd_forget_failure(context);
    return vd_fail_with_remedy(context, status, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_JOURNAL,
                               "another update is using its journal; wait for that, or name "
                               "another place for it");
}

void vd_lock_release(vd_lock *lock)
{
    if (!lock->is_held)
        return;
    (void)vd_place_unlink(place_of(lock));
    (void)vd_file_close(lock->fd);
    lock->is_held = false;
}

vdiff_status vd_lock_open_file(vdiff_context *context, vdiff_subject subject, int fd)
{
    for (unsigned tries = 0; tries < TRIES; tries++) {
        const int error = vd_try_lock(fd);
        if (error != EAGAIN)
            return error == 0 ? VDIFF_OK : vd_fail_errno(context, subject, "lock it", error);
        VD_TRY(vd_progress(context, 0));
        vd_pause(PAUSE_MS);
    }
    return vd_refuse_as_busy(context, subject);
}
