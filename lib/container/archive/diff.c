/* Whether unpacking pays cannot be told without trying, so patches are made in up to three ways and
 * held back, and the smallest is written; a trial stops once it outgrows the best so far. The order
 * keeps that cheap:
 *
 * - A file that starts with a stream, or a small one that has one, is unpacked first. The plain
 *   trial then stops early, or is skipped if a part of NEW alone would cost more.
 * - Any other file gets its plain patch first. If NEW has streams, that patch shows where they
 *   could matter. */
#include "container/archive/archive.h"
#include "container/archive/prospect.h"
#include "container/archive/trial.h"
#include "diff/strategy.h"

/* Scanning so much costs less than holding and listing a patch. */
#define SCANNED_AT_ONCE VD_MIB
/* A held patch stays in memory up to this part of the budget. */
#define HELD_PART 64
/* Puffing is tried if what the model gets wrong is so many bytes, and this part of the patch. */
#define PUFFING_FROM 128
#define PUFFING_PART 16

/* The weights of the stages, whichever trial comes first. */
#define CONTENTS (4 * VD_MIB)
#define FIRST_TRIAL (28 * VD_MIB)
#define LATER_TRIAL (2 * VD_MIB)

typedef struct chooser {
    vdiff_context *context;
    vd_facts *facts; /* of the best patch */
    vd_pair pair;
    vd_stages stages;
    vd_store best; /* has an input once there is one */
    vd_store held;
    uint64_t largest; /* that the held patch may become */
    bool outgrown;
    vd_lookout lookout;
    bool released; /* NEW has no streams, so the patch goes straight out */
} chooser;

static vdiff_status write_out(const chooser *self, vdiff_input *patch)
{
    return vd_input_pour(patch, vd_output_sink, self->pair.files.patch);
}

static vdiff_status release(chooser *self)
{
    self->released = true;
    VD_TRY(vd_store_finish(&self->held));
    VD_TRY(write_out(self, self->held.input));
    vd_store_close(&self->held);
    return VDIFF_OK;
}

static vdiff_status hold(void *user, const uint8_t *bytes, size_t size)
{
    chooser *const self = user;
    if (self->lookout.saw_none && !self->released)
        VD_TRY(release(self));
    if (self->released)
        return vd_output_write(self->pair.files.patch, bytes, size);
    self->outgrown = self->held.size + size > self->largest;
    return self->outgrown ? VDIFF_ERROR_LIMIT : vd_store_write(&self->held, bytes, size);
}

static vdiff_status try_one(chooser *self, vd_trial_kind kind, vd_trial_result *result)
{
    vd_relay relay;
    self->held = vd_store_of(self->context, VDIFF_SUBJECT_PATCH, self->pair.budget / HELD_PART);
    /* The plain patch wins a tie, since every patcher applies it. */
    self->largest =
        self->best.input == NULL ? UINT64_MAX : self->best.size - (kind != VD_TRIAL_PLAIN);
    vd_relay_open(&relay, self->pair.files.patch, hold, self);
    const vdiff_status status = vd_trial_run(&self->pair, kind, &relay.output, result);
    if (self->outgrown) {
        self->outgrown = false;
        vd_forget_failure(self->context);
        vd_store_close(&self->held);
        return VDIFF_OK;
    }
    VD_TRY(vd_relay_verdict(&relay, status));
    if (!result->made)
        return VDIFF_OK;
    *self->facts = result->facts;
    VD_TRY(vd_store_finish(&self->held));
    vd_store_close(&self->best);
    self->best = self->held;
    self->held = (vd_store){0};
    return VDIFF_OK;
}

static vdiff_status try_unpacking(chooser *self, uint64_t weight)
{
    vd_trial_result result;
    vd_stages_next(&self->stages, weight);
    VD_TRY(try_one(self, VD_TRIAL_PREDICTING, &result));
    vd_stages_next(&self->stages, LATER_TRIAL);
    if (result.unpredicted < vd_max64(PUFFING_FROM, self->best.size / PUFFING_PART))
        return VDIFF_OK;
    return try_one(self, VD_TRIAL_PUFFING, &result);
}

static vdiff_status write_plain(chooser *self)
{
    vd_trial_result result;
    VD_TRY(vd_trial_run(&self->pair, VD_TRIAL_PLAIN, self->pair.files.patch, &result));
    *self->facts = result.facts;
    return VDIFF_OK;
}

static vdiff_status unpack_first(chooser *self)
{
    vd_trial_result result;
    VD_TRY(try_unpacking(self, FIRST_TRIAL));
    vd_stages_next(&self->stages, LATER_TRIAL);
    if (self->best.input == NULL)
        return write_plain(self);
    bool hopeless;
    VD_TRY(vd_plain_exceeds(&self->pair.files, self->best.size, &hopeless));
    if (!hopeless)
        VD_TRY(try_one(self, VD_TRIAL_PLAIN, &result));
    return write_out(self, self->best.input);
}

static vdiff_status plain_first(chooser *self)
{
    vdiff_input *const new_version = self->pair.files.new_version;
    vd_trial_result result;
    bool promising;
    VD_TRY(vd_lookout_open(&self->lookout, new_version, self->pair.options.unpack));
    self->pair.files.watcher = &self->lookout.watcher;
    vd_stages_next(&self->stages, FIRST_TRIAL);
    VD_TRY(try_one(self, VD_TRIAL_PLAIN, &result));
    if (self->released)
        return VDIFF_OK;
    self->pair.files.watcher = NULL;
    VD_TRY(
        vd_inserts_streams(&self->lookout, self->best.size, self->pair.options.unpack, &promising));
    vd_lookout_close(&self->lookout);
    if (promising)
        VD_TRY(try_unpacking(self, LATER_TRIAL));
    return write_out(self, self->best.input);
}

typedef enum order {
    PLAIN_ONLY,
    PLAIN_FIRST,
    UNPACK_FIRST
} order;

static vdiff_status choose_order(const vd_diff_params *files, order *chosen)
{
    const unsigned unpack = files->options->unpack;
    const bool small = files->new_version->size <= SCANNED_AT_ONCE;
    bool found;
    *chosen = PLAIN_ONLY;
    if (unpack == 0)
        return VDIFF_OK;
    VD_TRY(vd_starts_with_stream(files->old_version, unpack, &found));
    if (!found)
        VD_TRY(vd_starts_with_stream(files->new_version, unpack, &found));
    if (!found && small)
        VD_TRY(vd_has_stream(files->new_version, unpack, &found));
    if (found || !small)
        *chosen = found ? UNPACK_FIRST : PLAIN_FIRST;
    return VDIFF_OK;
}

static vdiff_status choose(chooser *self, const vd_diff_request *request, order chosen)
{
    const vd_diff_params *const files = &request->files;
    const uint64_t contents = files->options->contents ? CONTENTS : 0;
    self->stages.total = contents + FIRST_TRIAL + 2 * LATER_TRIAL;
    vd_stages_next(&self->stages, contents);
    VD_TRY(vd_pair_open(&self->pair, request));
    if (files->options->contents)
        VD_TRY(choose_order(&self->pair.files, &chosen));
    if (chosen == PLAIN_ONLY) {
        vd_stages_next(&self->stages, FIRST_TRIAL + 2 * LATER_TRIAL);
        VD_TRY(write_plain(self));
    } else {
        VD_TRY(chosen == PLAIN_FIRST ? plain_first(self) : unpack_first(self));
    }
    self->facts->patch_size = files->patch->size;
    vd_stages_next(&self->stages, self->stages.total);
    vd_stages_next(&self->stages, 0);
    return vd_progress(self->context, 0);
}

static vdiff_status diff_archives(const vd_diff_request *request, vd_facts *facts)
{
    const vd_diff_params *const files = &request->files;
    order chosen = PLAIN_ONLY;
    if (!files->options->contents)
        VD_TRY(choose_order(files, &chosen));
    /* The driver refuses a budget that is too small. */
    if ((chosen == PLAIN_ONLY && !files->options->contents) ||
        vd_diff_budget(files->options) < VD_SMALLEST_BUDGET) {
        const vd_diff_request plain = {.files = *files, .outer = VD_CONTAINER_ARCHIVE};
        return vd_container_diff(&plain, facts);
    }
    chooser self = {.context = files->context, .facts = facts};
    vd_stages_begin(&self.stages, self.context);
    const vdiff_status status = choose(&self, request, chosen);
    vd_stages_end(&self.stages);
    vd_store_close(&self.best);
    vd_store_close(&self.held);
    vd_lookout_close(&self.lookout);
    vd_pair_close(&self.pair);
    return status;
}

static bool accepts(const vd_diff_request *request)
{
    return request->files.options->unpack != 0 || request->files.options->contents;
}

const vd_container_writer vd_archive_writer = {.accepts = accepts, .diff = diff_archives};
