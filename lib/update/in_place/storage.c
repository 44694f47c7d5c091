#include "update/in_place/storage.h"

#include "base/hash.h"
#include "os/file.h"

static vdiff_status verdict(const vd_storage *storage, const char *action, int error)
{
    if (error == 0)
        return VDIFF_OK;
    if (error == VD_FILE_ENDED)
        return vd_fail(storage->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                       "%s shrank while it was being read",
                       storage->is_journal ? "its journal" : "it");
    return vd_fail(storage->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD, "cannot %s %s: %s",
                   action, storage->is_journal ? "its journal" : "it",
                   vd_describe_errno(error).text);
}

vdiff_status vd_storage_read(vd_storage *storage, uint64_t offset, uint8_t *bytes, size_t size)
{
    const size_t inside = vd_min_size(vd_saturating_sub(storage->size, offset), size);
    memset(bytes + inside, 0, size - inside);
    if (inside == 0)
        return VDIFF_OK;
    return verdict(storage, "read", storage->calls->read(storage, offset, bytes, inside));
}

vdiff_status vd_storage_write(vd_storage *storage, uint64_t offset, const uint8_t *bytes,
                              size_t size)
{
    if (size == 0)
        return VDIFF_OK;
    storage->is_dirty = true;
    VD_TRY(verdict(storage, "write", storage->calls->write(storage, offset, bytes, size)));
    /* The writing pass never grows it, so its decoder can read the size meanwhile. */
    if (offset + size > storage->size)
        storage->size = offset + size;
    return VDIFF_OK;
}

vdiff_status vd_storage_sync(vd_storage *storage, vd_barrier barrier)
{
    if (storage->is_dirty)
        VD_TRY(verdict(storage, "sync", storage->calls->sync(storage, barrier)));
    storage->is_dirty = false;
    return VDIFF_OK;
}

vdiff_status vd_storage_resize(vd_storage *storage, uint64_t size)
{
    if (storage->is_device || size == storage->size)
        return VDIFF_OK;
    storage->is_dirty = true;
    VD_TRY(verdict(storage, "resize", storage->calls->resize(storage, size)));
    storage->size = size;
    return VDIFF_OK;
}

vdiff_status vd_storage_allocate(vd_storage *storage, uint64_t offset, uint64_t size)
{
    if (storage->is_device || size == 0)
        return VDIFF_OK;
    return verdict(storage, "reserve space for", storage->calls->allocate(storage, offset, size));
}

vdiff_status vd_storage_remove(vd_storage *storage)
{
    VD_TRY(verdict(storage, "remove", storage->calls->remove(storage)));
    storage->size = 0;
    storage->is_dirty = true;
    return VDIFF_OK;
}

uint64_t vd_storage_room(vd_storage *storage)
{
    if (storage->is_device)
        return storage->size;
    return vd_min64(storage->calls->free_space(storage), INT64_MAX) +
           vd_round_to_pages(storage->size);
}

static int read_for_input(void *user, uint64_t offset, void *bytes, size_t size)
{
    return vd_storage_read(user, offset, bytes, size) == VDIFF_OK ? 0 : EIO;
}

vdiff_status vd_storage_as_input(vd_storage *storage, uint64_t size, vdiff_input **input)
{
    *input = vdiff_input_from_read_at(read_for_input, storage, size);
    return vd_input_bind(*input, storage->context, VDIFF_SUBJECT_OLD);
}

vdiff_status vd_storage_hash(vd_storage *storage, uint64_t size, vd_identity *identity)
{
    vdiff_input *input;
    vdiff_status status = vd_storage_as_input(storage, size, &input);
    if (status == VDIFF_OK)
        status = vd_hash_input(input, size, identity->hash);
    vdiff_input_free(input);
    identity->size = size;
    identity->hashed = status == VDIFF_OK;
    return status;
}
