#include "update/in_place/rewrite.h"

#include "base/hash.h"
#include "os/file.h"
#include "update/in_place/bitmap.h"
#include "update/in_place/need.h"
#include "update/in_place/space.h"
#include "update/in_place/write.h"

#include <inttypes.h>

static vdiff_status check_memory(const vd_rewrite *rewrite)
{
    const vd_grid *const grid = &rewrite->lifetimes.grid;
    const uint64_t limit = rewrite->pass.options->memory;
    uint32_t spare;
    VD_TRY(vd_lifetimes_spare(&rewrite->lifetimes, &spare));
    const uint64_t needed = rewrite->facts.apply_memory + VD_MODEL_LOG_MEMORY +
                            vd_plan_memory(grid, spare + vd_grid_block(grid, VD_AMPLE_BATCH));
    if (limit > 0 && needed > limit)
        return vd_fail(rewrite->pass.context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                       "applying it in place needs at least %" PRIu64
                       " bytes of memory and the limit is %" PRIu64
                       "; raise the limit, or make the patch with a lower level or memory budget",
                       needed, limit);
    return VDIFF_OK;
}

vdiff_status vd_rewrite_open(vd_rewrite *rewrite, const vd_options *options, vd_volume *volume,
                             vdiff_input *patch)
{
    vdiff_context *const context = volume->file->context;
    *rewrite = (vd_rewrite){.volume = volume,
                            .pass = {.context = context,
                                     .options = options,
                                     .patch = patch,
                                     .grid = &rewrite->lifetimes.grid,
                                     .file = volume->file,
                                     .journal = volume->journal}};
    VD_TRY(vd_lifetimes_of_patch(context, options, patch, &rewrite->lifetimes, &rewrite->facts));
    VD_TRY(check_memory(rewrite));
    rewrite->changed = vd_bitmap_new(rewrite->lifetimes.grid.new_blocks);
    return rewrite->changed != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

void vd_rewrite_close(vd_rewrite *rewrite)
{
    vd_plan_close(&rewrite->plan);
    vd_lifetimes_close(&rewrite->lifetimes);
    free(rewrite->changed);
    rewrite->changed = NULL;
}

static vdiff_status check_and_record(vd_rewrite *rewrite)
{
    vd_pass *const pass = &rewrite->pass;
    pass->layout = vd_journal_lay_out(pass->grid, rewrite->header.inside_size, 0, 0);
    pass->log_size = vd_saturating_sub(vd_storage_room(pass->journal), pass->layout.log);
    rewrite->check.differs = rewrite->changed;
    const vdiff_status status = vd_check_pass(pass, &rewrite->check);
    /* Decoding against an OLD that is being edited can look like damage. */
    if (status != VDIFF_OK)
        VD_TRY(pass->file->calls->check_undisturbed(pass->file));
    return status;
}

vdiff_status vd_rewrite_prepare(vd_rewrite *rewrite)
{
    vd_volume *const volume = rewrite->volume;
    vd_journal_header *const header = &rewrite->header;
    vd_pass *const pass = &rewrite->pass;
    *header = (vd_journal_header){.patch = {.size = pass->patch->size, .hashed = true},
                                  .kept_size = volume->kept_size,
                                  .inside_size = volume->inside_size,
                                  .subject = volume->subject};
    VD_TRY(volume->file->calls->claim(volume->file));
    VD_TRY(vd_check_space(volume, pass->grid->new_size, 0, 0));
    VD_TRY(vd_privileges_read(pass->context, volume->fd, &header->privileges));
    volume->is_preparing = true;
    VD_TRY(volume->journal->calls->claim(volume->journal));
    VD_TRY(check_and_record(rewrite));
    VD_TRY(vd_hash_input(pass->patch, pass->patch->size, header->patch.hash));
    header->log_size = pass->log_size;
    memcpy(header->stripes, rewrite->check.stripes, sizeof header->stripes);
    VD_TRY(vd_choose_spare(rewrite));
    pass->layout =
        vd_journal_lay_out(pass->grid, header->inside_size, header->log_size, header->spare);
    VD_TRY(vd_storage_write(pass->journal, pass->layout.changed, rewrite->changed,
                            vd_bitmap_size(pass->grid->new_blocks)));
    return VDIFF_OK;
}

/* The file starts with a whole version of this size. */
static vdiff_status end(vd_rewrite *rewrite, uint64_t size)
{
    vd_volume *const volume = rewrite->volume;
    VD_TRY(vd_storage_resize(volume->file, size));
    VD_TRY(vd_storage_sync(volume->file, VD_BARRIER_CUT));
    VD_TRY(vd_privileges_put_back(rewrite->pass.context, volume->fd, &rewrite->header.privileges));
    VD_TRY(vd_journal_end(volume->journal));
    volume->is_unfinished = false;
    return VDIFF_OK;
}

/* The plan is at its end, and is left at its start. */
static vdiff_status begin(vd_rewrite *rewrite)
{
    vd_volume *const volume = rewrite->volume;
    VD_TRY(volume->file->calls->check_undisturbed(volume->file));
    VD_TRY(vd_journal_begin(volume->journal, &rewrite->header));
    volume->is_preparing = false;
    volume->is_unfinished = true;
    vdiff_status status =
        vd_privileges_take_off(rewrite->pass.context, volume->fd, &rewrite->header.privileges);
    if (status == VDIFF_OK)
        status = vd_allocate_file(volume->file, &rewrite->plan);
    if (status == VDIFF_OK)
        status = vd_plan_open(&rewrite->plan, &rewrite->lifetimes, rewrite->changed,
                              rewrite->header.spare);
    /* The space may have gone since it was checked. The file is still OLD, and can be left so. */
    if (status != VDIFF_OK)
        (void)end(rewrite, rewrite->lifetimes.grid.old_size);
    return status;
}

static vdiff_status go_on(vd_rewrite *rewrite)
{
    vd_volume *const volume = rewrite->volume;
    VD_TRY(volume->file->calls->check_undisturbed(volume->file));
    vd_privileges *const privileges = &rewrite->header.privileges;
    if (volume->is_exposed && (privileges->mode != 0 || privileges->capabilities_size > 0)) {
        vd_notice(rewrite->pass.context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
                  "another user can write its journal, so the setuid or setgid bit or the "
                  "capabilities that are noted there are not put back");
        *privileges = (vd_privileges){0};
    }
    volume->file->is_dirty = true;
    volume->journal->is_dirty = true;
    VD_TRY(vd_storage_sync(volume->file, VD_BARRIER_RESUME));
    VD_TRY(vd_storage_sync(volume->journal, VD_BARRIER_RESUME));
    VD_TRY(vd_privileges_take_off(rewrite->pass.context, volume->fd, &rewrite->header.privileges));
    const vd_grid *const grid = &rewrite->lifetimes.grid;
    return vd_storage_resize(volume->file, vd_plan_has_batch(&rewrite->plan)
                                               ? grid->larger_size
                                               : vd_max64(volume->file->size, grid->new_size));
}

/* What another program has appended would be cut off at the end. */
static bool has_grown(const vd_volume *volume)
{
    struct stat info;
    return volume->fd >= 0 && vd_file_stat(volume->fd, &info) == 0 &&
           (uint64_t)info.st_size > volume->file->size;
}

/* What was written is read back, so that no other program's write can go unnoticed. */
static vdiff_status write_and_read_back(vd_rewrite *rewrite, vd_stages *stages)
{
    vd_pass *const pass = &rewrite->pass;
    vd_identity result = {0};
    vd_stages_next(stages, 3 * pass->grid->new_size);
    vdiff_status status = vd_write_pass(pass, &rewrite->plan);
    vd_stages_next(stages, pass->grid->new_size);
    if (status == VDIFF_OK)
        status = vd_storage_hash(pass->file, pass->grid->new_size, &result);
    if (status != VDIFF_OK && status != VDIFF_ERROR_DAMAGED)
        return status;
    if (vd_identities_match(&result, &rewrite->facts.new_version) && !has_grown(rewrite->volume))
        return VDIFF_OK;
    vd_forget_failure(pass->context);
    return vd_fail(pass->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                   "it, its journal or the patch was changed during the update");
}

vdiff_status vd_rewrite_finish(vd_rewrite *rewrite)
{
    vd_volume *const volume = rewrite->volume;
    vd_stages stages;
    VD_TRY(volume->is_unfinished ? go_on(rewrite) : begin(rewrite));
    vd_stages_begin(&stages, rewrite->pass.context);
    stages.total = 4 * rewrite->lifetimes.grid.new_size;
    const vdiff_status status = write_and_read_back(rewrite, &stages);
    vd_stages_end(&stages);
    volume->has_written = true;
    return status == VDIFF_OK ? end(rewrite, rewrite->lifetimes.grid.new_size) : status;
}
