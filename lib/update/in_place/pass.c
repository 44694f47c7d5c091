#include "update/in_place/pass.h"

#include "update/file/link.h"

#include <errno.h>

typedef struct run {
    const vd_pass *pass;
    vd_model_log log;
    uint64_t position;
    vdiff_status taken; /* an output callback can give only an errno value */
} run;

vd_storage *vd_pass_locate(const vd_pass *pass, uint32_t slot, uint64_t *offset)
{
    const vd_grid *const grid = pass->grid;
    if (slot < grid->blocks) {
        *offset = vd_grid_offset(grid, slot);
        return pass->file;
    }
    *offset = pass->layout.spare + vd_grid_offset(grid, slot - grid->blocks);
    return pass->journal;
}

/* Whether one read covers both slots. */
static bool follows(const vd_grid *grid, uint32_t slot, uint32_t next)
{
    return slot == VD_NOWHERE ? next == VD_NOWHERE : next == slot + 1 && next != grid->blocks;
}

/* The decoder reads a little more than it uses, so a dead block is no error: it reads as zeros. */
static vdiff_status read_through_plan(const vd_pass *pass, uint64_t address, uint8_t *bytes,
                                      size_t size)
{
    const vd_grid *const grid = pass->grid;
    const uint32_t *const slots = pass->plan->slots;
    for (size_t piece; size > 0; size -= piece, address += piece, bytes += piece) {
        const uint32_t first = vd_grid_block(grid, address);
        uint32_t end = first + 1;
        while (vd_grid_offset(grid, end) < address + size &&
               follows(grid, slots[end - 1], slots[end]))
            end++;
        piece = vd_min_size(vd_grid_offset(grid, end) - address, size);
        if (slots[first] == VD_NOWHERE) {
            memset(bytes, 0, piece);
            continue;
        }
        uint64_t offset;
        vd_storage *const storage = vd_pass_locate(pass, slots[first], &offset);
        VD_TRY(
            vd_storage_read(storage, offset + address - vd_grid_offset(grid, first), bytes, piece));
    }
    return VDIFF_OK;
}

static int read_old(void *user, uint64_t address, void *bytes, size_t size)
{
    const vd_pass *const pass = ((const run *)user)->pass;
    if (pass->writing_lock != NULL)
        vd_mutex_lock(pass->writing_lock);
    const vdiff_status status = pass->plan != NULL
                                    ? read_through_plan(pass, address, bytes, size)
                                    : vd_storage_read(pass->file, address, bytes, size);
    if (pass->writing_lock != NULL)
        vd_mutex_unlock(pass->writing_lock);
    return status == VDIFF_OK ? 0 : EIO;
}

static int write_new(void *user, const void *bytes, size_t size)
{
    run *const self = user;
    self->taken = self->pass->take(self->pass->user, self->position, bytes, size);
    self->position += size;
    return self->taken == VDIFF_OK ? 0 : EIO;
}

static vdiff_status read_kept(void *user, uint64_t position, uint8_t *bytes, size_t size)
{
    return vd_storage_read(((const run *)user)->pass->file, position, bytes, size);
}

static int read_back(void *user, uint64_t position, void *bytes, size_t size)
{
    return read_kept(user, position, bytes, size) == VDIFF_OK ? 0 : EIO;
}

static vdiff_status correct(void *user, uint64_t position, vd_correct_fn model, void *model_user,
                            uint8_t *bytes, size_t size)
{
    run *const self = user;
    return self->pass->plan != NULL
               ? vd_replay_corrections(&self->log, bytes, size)
               : vd_record_corrections(&self->log, position, model, model_user, bytes, size);
}

static vdiff_status give_context(void *user, uint8_t *bytes, size_t size)
{
    run *const self = user;
    return self->pass->plan != NULL ? vd_replay_context(&self->log, bytes, size)
                                    : vd_record_context(&self->log, bytes, size);
}

static vdiff_status decode(run *self, vdiff_input *old_version, vdiff_output *new_version)
{
    const vd_pass *const pass = self->pass;
    const vd_tap tap = {
        .user = self,
        .replays = pass->plan != NULL,
        .kept = pass->plan != NULL ? vd_grid_offset(pass->grid, pass->plan->front) : 0,
        .read_kept = read_kept,
        .correct = correct,
        .context = give_context,
    };
    const vd_apply_params params = {.context = pass->context,
                                    .options = pass->options,
                                    .goal = VD_GOAL_APPLY,
                                    .old_version = old_version,
                                    .new_version = new_version,
                                    .tap = &tap};
    vd_facts facts;
    VD_TRY(vd_link_read(&(vd_read_request){.files = params}, pass->patch, &facts));
    return tap.replays ? VDIFF_OK : vd_model_log_flush(&self->log);
}

vdiff_status vd_pass_run(vd_pass *pass)
{
    run self = {.pass = pass,
                .log = {.context = pass->context,
                        .journal = pass->journal,
                        .offset = pass->layout.log,
                        .end = pass->layout.log + pass->log_size}};
    vdiff_input *const old_version =
        vdiff_input_from_read_at(read_old, &self, pass->grid->old_size);
    vdiff_output new_version = {.kind = VD_OUTPUT_CALLBACK,
                                .write = write_new,
                                .read_at = pass->writing_lock != NULL ? read_back : NULL,
                                .user = &self};
    const vdiff_status status = decode(&self, old_version, &new_version);
    if (pass->plan == NULL)
        pass->log_size = self.log.offset - pass->layout.log;
    vd_model_log_close(&self.log);
    vdiff_input_free(old_version);
    if (self.taken == VDIFF_OK || self.taken == VDIFF_ERROR_SYSTEM)
        return status;
    /* The output took it for a failed write. */
    vd_forget_failure(pass->context);
    return self.taken;
}
