/* A patch with a promise is made as usual, and then measured as vpatch will measure it. Most fit.
 * One that does not is made again, with deadlines on the blocks that are cheapest to give up. */
#include "update/in_place/promise.h"

#include "format/format.h"
#include "update/file/scratch.h"
#include "update/in_place/deadlines.h"
#include "update/in_place/need.h"
#include "update/in_place/pass.h"

#include <errno.h>
#include <inttypes.h>

/* The patcher's zstd may pack the model log a little worse than this one. */
#define LOG_MARGIN 16
/* Deadlines change the model log, so one round may not do. After these, nothing is read from OLD.
 */
#define ROUNDS 4
/* A model log that takes more than this part of the spare may cost more than the models gain. */
#define LOG_SHARE 3

/* ---- Without a promise: watching the patch being made ---- */

typedef struct watcher {
    vdiff_output *patch;
    uint8_t head[VD_FORMAT_HEAD];
    size_t head_size;
    /* Which of them holds shows in the header, which may be written last. */
    vd_lifetimes narrow;
    vd_lifetimes wide;
} watcher;

static vdiff_status watch_segment(void *user, vd_segment *segment)
{
    watcher *const self = user;
    /* A container that tries several forms starts again. */
    if (segment->position != self->narrow.position)
        return VDIFF_OK;
    for (size_t i = 0; i < segment->count; i++) {
        vd_lifetimes_add(&self->narrow, &segment->instructions[i]);
        vd_lifetimes_add(&self->wide, &segment->instructions[i]);
    }
    return VDIFF_OK;
}

static int watch_bytes(void *user, const void *bytes, size_t size)
{
    watcher *const self = user;
    const size_t taken = vd_min_size(size, sizeof self->head - self->head_size);
    memcpy(self->head + self->head_size, bytes, taken);
    self->head_size += taken;
    return vd_output_write(self->patch, bytes, size) == VDIFF_OK ? 0 : EIO;
}

static vdiff_status watch_diff(watcher *self, vd_diff_request request, vd_facts *facts)
{
    vd_diff_params *const files = &request.files;
    const uint64_t old_size = files->old_version->size;
    const uint64_t new_size = files->new_version->size;
    vdiff_output watched = {.kind = VD_OUTPUT_CALLBACK, .write = watch_bytes, .user = self};
    VD_TRY(vd_output_bind(&watched, files->context, VDIFF_SUBJECT_PATCH));
    VD_TRY(vd_lifetimes_open(&self->narrow, vd_grid_for(old_size, new_size, VD_NARROW_REACH)));
    VD_TRY(vd_lifetimes_open(&self->wide, vd_grid_for(old_size, new_size, VD_WIDE_REACH)));
    files->patch = &watched;
    files->filter = watch_segment;
    files->filter_user = self;
    VD_TRY(vd_container_diff(&request, facts));
    if (!vd_applies_in_place(self->head, self->head_size) || self->narrow.position != new_size)
        return VDIFF_OK;
    const bool is_wide = vd_reach_of_patch(self->head, self->head_size) == VD_WIDE_REACH;
    return vd_in_place_estimate(is_wide ? &self->wide : &self->narrow, facts,
                                &facts->in_place_spare);
}

static vdiff_status diff_and_estimate(const vd_diff_request *request, vd_facts *facts)
{
    watcher self = {.patch = request->files.patch};
    const vdiff_status status = watch_diff(&self, *request, facts);
    vd_lifetimes_close(&self.narrow);
    vd_lifetimes_close(&self.wide);
    return status;
}

/* ---- With a promise ---- */

typedef struct input_storage {
    vd_storage storage; /* first, so that the call can find the rest */
    vdiff_input *input;
} input_storage;

typedef struct attempt {
    vd_scratch patch;
    vd_facts facts;
    uint64_t log_size;
    uint64_t need;
} attempt;

typedef struct promiser {
    const vd_diff_request *request;
    vdiff_context *context;
    uint64_t spare;
    vd_options reading; /* for the passes over a patch */
    vd_grid grid;
    vd_lifetimes lifetimes;
    vd_deadlines deadlines;
    vd_stages stages;
    attempt attempts[2]; /* with the models that read OLD, and without */
} promiser;

static int read_input(vd_storage *storage, uint64_t offset, uint8_t *bytes, size_t size)
{
    vdiff_input *const input = ((input_storage *)storage)->input;
    return vd_input_read_at(input, offset, bytes, size) == VDIFF_OK ? 0 : EIO;
}

static vdiff_status discard(void *user, uint64_t position, const uint8_t *bytes, size_t size)
{
    (void)user;
    (void)position;
    (void)bytes;
    (void)size;
    return VDIFF_OK;
}

static vdiff_status measure(promiser *self, attempt *made)
{
    static const vd_storage_calls only_reading = {.read = read_input};
    vdiff_input *const old_version = self->request->files.old_version;
    input_storage file = {
        {.calls = &only_reading, .context = self->context, .size = old_version->size}, old_version};
    vd_pass pass = {.context = self->context,
                    .options = &self->reading,
                    .patch = made->patch.input,
                    .grid = &self->grid,
                    .file = &file.storage,
                    .take = discard};
    vd_facts facts;
    VD_TRY(vd_lifetimes_of_patch(self->context, &self->reading, made->patch.input, &self->lifetimes,
                                 &facts));
    VD_TRY(vd_pass_run(&pass));
    made->log_size = pass.log_size + pass.log_size / LOG_MARGIN;
    return vd_in_place_need(&self->lifetimes, made->log_size, &made->need);
}

/* Each diff counts for half of the progress that is left, since their number is not known. */
static vdiff_status make(promiser *self, const vd_options *options, attempt *made)
{
    vd_diff_request request = *self->request;
    const uint64_t left = self->stages.total - self->stages.finished - self->stages.weight;
    VD_TRY(vd_scratch_open(&made->patch, self->context, VDIFF_SUBJECT_PATCH, NULL));
    VD_TRY(vd_output_bind(made->patch.output, self->context, VDIFF_SUBJECT_PATCH));
    request.files.options = options;
    request.files.patch = made->patch.output;
    request.files.filter = vd_deadlines_enforce;
    request.files.filter_user = &self->deadlines;
    vd_stages_next(&self->stages, left / 2);
    VD_TRY(vd_container_diff(&request, &made->facts));
    VD_TRY(vd_output_finish(made->patch.output));
    VD_TRY(vd_scratch_rewind(&made->patch, self->context, VDIFF_SUBJECT_PATCH));
    vd_stages_next(&self->stages, left / 16);
    return measure(self, made);
}

/* May fail to fit only where models read OLD. */
static vdiff_status make_to_fit(promiser *self, bool self_contained, attempt *made)
{
    vd_options options = *self->request->files.options;
    options.self_contained = self_contained;
    VD_TRY(vd_deadlines_open(&self->deadlines, &self->grid));
    VD_TRY(make(self, &options, made));
    for (unsigned round = 0; round < ROUNDS && made->need > self->spare; round++) {
        const uint64_t fixed =
            vd_journal_lay_out(&self->grid, 0, made->log_size + made->log_size / LOG_MARGIN, 0).end;
        if (fixed + vd_grid_offset(&self->grid, 1) > self->spare)
            return VDIFF_OK;
        const uint32_t slots = vd_grid_block(&self->grid, self->spare - fixed);
        VD_TRY(vd_deadlines_tighten(&self->deadlines, &self->reading, made->patch.input,
                                    self->lifetimes.grid.reach,
                                    slots - vd_min32(round, slots - 1)));
        VD_TRY(make(self, &options, made));
    }
    if (made->need <= self->spare || !self_contained)
        return VDIFF_OK;
    vd_deadlines_forbid_all(&self->deadlines);
    return make(self, &options, made);
}

static vdiff_status keep_promise(promiser *self, vd_facts *facts)
{
    const uint64_t least = vd_journal_lay_out(&self->grid, 0, 0, 1).end;
    if (self->spare < least)
        return vd_fail(self->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "the journal alone needs %" PRIu64
                       " bytes for files of this size; allow a larger spare",
                       least);
    attempt *best = &self->attempts[0];
    VD_TRY(make_to_fit(self, false, best));
    const bool fits = best->need <= self->spare;
    if (!fits || (self->deadlines.is_tightened && best->log_size > self->spare / LOG_SHARE)) {
        attempt *const other = &self->attempts[1];
        VD_TRY(make_to_fit(self, true, other));
        if (!fits || other->patch.input->size < best->patch.input->size)
            best = other;
    }
    if (best->need > self->spare)
        return vd_fail(self->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_NONE,
                       "the patch needs a spare of %" PRIu64 " bytes; allow that", best->need);
    *facts = best->facts;
    facts->in_place_spare = self->spare;
    return vd_scratch_send(&best->patch, self->request->files.patch);
}

vdiff_status vd_diff_with_need(const vd_diff_request *request, vd_facts *facts)
{
    const vd_diff_params *const files = &request->files;
    if (request->old_path != NULL || files->options->format != VDIFF_FORMAT_NATIVE)
        return vd_container_diff(request, facts);
    if (files->options->in_place_spare == VDIFF_UNKNOWN)
        return diff_and_estimate(request, facts);
    promiser self = {
        .request = request,
        .context = files->context,
        .spare = files->options->in_place_spare,
        .reading = {.max_output = UINT64_MAX},
        .grid = vd_grid_for(files->old_version->size, files->new_version->size, VD_NARROW_REACH)};
    vd_stages_begin(&self.stages, self.context);
    self.stages.total = self.grid.old_size + self.grid.new_size;
    vdiff_status status = keep_promise(&self, facts);
    vd_stages_next(&self.stages, self.stages.total);
    if (status == VDIFF_OK)
        status = vd_progress(self.context, self.stages.total);
    vd_stages_end(&self.stages);
    for (size_t i = 0; i < VD_COUNT(self.attempts); i++)
        vd_scratch_close(&self.attempts[i].patch);
    vd_deadlines_close(&self.deadlines);
    vd_lifetimes_close(&self.lifetimes);
    return status;
}
