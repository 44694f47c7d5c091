#include "update/in_place/real_storage.h"

#include "os/file.h"
#include "os/space.h"
#include "os/sync.h"

/* Smaller writes are left for the sync, which can sort and merge them. */
#define WORTH_WRITEBACK (64 * VD_KIB)

static vd_real_storage *real_of(vd_storage *storage)
{
    return (vd_real_storage *)storage;
}

static vdiff_status check_undisturbed(vd_storage *storage)
{
    const vd_real_storage *const real = real_of(storage);
    const struct stat *const before = &real->info;
    struct stat now;
    if (storage->is_device ||
        (vd_place_stat(real->place, &now) == 0 && vd_same_inode(&now, before) &&
         now.st_size == before->st_size && now.st_mtim.tv_sec == before->st_mtim.tv_sec &&
         now.st_mtim.tv_nsec == before->st_mtim.tv_nsec && now.st_mode == before->st_mode &&
         now.st_uid == before->st_uid && now.st_gid == before->st_gid))
        return VDIFF_OK;
    vd_forget_failure(storage->context);
    return vd_fail(
        storage->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
        "it changed while it was being checked; try again when nothing is writing to it");
}

static int read_at(vd_storage *storage, uint64_t offset, uint8_t *bytes, size_t size)
{
    return vd_file_read_at(real_of(storage)->fd, offset, bytes, size);
}

static int write_at(vd_storage *storage, uint64_t offset, const uint8_t *bytes, size_t size)
{
    const int error = vd_file_write_at(real_of(storage)->fd, offset, bytes, size);
    if (error == 0 && size >= WORTH_WRITEBACK)
        vd_start_writeback(real_of(storage)->fd, offset, size);
    return error;
}

static int sync_all(vd_storage *storage, vd_barrier barrier)
{
    vd_real_storage *const real = real_of(storage);
    int error = 0;
    (void)barrier;
    if (real->fd >= 0)
        error = real->has_unsynced_name ? vd_sync(real->fd) : vd_sync_contents(real->fd);
    if (error == 0 && real->has_unsynced_name)
        error = vd_sync(real->place.folder);
    real->has_unsynced_name &= error != 0;
    return error;
}

static int resize(vd_storage *storage, uint64_t size)
{
    return vd_file_truncate(real_of(storage)->fd, size);
}

static int remove_file(vd_storage *storage)
{
    vd_real_storage *const real = real_of(storage);
    const int error = vd_place_unlink(real->place);
    if (error != 0 && error != ENOENT)
        return error;
    vd_real_storage_close(real);
    real->has_unsynced_name = true;
    return 0;
}

static int allocate(vd_storage *storage, uint64_t offset, uint64_t size)
{
    return vd_allocate(real_of(storage)->fd, offset, size);
}

static void find_hole(vd_storage *storage, uint64_t offset, uint64_t *start, uint64_t *end)
{
    vd_find_hole(real_of(storage)->fd, storage->size, offset, start, end);
}

static uint64_t free_space(vd_storage *storage)
{
    const vd_real_storage *const real = real_of(storage);
    return vd_free_space(real->fd >= 0 ? real->fd : real->place.folder);
}

void vd_real_storage_init(vd_real_storage *real, vdiff_context *context, bool is_journal,
                          vdiff_status (*claim)(vd_storage *storage), void *user)
{
    *real = (vd_real_storage){
        .storage = {.calls = &real->calls, .context = context, .is_journal = is_journal},
        .calls = {claim, check_undisturbed, read_at, write_at, sync_all, resize, remove_file,
                  allocate, find_hole, free_space},
        .place = {.folder = -1},
        .fd = -1,
        .exclusive_fd = -1,
        .user = user,
    };
}

int vd_real_storage_refresh(vd_real_storage *real)
{
    const int error = vd_file_stat(real->fd, &real->info);
    if (error != 0)
        return error;
    real->storage.is_device = S_ISBLK(real->info.st_mode);
    real->storage.size = (uint64_t)real->info.st_size;
    return real->storage.is_device ? vd_file_size(real->fd, &real->storage.size) : 0;
}

int vd_real_storage_open(vd_real_storage *real, int flags)
{
    const int error = vd_place_open(real->place, flags, S_IRUSR | S_IWUSR, &real->fd);
    return error != 0 ? error : vd_real_storage_refresh(real);
}

int vd_real_storage_hold(vd_real_storage *real)
{
    if (!real->storage.is_device || real->exclusive_fd >= 0)
        return 0;
    return vd_place_open(real->place, O_RDWR | O_EXCL, 0, &real->exclusive_fd);
}

void vd_real_storage_close(vd_real_storage *real)
{
    (void)vd_file_close(real->exclusive_fd);
    (void)vd_file_close(real->fd);
    real->exclusive_fd = -1;
    real->fd = -1;
    real->storage.size = 0;
}
