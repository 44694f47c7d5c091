#include "update/file/replacement.h"

#include "os/file.h"
#include "os/path.h"
#include "os/sync.h"

#define HIDDEN_ENDING "file"

static vdiff_context *context_of(const vd_replacement *self)
{
    return self->target->params.context;
}

static vd_place place_of(const vd_replacement *self)
{
    return (vd_place){self->target->fd, self->target->name};
}

static vdiff_status check(const vd_replacement *self, const char *action, int error)
{
    return error == 0 ? VDIFF_OK
                      : vd_fail_errno(context_of(self), VDIFF_SUBJECT_OLD, action, error);
}

/* Before the exchange the lock file gets this record, since a kill can leave either file under the
 * hidden name, and so can leave another program's. */
typedef struct exchange_record {
    uint64_t staged_inode;
    uint64_t old_inode;
    int64_t old_seconds;
    int64_t old_nanoseconds;
} exchange_record;

/* A lock file that has other names is not ours to write to. */
static int store_record(const vd_lock *lock, const exchange_record *record)
{
    struct stat info;
    const int error = vd_file_stat(lock->fd, &info);
    if (error != 0 || info.st_nlink != 1)
        return error;
    if (record == NULL)
        return info.st_size > 0 ? vd_file_truncate(lock->fd, 0) : 0;
    return vd_file_write_at(lock->fd, 0, record, sizeof *record);
}

static bool is_ours(const vd_lock *lock, const struct stat *left)
{
    exchange_record record;
    const int error = vd_file_read_at(lock->fd, 0, &record, sizeof record);
    if (error != 0)
        return error == VD_FILE_ENDED;
    return left->st_ino == record.staged_inode ||
           (left->st_ino == record.old_inode && left->st_mtim.tv_sec == record.old_seconds &&
            left->st_mtim.tv_nsec == record.old_nanoseconds);
}

/* Moves another program's file from the hidden name to one that no run clears. */
static void keep_aside(vdiff_context *context, vd_place hidden)
{
    char name[64];
    vd_make_up_name(name, sizeof name);
    const int error = vd_place_rename_if_free(hidden, (vd_place){hidden.folder, name});
    vd_notice(context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
              "what another program saved there is kept beside it, as %s",
              error == 0 ? name : hidden.name);
}

vdiff_status vd_replacement_clear(vdiff_context *context, const vd_lock *lock, const char *name)
{
    const vd_name hidden_name = vd_hidden_name(name, HIDDEN_ENDING);
    const vd_place hidden = {lock->folder, hidden_name.text};
    struct stat left;
    if (vd_place_stat(hidden, &left) == 0) {
        if (is_ours(lock, &left))
            (void)vd_place_unlink(hidden);
        else
            keep_aside(context, hidden);
    }
    /* A record shows an exchange that may not be on the disk, and this run may find nothing to do.
     */
    int error = vd_file_stat(lock->fd, &left);
    if (error == 0 && left.st_size > 0 && (error = vd_sync(lock->folder)) == 0)
        error = store_record(lock, NULL);
    return error == 0 ? VDIFF_OK : vd_fail_errno(context, VDIFF_SUBJECT_OLD, "lock it", error);
}

/* A file that needs no update needs no permission to write, so a lock that cannot be made is no
 * failure yet. */
static vdiff_status lock(vd_replacement *self)
{
    if (vd_target_find_obstacle(self->target) != NULL)
        return VDIFF_OK;
    const vdiff_status status =
        vd_lock_take(&self->lock, context_of(self), VDIFF_SUBJECT_OLD, place_of(self));
    self->hidden_name = vd_hidden_name(self->target->name, HIDDEN_ENDING);
    if (status == VDIFF_OK)
        return vd_replacement_clear(context_of(self), &self->lock, self->target->name);
    if (!self->lock.is_read_only)
        return status;
    vd_forget_failure(context_of(self));
    return VDIFF_OK;
}

static vdiff_status refuse_kind(vdiff_context *context, const struct stat *info)
{
    if (S_ISREG(info->st_mode))
        return VDIFF_OK;
    if (S_ISBLK(info->st_mode))
        return vd_fail_with_remedy(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_OLD,
                                   VDIFF_REMEDY_IN_PLACE,
                                   "a device cannot be replaced; name another as the output, or "
                                   "update it in place");
    return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_OLD,
                   "it is not a regular file; name a separate output instead");
}

vdiff_status vd_replacement_open(vd_replacement *replacement, vd_target *target,
                                 const vd_target_params *params, vd_watch *watch)
{
    vdiff_context *const context = params->context;
    vd_target_params resolved = *params;
    struct stat info;
    int fd;
    resolved.path = replacement->path;
    int error = vd_resolve_path(params->path, replacement->path, sizeof replacement->path);
    if (error == 0)
        error = vd_place_stat((vd_place){AT_FDCWD, resolved.path}, &info);
    if (error != 0)
        return vd_fail_errno(context, VDIFF_SUBJECT_OLD, "open it", error);
    VD_TRY(refuse_kind(context, &info));
    replacement->target = target;
    replacement->watch = watch;
    replacement->given_path = params->path;
    VD_TRY(vd_target_open_folder(target, &resolved));
    VD_TRY(vd_target_refuse_overlap(target, &info));
    VD_TRY(lock(replacement));
    VD_TRY(check(replacement, "open it", vd_place_open(place_of(replacement), O_RDONLY, 0, &fd)));
    replacement->old_version = vdiff_input_from_fd(fd);
    if (replacement->old_version == NULL)
        (void)vd_file_close(fd);
    VD_TRY(vd_watch_begin(watch, context, replacement->old_version, VDIFF_SUBJECT_OLD));
    VD_TRY(refuse_kind(context, &watch->info));
    return check(replacement, "read its attributes",
                 vd_attributes_read(&replacement->attributes, fd));
}

/* Why the name cannot be given to another file, or NULL. */
static const char *obstacle(const vd_replacement *self)
{
    const char *const reason = vd_target_find_obstacle(self->target);
    if (reason != NULL)
        return reason;
    return self->lock.is_held ? NULL : "its folder cannot be written";
}

bool vd_replacement_is_doubtful(const vd_replacement *replacement)
{
    const uid_t user = vd_current_user();
    return obstacle(replacement) != NULL || (user != 0 && user != replacement->attributes.user);
}

static vd_recipient staged_recipient(const vd_replacement *self)
{
    return (vd_recipient){
        .context = context_of(self), .subject = VDIFF_SUBJECT_OLD, .fd = self->target->staged.fd};
}

vdiff_status vd_replacement_stage(vd_replacement *replacement)
{
    const char *const reason = obstacle(replacement);
    if (reason != NULL)
        return vd_fail_with_remedy(
            context_of(replacement), VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_IN_PLACE,
            "%s, so it cannot be replaced; change that, or update it in place", reason);
    VD_TRY(vd_target_stage(replacement->target, replacement->hidden_name.text, 0600));
    vd_recipient recipient = staged_recipient(replacement);
    return vd_attributes_prepare(&recipient, &replacement->attributes);
}

static vdiff_status changed(const vd_replacement *self)
{
    return vd_fail(context_of(self), VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                   "it changed while it was being updated, and is left as it now is; try again "
                   "when nothing is writing to it");
}

/* Checks that the old version is at `place`, and untouched. */
static vdiff_status confirm(const vd_replacement *self, vd_place place)
{
    struct stat info;
    vd_attributes now = {0};
    int error = vd_place_stat(place, &info);
    if (error == ENOENT || (error == 0 && vd_watch_sees_change(self->watch, &info)))
        return changed(self);
    if (error == 0)
        error = vd_attributes_read(&now, self->watch->fd);
    const bool is_equal = error == 0 && vd_attributes_equal(&now, &self->attributes);
    vd_attributes_free(&now);
    VD_TRY(check(self, "read its attributes", error));
    return is_equal ? VDIFF_OK : changed(self);
}

/* Checks that the caller's path still leads to the old version, and that its change time stands.
 * Every write moves that, even one that puts the other time back; but so will the exchange. */
static vdiff_status confirm_by_path(const vd_replacement *self)
{
    const struct stat *const then = &self->watch->info;
    struct stat now;
    const bool is_same = vd_path_stat(self->given_path, &now) == 0 && vd_same_inode(&now, then) &&
                         now.st_ctim.tv_sec == then->st_ctim.tv_sec &&
                         now.st_ctim.tv_nsec == then->st_ctim.tv_nsec;
    return is_same ? VDIFF_OK : changed(self);
}

/* Undoes an exchange that took out another program's file. Only `ours` may be removed after it. */
static void put_back(const vd_replacement *self, const struct stat *ours)
{
    vd_staged_file *const staged = &self->target->staged;
    const vd_place hidden = {staged->folder, staged->name};
    struct stat info;
    if (vd_place_exchange(hidden, place_of(self)) == 0 && vd_place_stat(hidden, &info) == 0 &&
        vd_same_inode(&info, ours))
        return;
    keep_aside(context_of(self), hidden);
    staged->name[0] = '\0';
}

/* A plain rename would destroy whatever came to the name since the last look. An exchange keeps it,
 * so that it can be looked at once more, and put back. */
static vdiff_status swap(const vd_replacement *self)
{
    vd_staged_file *const staged = &self->target->staged;
    const vd_place hidden = {staged->folder, staged->name};
    struct stat ours;
    VD_TRY(check(self, "write", vd_place_stat(hidden, &ours)));
    const struct stat *const old_version = &self->watch->info;
    const exchange_record record = {ours.st_ino, old_version->st_ino, old_version->st_mtim.tv_sec,
                                    old_version->st_mtim.tv_nsec};
    VD_TRY(check(self, "write", store_record(&self->lock, &record)));
    const int error = vd_place_exchange(hidden, place_of(self));
    if (error == ENOSYS)
        return check(self, "write", vd_staged_rename(staged, self->target->name, true));
    VD_TRY(error == ENOENT ? changed(self) : check(self, "write", error));
    const vdiff_status status = confirm(self, hidden);
    if (status != VDIFF_OK)
        put_back(self, &ours);
    vd_staged_discard(staged);
    return status;
}

vdiff_status vd_replacement_publish(vd_replacement *replacement)
{
    vd_staged_file *const staged = &replacement->target->staged;
    vd_recipient recipient = staged_recipient(replacement);
    /* A file that has been given away can no longer be linked without CAP_FOWNER. Syncing first
     * keeps short the time in which a kill would leave it behind. */
    VD_TRY(check(replacement, "write", vd_sync(staged->fd)));
    VD_TRY(check(replacement, "write", vd_staged_name(staged)));
    VD_TRY(vd_attributes_give(&recipient, &replacement->attributes));
    VD_TRY(check(replacement, "write", vd_staged_complete(staged)));
    VD_TRY(vd_progress(context_of(replacement), 0));
    VD_TRY(confirm(replacement, place_of(replacement)));
    VD_TRY(confirm_by_path(replacement));
    VD_TRY(swap(replacement));
    if (replacement->watch->info.st_nlink > 1)
        vd_notice(context_of(replacement), VDIFF_NOTE, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
                  "its other hard links keep the old version");
    return vd_target_sync_folder(replacement->target);
}

void vd_replacement_close(vd_replacement *replacement)
{
    if (replacement->old_version != NULL)
        (void)vd_file_close(replacement->watch->fd);
    vdiff_input_free(replacement->old_version);
    vd_attributes_free(&replacement->attributes);
    vd_lock_release(&replacement->lock);
}
