#include "chain.h"
#include "destination.h"
#include "inspect.h"
#include "mixup.h"
#include "scratch.h"
#include "update.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>

typedef struct file_update {
    update *run;
    vdiff_context *context;
    bool replacing;
    chain_link *links; /* only for a chain */
    destination target;
    vdiff_output *nowhere;
    scratch versions[2]; /* between the links, used in turn */
} file_update;

/* A patch that came from the wrong place can have many symptoms; these causes come first. */
static exit_code verdict(const file_update *self, vdiff_status status, const source *patch,
                         file_names names)
{
    const update *const run = self->run;
    TRY(sources_check_unchanged(run->old_version, run->count + 1));
    if (status == VDIFF_ERROR_NOT_A_PATCH)
        TRY(mixup_find_patch(run, patch));
    return job_verdict(run->work, status, names);
}

static exit_code read_links(file_update *self)
{
    const update *const run = self->run;
    self->links = calloc(run->count, sizeof *self->links);
    if (self->links == NULL)
        return FAIL_MEMORY();
    for (size_t i = 0; i < run->count; i++) {
        const source *const patch = &run->patches[i];
        const vdiff_status status = peek_at_patch(self->context, patch->input);
        TRY(verdict(self, status, patch, (file_names){patch->name, patch->name, patch->name}));
        self->links[i] = chain_link_take(self->context, patch->name);
    }
    return chain_check(self->links, run->count);
}

static int refuse_write(void *user, const void *bytes, size_t size)
{
    (void)bytes;
    (void)size;
    *(bool *)user = true;
    return ECANCELED;
}

/* For a format with checksums of its own: starts to apply the patch, as far as its check of OLD. */
static vdiff_status try_link(const file_update *self, size_t index)
{
    bool wrote = false;
    vdiff_output *const output = vdiff_output_to_callback(refuse_write, &wrote);
    const vdiff_status status = vdiff_apply(self->context, self->run->old_version->input,
                                            self->run->patches[index].input, output);
    vdiff_output_free(output);
    return wrote ? VDIFF_OK : status;
}

static exit_code identify_old(const file_update *self, version *identity)
{
    const source *const file = self->run->old_version;
    vdiff_status status = VDIFF_OK;
    if (identity->size == VDIFF_UNKNOWN)
        status = vdiff_input_spool(self->context, file->input, &identity->size);
    if (status == VDIFF_OK)
        status = vdiff_hash(self->context, file->input, identity->size, identity->hash);
    identity->hashed = status == VDIFF_OK;
    return job_verdict_on(self->run->work, status, file->name);
}

static exit_code count_links_to_skip(const file_update *self, size_t *skipped)
{
    const update *const run = self->run;
    version current = {.size = VDIFF_UNKNOWN};
    TRY(identify_old(self, &current));
    for (*skipped = run->count; *skipped > 0; --*skipped) {
        const chain_link *const link = &self->links[*skipped - 1];
        if (versions_match(&link->new_version, &current))
            break;
        vdiff_status fit = VDIFF_ERROR_WRONG_OLD;
        if (link->old_version.hashed)
            fit = versions_match(&link->old_version, &current) ? VDIFF_OK : fit;
        else if (link->proves_old)
            fit = try_link(self, *skipped - 1);
        if (fit == VDIFF_ERROR_ALREADY_NEW)
            break;
        if (fit == VDIFF_OK) {
            --*skipped;
            break;
        }
        if (fit != VDIFF_ERROR_WRONG_OLD)
            return job_verdict(run->work, fit,
                               (file_names){run->old_version->name, link->name, link->name});
    }
    return CODE_DONE;
}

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
 * and any damage. Only a stream that states its size is trusted to arrive. */
static exit_code vet_for_device(const file_update *self)
{
    const update *const run = self->run;
    const source *const patch = &run->patches[run->count - 1];
    if (run->count == 1 && source_is_stream(patch))
        return CODE_DONE;
    const vdiff_status status = vdiff_inspect(self->context, patch->input, NULL, NULL);
    TRY(verdict(self, status, patch, (file_names){patch->name, patch->name, patch->name}));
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

/* Applies a patch to OLD or to the version before it, giving NEW or the version after it. */
static exit_code advance(file_update *self, size_t index)
{
    update *const run = self->run;
    report *const summary = &run->summary;
    const source *const patch = &run->patches[index];
    scratch *const before = &self->versions[index % 2];
    scratch *const after = &self->versions[(index + 1) % 2];
    const bool first = summary->patches_applied == 0;
    const bool last = index + 1 == run->count;
    char origin[1024];
    if (!first)
        snprintf(origin, sizeof origin, "the result of %s", patch[-1].name);
    if (!last)
        TRY(scratch_open(after, self->target.folder));
    vdiff_output *const final = run->new_path != NULL ? self->target.output : self->nowhere;

    const vdiff_status status = apply_link(
        self, index, first ? run->old_version->input : before->input, last ? final : after->output);
    scratch_close(before);
    facts step;
    facts_take(&step, self->context);
    if (first)
        summary->facts = step;
    else
        facts_append(&summary->facts, &step);
    if (self->replacing && run->count == 1 &&
        (status == VDIFF_ERROR_ALREADY_NEW ||
         (status == VDIFF_OK && versions_match(&step.old_version, &step.new_version)))) {
        summary->patches_skipped = 1;
        return CODE_DONE;
    }
    if (status == VDIFF_ERROR_LIMIT && last && run->new_path != NULL)
        TRY(check_room(self));
    TRY(verdict(self, status, patch,
                (file_names){first ? run->old_version->name : origin,
                             last ? self->target.name : after->folder, patch->name}));
    summary->patches_applied++;
    return last ? CODE_DONE : scratch_rewind(after);
}

static exit_code describe_last_patch(const file_update *self)
{
    update *const run = self->run;
    const source *const patch = &run->patches[run->count - 1];
    TRY(job_verdict_on(run->work, peek_at_patch(self->context, patch->input), patch->name));
    facts_take(&run->summary.facts, self->context);
    return CODE_DONE;
}

static exit_code run_update(file_update *self)
{
    update *const run = self->run;
    report *const summary = &run->summary;
    const options *const chosen = &run->work->options;
    if (run->count > 1)
        TRY(read_links(self));
    if (run->count > 1 && self->replacing)
        TRY(count_links_to_skip(self, &summary->patches_skipped));
    if (summary->patches_skipped == run->count)
        return describe_last_patch(self);

    TRY(open_target(self));
    for (size_t i = summary->patches_skipped; i < run->count; i++)
        TRY(advance(self, i));
    if (summary->patches_applied == 0)
        return CODE_DONE;
    if ((chosen->json || chosen->verbose) && !summary->facts.old_version.hashed)
        TRY(identify_old(self, &summary->facts.old_version));
    return run->new_path != NULL ? destination_publish(&self->target) : CODE_DONE;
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
    free(self.links);
    return code;
}
