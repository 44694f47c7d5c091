#include "chain.h"
#include "destination.h"
#include "inspect.h"
#include "scratch.h"
#include "update.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct file_update {
    update *run;
    vdiff_context *context;
    bool replacing;
    destination target;
    vdiff_output *nowhere;
    scratch versions[2]; /* between the links, used in turn */
} file_update;

static exit_code check_room(const file_update *self)
{
    const uint64_t size = vdiff_get_fact(self->context, VDIFF_FACT_NEW_SIZE);
    if (size == VDIFF_UNKNOWN || size <= self->target.capacity)
        return CODE_DONE;
    return FAIL(CODE_SYSTEM, self->target.name,
                "the device is too small: it holds %" PRIu64
                " bytes and the new version has %" PRIu64 "; use a larger one",
                self->target.capacity, size);
}

/* A device cannot be put back as it was, so the last patch is first read to its end for its size
 * and any damage. A lone stream is applied as it arrives, with the size of the device as its limit.
 */
static exit_code vet_for_device(const file_update *self)
{
    const update *const run = self->run;
    const source *const patch = &run->patches[run->count - 1];
    if (run->count == 1 && source_is_stream(patch))
        return CODE_DONE;
    const vdiff_status status = vdiff_inspect(self->context, patch->input, NULL, NULL);
    TRY(update_verdict(run, status, patch, patch->name, patch->name));
    return check_room(self);
}

static exit_code open_target(file_update *self)
{
    const update *const run = self->run;
    if (run->new_path == NULL) {
        self->nowhere = vdiff_output_to_nowhere();
        return CODE_DONE;
    }
    TRY(destination_open(&self->target, (destination_request){.path = run->new_path,
                                                              .force = run->work->options.force,
                                                              .replace = self->replacing,
                                                              .old_version = run->old_version,
                                                              .inputs = run->old_version,
                                                              .input_count = run->count + 1}));
    if (self->target.is_standard_output)
        job_yield_standard_output(run->work);
    return self->target.capacity != VDIFF_UNKNOWN ? vet_for_device(self) : CODE_DONE;
}

static vdiff_status apply_link(const file_update *self, size_t index, vdiff_input *from,
                               vdiff_output *to)
{
    const update *const run = self->run;
    job *const work = run->work;
    const bool from_device =
        from == run->old_version->input && S_ISBLK(run->old_version->info.st_mode);
    uint64_t limit = work->options.max_output;
    if (to == self->target.output && self->target.capacity < limit)
        limit = self->target.capacity;
    vdiff_set_option(self->context, VDIFF_OPTION_OLD_MAY_BE_LONGER, from_device);
    vdiff_set_option(self->context, VDIFF_OPTION_MAX_OUTPUT, limit);

    char label[sizeof work->progress.label] = "patching";
    if (run->count > 1)
        snprintf(label, sizeof label, "patch %u/%u", (unsigned)index + 1, (unsigned)run->count);
    progress_begin_stage(&work->progress, label);
    const vdiff_status status = vdiff_apply(self->context, from, run->patches[index].input, to);
    progress_end_stage(&work->progress, status == VDIFF_OK);
    return status;
}

/* A single patch finds out for itself that --replace has nothing to do. */
static bool proved_needless(const file_update *self, vdiff_status status, const facts *step)
{
    if (!self->replacing || self->run->count > 1)
        return false;
    return status == VDIFF_ERROR_ALREADY_NEW ||
           (status == VDIFF_OK && versions_match(&step->old_version, &step->new_version));
}

/* VCDIFF may copy from further back in its output than memory holds, and --check has no output. */
static bool may_need_real_output(const file_update *self, vdiff_status status, const source *patch)
{
    const uint64_t format = vdiff_get_fact(self->context, VDIFF_FACT_FORMAT);
    return status == VDIFF_ERROR_UNSUPPORTED &&
           (self->run->count > 1 || !source_is_stream(patch)) &&
           (format == VDIFF_FORMAT_VCDIFF || format == VDIFF_FORMAT_XDELTA3);
}

static exit_code take_step(file_update *self, size_t index, vdiff_input *from, vdiff_output *to,
                           const char *to_name)
{
    update *const run = self->run;
    report *const summary = &run->summary;
    const source *const patch = &run->patches[index];
    vdiff_status status = apply_link(self, index, from, to);
    if (to == self->nowhere && may_need_real_output(self, status, patch)) {
        scratch *const spare = &self->versions[index % 2];
        TRY(scratch_open(spare, NULL));
        to_name = spare->folder;
        status = apply_link(self, index, from, spare->output);
    }
    const char *from_name = run->old_version->name;
    char intermediate[1024];
    facts step;
    facts_take(&step, self->context);
    if (summary->patches_applied == 0) {
        summary->facts = step;
    } else {
        facts_append(&summary->facts, &step);
        snprintf(intermediate, sizeof intermediate, "the result of %s", patch[-1].name);
        from_name = intermediate;
    }
    if (proved_needless(self, status, &step)) {
        summary->patches_skipped = 1;
        return CODE_DONE;
    }
    summary->patches_applied++;
    if (index == 0 && run->count > 1 && !self->replacing)
        TRY(chain_check_start(run, status));
    if (status == VDIFF_ERROR_LIMIT && to == self->target.output)
        TRY(check_room(self));
    return update_verdict(run, status, patch, from_name, to_name);
}

static exit_code take_all_steps(file_update *self)
{
    const update *const run = self->run;
    vdiff_input *from = run->old_version->input;
    size_t index = run->summary.patches_skipped;
    for (; index + 1 < run->count; index++) {
        scratch *const next = &self->versions[index % 2];
        TRY(scratch_open(next, self->target.folder));
        TRY(take_step(self, index, from, next->output, next->folder));
        TRY(scratch_rewind(next));
        scratch_close(&self->versions[(index + 1) % 2]);
        from = next->input;
    }
    vdiff_output *const to = run->new_path != NULL ? self->target.output : self->nowhere;
    return take_step(self, index, from, to, self->target.name);
}

static exit_code describe_last_patch(const file_update *self)
{
    update *const run = self->run;
    const source *const patch = &run->patches[run->count - 1];
    TRY(job_verdict_on(run->work, peek_at_patch(self->context, patch->input), patch->name));
    facts_take(&run->summary.facts, self->context);
    return CODE_DONE;
}

/* Fills in the hash of the file at hand, where the format did not record it. */
static exit_code complete_summary(update *run)
{
    const options *const chosen = &run->work->options;
    facts *const known = &run->summary.facts;
    version *const file =
        run->summary.patches_applied > 0 ? &known->old_version : &known->new_version;
    return (chosen->json || chosen->verbose) && !file->hashed ? update_identify_old(run, file)
                                                              : CODE_DONE;
}

/* A file that needs no update needs no permission to write, so that must be found out first. */
static bool replacing_may_be_denied(const source *file)
{
    char *const path = realpath(file->path, NULL);
    char *const folder = path != NULL ? folder_of(path) : NULL;
    const bool is_read_only = folder != NULL && access(folder, W_OK) != 0;
    free(folder);
    free(path);
    return is_read_only || (geteuid() != 0 && file->info.st_uid != geteuid());
}

static exit_code run_update(file_update *self)
{
    update *const run = self->run;
    if (run->count > 1 || (self->replacing && replacing_may_be_denied(run->old_version)))
        TRY(chain_plan(run, self->replacing));
    if (run->summary.patches_skipped == run->count) {
        TRY(describe_last_patch(self));
    } else {
        TRY(open_target(self));
        TRY(take_all_steps(self));
    }
    TRY(complete_summary(run));
    if (run->new_path == NULL || run->summary.patches_applied == 0)
        return CODE_DONE;
    TRY(sources_check_unchanged(run->old_version, 1));
    return destination_publish(&self->target);
}

exit_code update_file(update *run)
{
    file_update self = {
        .run = run,
        .context = run->work->context,
        .replacing = run->work->options.mode == MODE_REPLACE,
    };
    const exit_code code = run_update(&self);
    scratch_close(&self.versions[0]);
    scratch_close(&self.versions[1]);
    vdiff_output_free(self.nowhere);
    destination_close(&self.target);
    return code;
}
