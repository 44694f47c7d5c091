#include "update/in_place/file.h"

#include "base/hash.h"
#include "os/device.h"
#include "os/file.h"
#include "os/path.h"
#include "os/space.h"
#include "update/file/replacement.h"
#include "update/in_place/kept.h"
#include "update/in_place/update.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct job {
    const vd_in_place_params *params;
    vdiff_context *context;
    vd_real_path path;
    vd_lock lock;
    vd_real_storage file;
    int write_error; /* why it is open only for reading, or 0 */
    vd_journal_file journal;
    vd_volume volume;
    vdiff_input **patches;
} job;

/* A file that needs no update needs no permission to write, so this is found out late. */
static vdiff_status claim(vd_storage *storage)
{
    job *const self = ((vd_real_storage *)storage)->user;
    int error = self->write_error != 0 ? self->write_error : vd_real_storage_hold(&self->file);
    if (error == 0 && !storage->is_device && storage->size > vd_file_size_limit())
        error = EFBIG;
    if (error == ETXTBSY)
        return vd_fail_with_remedy(
            self->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_REPLACE,
            "it is a program that is running; stop that, or replace the file");
    if (error == EBUSY)
        return vd_fail(self->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                       "the device is mounted or in use; unmount it first");
    char loop[32];
    if (error == 0 && vd_find_loop_device(&self->file.info, loop, sizeof loop))
        return vd_fail_with_remedy(
            self->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
            storage->is_device ? VDIFF_REMEDY_NONE : VDIFF_REMEDY_REPLACE,
            "it is in use behind the loop device %s; unmount and detach that%s", loop,
            storage->is_device ? "" : ", or replace the file");
    /* The patch before has changed it. */
    if (error == 0 && self->volume.has_written)
        error = vd_real_storage_refresh(&self->file);
    return error == 0 ? VDIFF_OK
                      : vd_fail_errno(self->context, VDIFF_SUBJECT_OLD, "write to it", error);
}

static vdiff_status check_kind(const job *self, const struct stat *info)
{
    if (vd_is_raw_flash(info))
        return vd_fail(self->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_OLD,
                       "it is raw flash, which needs erasing; use a tiny patch and its patcher");
    if (!S_ISREG(info->st_mode) && !S_ISBLK(info->st_mode))
        return vd_fail(self->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_OLD,
                       "it cannot be updated in place, since it is neither a regular file nor a "
                       "block device; name a separate output instead");
    if (S_ISBLK(info->st_mode) && self->params->journal_path == NULL)
        return vd_fail_with_remedy(
            self->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_JOURNAL,
            "a device has no place beside it for the journal; name a file or "
            "a partition for that");
    return VDIFF_OK;
}

/* The lock beside the file keeps out an update that replaces it. */
static vdiff_status lock_name(job *self)
{
    VD_TRY(vd_lock_take_if_available(&self->lock, self->context, self->file.place));
    return self->lock.is_held
               ? vd_replacement_clear(self->context, &self->lock, self->file.place.name)
               : VDIFF_OK;
}

static vdiff_status open_file(job *self)
{
    vd_real_storage *const file = &self->file;
    struct stat info;
    int error = vd_real_path_open(&self->path, self->params->path);
    file->place = (vd_place){self->path.folder, self->path.name.text};
    if (error == 0)
        error = vd_place_stat(file->place, &info);
    if (error != 0)
        return vd_fail_errno(self->context, VDIFF_SUBJECT_OLD, "open", error);
    VD_TRY(check_kind(self, &info));
    if (S_ISREG(info.st_mode))
        VD_TRY(lock_name(self));
    self->write_error = vd_real_storage_open(file, O_RDWR);
    if (self->write_error == 0) {
        VD_TRY(vd_lock_open_file(self->context, VDIFF_SUBJECT_OLD, file->fd));
        error = vd_real_storage_refresh(file);
    } else {
        vd_real_storage_close(file);
        error = vd_real_storage_open(file, O_RDONLY);
    }
    if (error != 0)
        return vd_fail_errno(self->context, VDIFF_SUBJECT_OLD, "open", error);
    return check_kind(self, &file->info);
}

static void name_the_file(const job *self, vd_journal_subject *subject)
{
    const char *const given = self->params->path;
    const char *const folder = self->path.folder_path;
    char whole[sizeof self->path.folder_path + sizeof self->path.name];
    (void)snprintf(whole, sizeof whole, "%s/%s", folder[1] != '\0' ? folder : "",
                   self->path.name.text);
    const size_t size = vd_min_size(strlen(whole), sizeof subject->path - 1);
    memcpy(subject->path, whole + strlen(whole) - size, size);
    subject->given = given[0] == '/' ? vd_checksum(given, strlen(given), 0) | 1 : 0;
}

static vdiff_status open_journal(job *self)
{
    const vd_in_place_params *const params = self->params;
    vd_journal_file *const journal = &self->journal;
    struct stat folder;
    VD_TRY(vd_journal_file_open(journal, &self->path, &self->file.info, params->journal_path));
    if (params->journal_path != NULL && !journal->is_unfinished)
        VD_TRY(vd_refuse_unfinished(self->context, params->path, NULL));
    const int error = vd_file_stat(journal->path.folder, &folder);
    if (error != 0)
        return vd_fail_errno(self->context, VDIFF_SUBJECT_OLD, "open the folder of its journal",
                             error);
    const bool has_device = self->file.storage.is_device || journal->real.storage.is_device;
    if (!journal->real.storage.is_device && vd_storage_overlaps(&folder, &self->file.info))
        return vd_fail_with_remedy(self->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_OLD,
                                   VDIFF_REMEDY_JOURNAL,
                                   "its journal would lie on it; name another place for that");
    self->volume =
        (vd_volume){.file = &self->file.storage,
                    .journal = &journal->real.storage,
                    .share_space = !has_device && folder.st_dev == self->file.info.st_dev,
                    .fd = self->file.storage.is_device ? -1 : self->file.fd,
                    .is_journal_named = journal->is_named,
                    .is_exposed = journal->is_exposed,
                    .is_unfinished = journal->is_unfinished};
    name_the_file(self, &self->volume.subject);
    return VDIFF_OK;
}

static vdiff_status check_patch_is_apart(const job *self, const vdiff_input *patch)
{
    struct stat info;
    if (patch->fd < 0 || vd_file_stat(patch->fd, &info) != 0)
        return VDIFF_OK;
    const bool is_in_file = vd_storage_overlaps(&info, &self->file.info);
    if (is_in_file ||
        (self->journal.real.fd >= 0 && vd_storage_overlaps(&info, &self->journal.real.info)))
        return vd_fail(self->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_PATCH,
                       "it would be overwritten, since it overlaps the %s; check the names",
                       is_in_file ? "file to update" : "journal");
    return VDIFF_OK;
}

/* Streams after the first go to $TMPDIR. */
static vdiff_status take_patches(job *self, vd_kept_patch *kept, size_t *current)
{
    const vd_in_place_params *const params = self->params;
    bool has_seen_stream = false;
    for (*current = 0; *current < params->count; ++*current) {
        VD_TRY(vd_input_bind(params->patches[*current], self->context, VDIFF_SUBJECT_PATCH));
        VD_TRY(check_patch_is_apart(self, params->patches[*current]));
    }
    for (*current = 0; *current < params->count; ++*current) {
        vdiff_input *const patch = params->patches[*current];
        self->patches[*current] = patch;
        if (patch->random || has_seen_stream)
            continue;
        has_seen_stream = true;
        VD_TRY(vd_kept_patch_take(kept, patch));
        if (kept->input != NULL)
            self->patches[*current] = kept->input;
    }
    self->volume.kept_size = kept->size;
    self->volume.inside_size = kept->storage->is_device ? kept->size : 0;
    return VDIFF_OK;
}

/* A journal without a header goes, unless the file is in no known state: the header may be lost. */
static void tidy_journal(job *self, vdiff_status status)
{
    vd_real_storage *const journal = &self->journal.real;
    if (journal->fd >= 0 && !journal->storage.is_device && !self->volume.is_unfinished &&
        (self->volume.is_preparing || status == VDIFF_ERROR_ALREADY_NEW))
        (void)vd_place_unlink(journal->place);
}

static vdiff_status confirm_name(const job *self)
{
    struct stat named;
    if (self->file.storage.is_device ||
        (vd_path_stat(self->params->path, &named) == 0 && vd_same_inode(&named, &self->file.info)))
        return VDIFF_OK;
    return vd_fail(self->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                   "it was renamed or replaced during the update, so the new version does not have "
                   "this name; try again");
}

static vdiff_status run(job *self, vd_facts *facts)
{
    vd_kept_patch kept;
    size_t current;
    VD_TRY(open_file(self));
    VD_TRY(open_journal(self));
    vd_kept_patch_init(&kept, &self->journal);
    vdiff_status status = take_patches(self, &kept, &current);
    if (status == VDIFF_OK)
        status = vd_update_in_place(&self->volume, self->params->options, self->patches,
                                    self->params->count, facts);
    else
        facts->chain_index = current;
    tidy_journal(self, status);
    vd_kept_patch_close(&kept, self->volume.is_unfinished);
    return status == VDIFF_OK ? confirm_name(self) : status;
}

vdiff_status vd_patch_file_in_place(const vd_in_place_params *params, vd_facts *facts)
{
    if (params->count == 0)
        return vd_fail(params->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "there is no patch to apply");
    job *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->params = params;
    self->context = params->context;
    self->path.folder = -1;
    self->patches = calloc(params->count, sizeof(vdiff_input *));
    vd_real_storage_init(&self->file, params->context, false, claim, self);
    vd_journal_file_init(&self->journal, params->context);
    const vdiff_status status = self->patches != NULL ? run(self, facts) : VDIFF_ERROR_MEMORY;
    vd_journal_file_close(&self->journal);
    vd_real_storage_close(&self->file);
    vd_lock_release(&self->lock);
    (void)vd_file_close(self->path.folder);
    free(self->patches);
    free(self);
    return status;
}
