/* The journal holds parts of the file, and says what is written to it and which privileges it gets.
 * Its folder may be writable by others, so only a plain file with one name will do, whose owner
 * could change the file anyway. */
#include "update/in_place/journal_file.h"

#include "os/device.h"
#include "os/inode.h"
#include "os/path.h"

#include <stdio.h>
#include <stdlib.h>

static int split(vd_real_path *real, const char *path)
{
    const char *const slash = strrchr(path, '/');
    const char *const name = slash != NULL ? slash + 1 : path;
    char folder[PATH_MAX] = ".";
    if (strlen(name) >= sizeof real->name.text || (size_t)(name - path) >= sizeof folder)
        return ENAMETOOLONG;
    if (slash != NULL)
        (void)snprintf(folder, sizeof folder, "%.*s", (int)(name - path), path);
    memcpy(real->name.text, name, strlen(name) + 1);
    return vd_resolve_path(folder, real->folder_path, sizeof real->folder_path);
}

int vd_real_path_open(vd_real_path *real, const char *path)
{
    char resolved[PATH_MAX];
    int error = vd_resolve_path(path, resolved, sizeof resolved);
    real->folder = -1;
    if (error == 0 || error == ENOENT)
        error = split(real, error == 0 ? resolved : path);
    return error != 0 ? error : vd_open_parent(real->folder_path, &real->folder);
}

static vdiff_context *context_of(const vd_journal_file *journal)
{
    return journal->real.storage.context;
}

static vdiff_status refuse(const vd_journal_file *journal, const char *why, const char *detail)
{
    return vd_fail_with_remedy(context_of(journal), VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                               VDIFF_REMEDY_JOURNAL,
                               "cannot use '%s/%s' as its journal: %s%s; name another place for it",
                               journal->path.folder_path, journal->path.name.text, why, detail);
}

static vdiff_status refuse_for(const vd_journal_file *journal, int error)
{
    if (error == EBUSY)
        return refuse(journal, "the device is mounted or in use", "");
    return error == 0 ? VDIFF_OK : refuse(journal, "", vd_describe_errno(error).text);
}

static bool is_own(const struct stat *info)
{
    return info->st_uid == vd_current_user() || info->st_uid == 0;
}

/* Why what has the journal's name cannot be it, or NULL. */
static const char *objection_to(const vd_journal_file *journal, const struct stat *info)
{
    if (S_ISBLK(info->st_mode) && journal->is_named)
        return NULL;
    if (vd_is_raw_flash(info))
        return "it is raw flash, which needs erasing";
    if (!S_ISREG(info->st_mode))
        return S_ISLNK(info->st_mode) ? "it is a symlink" : "it is not a regular file";
    if (!is_own(info) && info->st_uid != journal->file_owner)
        return "it belongs to another user";
    return info->st_nlink > 1 ? "it has other hard links" : NULL;
}

static vdiff_status check_trust(const vd_journal_file *journal, const struct stat *info)
{
    const char *const objection = objection_to(journal, info);
    return objection != NULL ? refuse(journal, objection, "") : VDIFF_OK;
}

static vdiff_status lock(vd_journal_file *journal)
{
    VD_TRY(check_trust(journal, &journal->real.info));
    VD_TRY(vd_lock_open_file(context_of(journal), VDIFF_SUBJECT_OLD, journal->real.fd));
    return refuse_for(journal, vd_real_storage_refresh(&journal->real));
}

static vdiff_status create(vd_journal_file *journal)
{
    vd_real_storage *const real = &journal->real;
    if (vd_is_device_folder(journal->path.folder_path))
        return refuse(journal, "there is no such device", "");
    if (vd_folder_is_immutable(journal->path.folder))
        return refuse(journal, "its folder is immutable or append-only", "");
    if (real->fd >= 0)
        VD_TRY(vd_storage_remove(&real->storage));
    VD_TRY(refuse_for(journal, vd_real_storage_open(real, O_RDWR | O_CREAT | O_EXCL)));
    real->has_unsynced_name = true;
    /* Whatever the umask, the next run must be able to open it. */
    (void)vd_inode_set_mode(real->fd, S_IRUSR | S_IWUSR);
    VD_TRY(lock(journal));
    VD_TRY(vd_journal_write_mark(&real->storage));
    /* Under a name of the user's, only the mark shows the next run that the file is ours. */
    return journal->is_named ? vd_storage_sync(&real->storage, VD_BARRIER_PLAN) : VDIFF_OK;
}

static vdiff_status claim(vd_storage *storage)
{
    vd_journal_file *const journal = ((vd_real_storage *)storage)->user;
    if (storage->is_device)
        return refuse_for(journal, vd_real_storage_hold(&journal->real));
    journal->is_unfinished &= journal->real.fd >= 0;
    return journal->is_unfinished ? VDIFF_OK : create(journal);
}

void vd_journal_file_init(vd_journal_file *journal, vdiff_context *context)
{
    journal->path.folder = -1;
    vd_real_storage_init(&journal->real, context, true, claim, journal);
}

static int find(vd_journal_file *journal, const vd_real_path *file, const struct stat *file_info,
                const char *named_path)
{
    int error;
    journal->is_named = named_path != NULL;
    journal->file_owner = file_info->st_uid;
    if (journal->is_named) {
        error = vd_real_path_open(&journal->path, named_path);
        journal->kept_name = vd_hidden_name(journal->path.name.text, "patch");
    } else {
        journal->path = *file;
        journal->path.name = vd_hidden_name(file->name.text, "journal");
        journal->kept_name = vd_hidden_name(file->name.text, "patch");
        journal->path.folder = -1;
        error = vd_descriptor_duplicate(file->folder, &journal->path.folder);
    }
    journal->real.place = (vd_place){journal->path.folder, journal->path.name.text};
    return error;
}

/* A file of zeros may have been put there to hold the space, and nothing is lost with it. */
static vdiff_status check_disposable(vd_journal_file *journal)
{
    vd_storage *const storage = &journal->real.storage;
    uint8_t page[VD_PAGE];
    bool has_mark;
    VD_TRY(vd_journal_has_mark(storage, &has_mark));
    for (uint64_t at = 0; !has_mark && at < storage->size; at += sizeof page) {
        VD_TRY(vd_storage_read(storage, at, page, sizeof page));
        if (page[0] != 0 || memcmp(page, page + 1, sizeof page - 1) != 0)
            return refuse(journal, "it exists, and is not a journal", "");
    }
    return VDIFF_OK;
}

static vdiff_status open_existing(vd_journal_file *journal)
{
    vd_real_storage *const real = &journal->real;
    VD_TRY(refuse_for(journal, vd_real_storage_open(real, O_RDWR)));
    VD_TRY(lock(journal));
    if (real->info.st_nlink == 0) {
        /* The update that held the lock has ended. */
        vd_real_storage_close(real);
        return VDIFF_OK;
    }
    real->has_unsynced_name = !real->storage.is_device;
    journal->is_exposed = !real->storage.is_device &&
                          (!is_own(&real->info) || (real->info.st_mode & (S_IWGRP | S_IWOTH)) != 0);
    VD_TRY(vd_journal_read_header(&real->storage, &journal->header, &journal->is_unfinished));
    return journal->is_named && !real->storage.is_device && !journal->is_unfinished
               ? check_disposable(journal)
               : VDIFF_OK;
}

/* A lock on the journal itself cannot guard its making, nor the patch that is kept beside it. */
static vdiff_status lock_name(vd_journal_file *journal, const struct stat *file_info)
{
    struct stat info;
    const bool is_a_file = vd_place_stat(journal->real.place, &info) == 0
                               ? S_ISREG(info.st_mode) && !vd_same_inode(&info, file_info)
                               : !vd_is_device_folder(journal->path.folder_path);
    return is_a_file
               ? vd_lock_journal_name(&journal->name_lock, context_of(journal), journal->real.place)
               : VDIFF_OK;
}

vdiff_status vd_journal_file_open(vd_journal_file *journal, const vd_real_path *file,
                                  const struct stat *file_info, const char *named_path)
{
    struct stat info;
    int error = find(journal, file, file_info, named_path);
    if (error != 0)
        return vd_fail_errno(context_of(journal), VDIFF_SUBJECT_OLD,
                             "open the folder of its journal", error);
    if (named_path != NULL && vd_place_stat((vd_place){AT_FDCWD, named_path}, &info) == 0 &&
        S_ISLNK(info.st_mode) && !is_own(&info))
        return refuse(journal, "another user's symlink leads to it", "");
    if (named_path != NULL)
        VD_TRY(lock_name(journal, file_info));
    error = vd_place_stat(journal->real.place, &info);
    if (error == ENOENT)
        return VDIFF_OK;
    VD_TRY(refuse_for(journal, error));
    if (vd_storage_overlaps(&info, file_info))
        return vd_fail_with_remedy(context_of(journal), VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_OLD,
                                   VDIFF_REMEDY_JOURNAL,
                                   "its journal would overlap it; name another place for that");
    VD_TRY(check_trust(journal, &info));
    return open_existing(journal);
}

void vd_journal_file_close(vd_journal_file *journal)
{
    vd_real_storage_close(&journal->real);
    vd_lock_release(&journal->name_lock);
    (void)vd_file_close(journal->path.folder);
    journal->path.folder = -1;
}

/* Anyone may have put a journal there, so one that an update would not trust stops nothing. */
static vdiff_status refuse_if_found(vd_journal_file *journal)
{
    vd_real_storage *const real = &journal->real;
    struct stat info;
    if (vd_place_stat(real->place, &info) != 0 || objection_to(journal, &info) != NULL)
        return VDIFF_OK;
    /* Of another user's journal, only the size can be seen. */
    journal->is_unfinished = (uint64_t)info.st_size > VD_JOURNAL_BODY;
    if (vd_real_storage_open(real, O_RDONLY) == 0)
        VD_TRY(vd_journal_read_header(&real->storage, &journal->header, &journal->is_unfinished));
    if (!journal->is_unfinished)
        return VDIFF_OK;
    char kept[VD_LONGEST_MESSAGE / 2] = "";
    if (vd_place_exists((vd_place){journal->path.folder, journal->kept_name.text}))
        (void)snprintf(kept, sizeof kept, ", which is kept as '%.700s/%s',",
                       journal->path.folder_path, journal->kept_name.text);
    return vd_fail_with_remedy(context_of(journal), VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                               VDIFF_REMEDY_IN_PLACE,
                               "an update of it in place is unfinished; to finish it, apply the "
                               "same patch%s in place again%s",
                               kept, journal->is_named ? ", with the same journal" : "");
}

static vdiff_status look_for_journal(vdiff_context *context, const vd_real_path *file,
                                     const struct stat *file_info, const char *named_path)
{
    vd_journal_file *const journal = calloc(1, sizeof *journal);
    if (journal == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_journal_file_init(journal, context);
    const vdiff_status status =
        find(journal, file, file_info, named_path) == 0 ? refuse_if_found(journal) : VDIFF_OK;
    vd_journal_file_close(journal);
    free(journal);
    return status;
}

vdiff_status vd_refuse_unfinished(vdiff_context *context, const char *path,
                                  const char *journal_path)
{
    vd_real_path file;
    struct stat info;
    if (vd_path_stat(path, &info) != 0 || !(S_ISREG(info.st_mode) || S_ISBLK(info.st_mode)) ||
        vd_real_path_open(&file, path) != 0)
        return VDIFF_OK;
    vdiff_status status = look_for_journal(context, &file, &info, NULL);
    if (status == VDIFF_OK && journal_path != NULL)
        status = look_for_journal(context, &file, &info, journal_path);
    (void)vd_file_close(file.folder);
    return status;
}
