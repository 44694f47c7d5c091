#include "update/file/apply.h"

#include "os/path.h"
#include "update/file/chain.h"
#include "update/file/link.h"
#include "update/file/replacement.h"
#include "update/file/scratch.h"
#include "update/in_place/journal_file.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct update {
    const vd_file_update_params *params;
    vdiff_context *context;
    vd_options options; /* for OLD itself, which may be a partition */
    vd_facts *facts;
    vdiff_input *old_version;
    vd_watch *watches; /* on OLD, and then on the patches */
    vd_file_chain chain;
    size_t first; /* the first patch to apply */
    vd_stages stages;
    vd_target target;
    vd_replacement replacement;
    vd_scratch versions[2]; /* between the patches, used in turn */
} update;

static vdiff_status read_link(update *self, size_t index, vd_apply_params files, vd_facts *facts)
{
    files.context = self->context;
    if (files.options == NULL)
        files.options = &self->options;
    self->chain.current = index;
    return vd_link_read(&(vd_read_request){.files = files}, self->params->patches[index], facts);
}

static vdiff_status already_new(const update *self)
{
    return vd_chain_refuse_start(self->context, self->chain.links, self->chain.count,
                                 self->chain.count);
}

/* ---- Before the work ---- */

static vd_target_params describe_target(const update *self)
{
    const vd_file_update_params *const params = self->params;
    return (vd_target_params){.context = self->context,
                              .subject = VDIFF_SUBJECT_NEW,
                              .path = params->path,
                              .overwrite = params->overwrite,
                              .output_flags = VDIFF_OUTPUT_SPARSE,
                              .inputs = self->watches + params->replacing,
                              .input_count = params->count + !params->replacing,
                              .old_version = self->watches};
}

/* An update in place that was interrupted has left a mix, which only it can use or overwrite. */
static vdiff_status refuse_unfinished(const update *self)
{
    char path[PATH_MAX];
    const char *old_path = self->params->replacing ? self->params->path : self->old_version->name;
    if (S_ISREG(self->watches->info.st_mode) &&
        vd_descriptor_get_path(self->watches->fd, path, sizeof path) == 0)
        old_path = path;
    if (S_ISREG(self->watches->info.st_mode) && old_path != NULL)
        VD_TRY(vd_refuse_unfinished(self->context, old_path, NULL));
    if (!self->params->overwrite ||
        vd_refuse_unfinished(self->context, self->params->path, NULL) == VDIFF_OK)
        return VDIFF_OK;
    vd_forget_failure(self->context);
    return vd_fail_with_remedy(self->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                               VDIFF_REMEDY_IN_PLACE,
                               "an update of it in place is unfinished; remove it and its journal, "
                               "or first finish that update");
}

static vdiff_status open_inputs(update *self)
{
    const vd_file_update_params *const params = self->params;
    for (size_t i = 0; i < params->count; i++)
        VD_TRY(vd_watch_begin(&self->watches[1 + i], self->context, params->patches[i],
                              VDIFF_SUBJECT_PATCH));
    if (params->replacing) {
        const vd_target_params target = describe_target(self);
        VD_TRY(vd_replacement_open(&self->replacement, &self->target, &target, self->watches));
        self->old_version = self->replacement.old_version;
        self->options.old_may_be_longer = false;
    } else {
        self->old_version = params->old_version;
        VD_TRY(vd_watch_begin(self->watches, self->context, self->old_version, VDIFF_SUBJECT_OLD));
        self->options.old_may_be_longer |= S_ISBLK(self->watches->info.st_mode);
    }
    return refuse_unfinished(self);
}

/* Leaves `first` at the end of the chain if the file needs nothing. A lone patch finds that out by
 * itself as it is applied, which spares a pass over the file and lets it come from a pipe. */
static vdiff_status plan(update *self)
{
    const vd_file_update_params *const params = self->params;
    if (params->count == 1 &&
        !(params->replacing && vd_replacement_is_doubtful(&self->replacement)))
        return VDIFF_OK;
    VD_TRY(vd_file_chain_read(&self->chain));
    if (!params->replacing)
        return VDIFF_OK;
    VD_TRY(vd_file_chain_locate(&self->chain, self->old_version, &self->first));
    return self->first == params->count && self->options.has_sha256
               ? vd_refuse_sha256(self->context)
               : VDIFF_OK;
}

static vdiff_status check_room(const update *self, const vd_facts *facts)
{
    const uint64_t size = facts->new_version.size;
    if (size == VDIFF_UNKNOWN || size <= self->target.capacity)
        return VDIFF_OK;
    vd_forget_failure(self->context);
    return vd_fail(self->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                   "the device is too small: it holds %" PRIu64
                   " bytes and the new version has %" PRIu64 "; use a larger one",
                   self->target.capacity, size);
}

static bool can_be_read_twice(const update *self, size_t index)
{
    return self->params->patches[index]->random;
}

/* A device cannot be put back as it was, so the last patch is first read to its end for its size
 * and any damage. A lone stream is applied as it arrives, with the size of the device as its limit.
 */
static vdiff_status vet_for_device(update *self)
{
    const size_t last = self->params->count - 1;
    vd_facts facts;
    VD_TRY(vd_input_bind(self->params->patches[last], self->context, VDIFF_SUBJECT_PATCH));
    if (!can_be_read_twice(self, last))
        return VDIFF_OK;
    VD_TRY(read_link(self, last, (vd_apply_params){.goal = VD_GOAL_LIST}, &facts));
    return check_room(self, &facts);
}

static vdiff_status open_target(update *self)
{
    const vd_target_params target = describe_target(self);
    if (target.path == NULL)
        return VDIFF_OK;
    if (self->params->replacing)
        return vd_replacement_stage(&self->replacement);
    VD_TRY(vd_target_open(&self->target, &target));
    return self->target.capacity != VDIFF_UNKNOWN ? vet_for_device(self) : VDIFF_OK;
}

/* ---- The work ---- */

/* How much progress a patch of a chain counts. */
static uint64_t weight_of(const update *self, size_t index)
{
    const uint64_t size = self->chain.links[index].new_version.size;
    return 1 + vd_min64(size != VDIFF_UNKNOWN ? size : self->params->patches[index]->size,
                        UINT64_MAX / 2 / self->chain.count);
}

static vdiff_status apply_to(update *self, size_t index, vdiff_input *from, vdiff_output *to,
                             vd_facts *facts)
{
    vd_options options = self->options;
    options.old_may_be_longer &= from == self->old_version;
    options.has_sha256 &= index + 1 == self->params->count;
    options.max_unpacked = options.max_output;
    if (to == self->target.output)
        options.max_output = vd_min64(options.max_output, self->target.capacity);
    const vd_apply_params files = {
        .options = &options, .goal = VD_GOAL_APPLY, .old_version = from, .new_version = to};
    const vdiff_status status = read_link(self, index, files, facts);
    if (status == VDIFF_ERROR_LIMIT && to == self->target.output)
        VD_TRY(check_room(self, facts));
    return status;
}

/* VCDIFF may copy from further back in its output than memory holds, and then needs a real one. */
static vdiff_status check_last(update *self, size_t index, vdiff_input *from, vd_facts *facts)
{
    vd_scratch *const spare = &self->versions[index % 2];
    const vdiff_status status =
        apply_to(self, index, from, &(vdiff_output){.kind = VD_OUTPUT_NOWHERE}, facts);
    if (status != VDIFF_ERROR_UNSUPPORTED || !can_be_read_twice(self, index) ||
        (facts->format != VDIFF_FORMAT_VCDIFF && facts->format != VDIFF_FORMAT_XDELTA3))
        return status;
    vd_forget_failure(self->context);
    VD_TRY(vd_scratch_open(spare, self->context, VDIFF_SUBJECT_NEW, NULL));
    return apply_to(self, index, from, spare->output, facts);
}

static vdiff_status apply_link(update *self, size_t index, vdiff_input *from, vd_facts *facts)
{
    const vd_target *const target = &self->target;
    vd_scratch *const next = &self->versions[index % 2];
    vd_facts_clear(facts);
    if (index + 1 < self->params->count) {
        VD_TRY(vd_scratch_open(next, self->context, VDIFF_SUBJECT_NEW,
                               target->is_staged ? target->folder : NULL));
        VD_TRY(apply_to(self, index, from, next->output, facts));
        vd_scratch_close(&self->versions[(index + 1) % 2]);
        return vd_scratch_rewind(next, self->context, VDIFF_SUBJECT_NEW);
    }
    if (target->output == NULL)
        return check_last(self, index, from, facts);
    /* What a device has been given is published, so its SHA-256 is worked out beforehand. */
    if (target->capacity != VDIFF_UNKNOWN && self->options.has_sha256 &&
        can_be_read_twice(self, index))
        VD_TRY(check_last(self, index, from, facts));
    return apply_to(self, index, from, target->output, facts);
}

/* Rewords a complaint about the OLD of a patch of a chain, which may not be the caller's OLD. */
static vdiff_status explain_wrong_old(update *self, size_t index, vdiff_status status)
{
    vdiff_context *const context = self->context;
    char message[sizeof context->message];
    size_t version = 0;
    memcpy(message, context->message, sizeof message);
    vd_forget_failure(context);
    if (index > self->first)
        return vd_fail(context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_PATCH,
                       "it does not fit the result of the patch before it: %s", message);
    if (!self->params->replacing)
        VD_TRY(vd_file_chain_locate(&self->chain, self->old_version, &version));
    if (version > 0)
        return vd_chain_refuse_start(context, self->chain.links, self->chain.count, version);
    return vd_fail(context, status, VDIFF_SUBJECT_OLD, "%s", message);
}

static vdiff_status apply_chain(update *self)
{
    const size_t count = self->params->count;
    vdiff_input *from = self->old_version;
    for (size_t index = self->first; index < count; index++)
        self->stages.total += weight_of(self, index);
    for (size_t index = self->first; index < count; index++) {
        vd_facts facts;
        vd_stages_next(&self->stages, weight_of(self, index));
        const vdiff_status status = apply_link(self, index, from, &facts);
        if (status == VDIFF_ERROR_WRONG_OLD || status == VDIFF_ERROR_ALREADY_NEW)
            return explain_wrong_old(self, index, status);
        VD_TRY(status);
        if (index == self->first)
            *self->facts = facts;
        else
            vd_facts_append(self->facts, &facts);
        from = self->versions[index % 2].input;
    }
    return VDIFF_OK;
}

static vdiff_status apply_lone_patch(update *self)
{
    const vd_facts *const facts = self->facts;
    const vdiff_status status = apply_link(self, 0, self->old_version, self->facts);
    const bool is_needless =
        status == VDIFF_ERROR_ALREADY_NEW ||
        (status == VDIFF_OK && vd_identities_match(&facts->old_version, &facts->new_version));
    if (!self->params->replacing || !is_needless)
        return status;
    vd_forget_failure(self->context);
    /* work() has the last word on that. */
    if (self->options.has_sha256)
        return vd_refuse_sha256(self->context);
    self->first = 1;
    return already_new(self);
}

static vdiff_status apply_all(update *self)
{
    if (self->params->count == 1)
        return apply_lone_patch(self);
    vd_stages_begin(&self->stages, self->context);
    const vdiff_status status = apply_chain(self);
    vd_stages_end(&self->stages);
    return status;
}

static vdiff_status describe_needless(update *self)
{
    const vd_apply_params files = {.goal = VD_GOAL_READ_HEADER};
    VD_TRY(read_link(self, self->params->count - 1, files, self->facts));
    return already_new(self);
}

/* ---- After it ---- */

static vdiff_status check_unchanged(update *self)
{
    VD_TRY(vd_watch_check(self->watches, self->context));
    for (size_t i = 0; i < self->params->count; i++)
        if (vd_watch_check(&self->watches[1 + i], self->context) != VDIFF_OK) {
            self->chain.current = i;
            return VDIFF_ERROR_SYSTEM;
        }
    return VDIFF_OK;
}

static vdiff_status plan_and_apply(update *self)
{
    VD_TRY(plan(self));
    if (self->first == self->params->count)
        return describe_needless(self);
    VD_TRY(open_target(self));
    return apply_all(self);
}

/* Whether the last patch's header would soon show a file that is NEW, or rules that out. */
static bool header_tells_new(update *self)
{
    const size_t last = self->params->count - 1;
    vd_facts facts;
    const bool is_read =
        vd_input_bind(self->params->patches[last], self->context, VDIFF_SUBJECT_PATCH) ==
            VDIFF_OK &&
        can_be_read_twice(self, last) &&
        read_link(self, last, (vd_apply_params){.goal = VD_GOAL_READ_HEADER}, &facts) == VDIFF_OK;
    vd_forget_failure(self->context);
    return is_read &&
           (facts.new_version.hashed || (facts.new_version.size != VDIFF_UNKNOWN &&
                                         facts.new_version.size != self->old_version->size));
}

/* A file that has the wanted SHA-256 needs no replacing. Hashing it takes long, so where the header
 * allows, that is done only once the patch has turned out not to apply. */
static vdiff_status work(update *self)
{
    if (!self->params->replacing || !self->options.has_sha256)
        return plan_and_apply(self);
    VD_TRY(vd_input_bind_random(self->old_version, self->context, VDIFF_SUBJECT_OLD));
    const bool applies_first = header_tells_new(self);
    const vdiff_status status = applies_first ? plan_and_apply(self) : VDIFF_OK;
    if (applies_first && (status == VDIFF_OK || status == VDIFF_ERROR_CANCELLED))
        return status;
    bool is_new;
    VD_TRY(vd_has_wanted_sha256(self->old_version, &self->options, &is_new));
    if (!is_new)
        return applies_first ? status : plan_and_apply(self);
    vd_forget_failure(self->context);
    self->first = self->params->count;
    return describe_needless(self);
}

static vdiff_status run(update *self)
{
    VD_TRY(open_inputs(self));
    const vdiff_status status = work(self);
    if (status != VDIFF_ERROR_CANCELLED)
        VD_TRY(check_unchanged(self));
    if (status != VDIFF_OK || self->params->path == NULL)
        return status;
    return self->params->replacing ? vd_replacement_publish(&self->replacement)
                                   : vd_target_publish(&self->target);
}

vdiff_status vd_file_update(const vd_file_update_params *params, vd_facts *facts)
{
    if (params->count == 0)
        return vd_fail(params->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "there is no patch");
    update self = {.params = params,
                   .context = params->context,
                   .options = *params->options,
                   .facts = facts,
                   .watches = calloc(params->count + 1, sizeof *self.watches),
                   .chain = {.context = params->context,
                             .options = &self.options,
                             .patches = params->patches,
                             .count = params->count}};
    const vdiff_status status = self.watches != NULL ? run(&self) : VDIFF_ERROR_MEMORY;
    facts->chain_index = status == VDIFF_OK ? VDIFF_UNKNOWN : self.chain.current;
    facts->chain_skipped = self.first;
    vd_scratch_close(&self.versions[0]);
    vd_scratch_close(&self.versions[1]);
    vd_replacement_close(&self.replacement);
    vd_target_close(&self.target);
    vd_file_chain_free(&self.chain);
    free(self.watches);
    return status;
}
