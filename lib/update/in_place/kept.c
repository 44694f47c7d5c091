#include "update/in_place/kept.h"

#include "base/reader.h"
#include "os/device.h"
#include "update/in_place/update.h"

void vd_kept_patch_init(vd_kept_patch *kept, vd_journal_file *journal)
{
    *kept = (vd_kept_patch){.journal = journal};
    vd_real_storage_init(&kept->file, journal->real.storage.context, true, NULL, NULL);
    kept->file.place = (vd_place){journal->path.folder, journal->kept_name.text};
    kept->storage = journal->real.storage.is_device ? &journal->real.storage : &kept->file.storage;
    kept->start = kept->storage->is_device ? VD_JOURNAL_BODY : 0;
}

static vdiff_status store(vd_kept_patch *kept, vd_reader *stream)
{
    vd_storage *const storage = kept->storage;
    for (size_t size = 1; size > 0; kept->size += size) {
        const uint8_t *bytes;
        VD_TRY(vd_progress(storage->context, 0));
        VD_TRY(vd_reader_peek(stream, 1, &bytes, &size));
        if (storage->is_device && kept->start + kept->size + size > storage->size)
            return vd_fail_with_remedy(
                storage->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_JOURNAL,
                "its journal is too small to keep a patch from a pipe; give "
                "the patch as a file, or name a larger place for the journal");
        VD_TRY(vd_storage_write(storage, kept->start + kept->size, bytes, size));
        vd_reader_consume(stream, size);
    }
    return vd_storage_sync(storage, VD_BARRIER_PLAN);
}

static vdiff_status compare(vd_kept_patch *kept, vd_reader *stream)
{
    uint8_t page[VD_PAGE];
    uint64_t at = 0;
    for (size_t size = 1; size > 0; at += size) {
        const uint8_t *bytes;
        VD_TRY(vd_progress(kept->storage->context, 0));
        VD_TRY(vd_reader_peek(stream, 1, &bytes, &size));
        size = vd_min_size(size, sizeof page);
        VD_TRY(vd_storage_read(kept->storage, kept->start + at, page, size));
        if (size > kept->size - at || (size > 0 && memcmp(bytes, page, size) != 0))
            return vd_refuse_other_patch(kept->storage->context);
        vd_reader_consume(stream, size);
    }
    return VDIFF_OK;
}

static int read_kept(void *user, uint64_t offset, void *bytes, size_t size)
{
    const vd_kept_patch *const kept = user;
    return vd_storage_read(kept->storage, kept->start + offset, bytes, size) == VDIFF_OK ? 0 : EIO;
}

/* Where this fails, the stream goes to $TMPDIR as usual. That is enough to find that there is
 * nothing to do, and an update will say why it cannot make the journal. */
static bool create_file(vd_kept_patch *kept)
{
    (void)vd_place_unlink(kept->file.place);
    kept->file.has_unsynced_name = true;
    return !vd_is_device_folder(kept->journal->path.folder_path) &&
           !vd_folder_is_immutable(kept->file.place.folder) &&
           vd_real_storage_open(&kept->file, O_RDWR | O_CREAT | O_EXCL) == 0;
}

/* Its contents need no trust: the journal has the patch's hash. */
static bool open_file(vd_kept_patch *kept)
{
    struct stat info;
    return vd_place_stat(kept->file.place, &info) == 0 && S_ISREG(info.st_mode) &&
           info.st_uid == kept->journal->real.info.st_uid &&
           vd_real_storage_open(&kept->file, O_RDONLY) == 0;
}

vdiff_status vd_kept_patch_take(vd_kept_patch *kept, vdiff_input *stream)
{
    const bool is_resumed = kept->journal->is_unfinished;
    vd_reader reader;
    if (is_resumed && kept->journal->header.kept_size == 0)
        return VDIFF_OK;
    if (kept->storage->is_device)
        VD_TRY(kept->storage->calls->claim(kept->storage));
    else if (!(is_resumed ? open_file(kept) : create_file(kept)))
        return VDIFF_OK;
    kept->size = is_resumed ? kept->journal->header.kept_size : 0;
    vdiff_status status = vd_reader_open(&reader, stream);
    if (status == VDIFF_OK)
        status = is_resumed ? compare(kept, &reader) : store(kept, &reader);
    vd_reader_close(&reader);
    VD_TRY(status);
    kept->input = vdiff_input_from_read_at(read_kept, kept, kept->size);
    vdiff_input_set_name(kept->input, stream->name);
    return kept->input != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

void vd_kept_patch_close(vd_kept_patch *kept, bool is_needed)
{
    vdiff_input_free(kept->input);
    vd_real_storage_close(&kept->file);
    if (!is_needed && !kept->storage->is_device)
        (void)vd_place_unlink(kept->file.place);
}
