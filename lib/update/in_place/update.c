#include "update/in_place/update.h"

#include "base/hash.h"
#include "update/file/chain.h"
#include "update/file/link.h"
#include "update/file/scratch.h"
#include "update/in_place/need.h"
#include "update/in_place/space.h"

#include <stdio.h>
#include <stdlib.h>

/* Progress counts each byte so many times when it is checked, and when it is written. */
#define CHECK_WEIGHT 2
#define WRITE_WEIGHT 5

typedef struct update {
    vdiff_context *context;
    vd_volume *volume;
    const vd_options *wanted; /* as given */
    vd_options options;       /* for single passes */
    vd_file_chain chain;
    size_t first;      /* the patch to start or go on with */
    vdiff_input *file; /* as it was found */
    vd_journal_header header;
    bool doubts_journal; /* it is unfinished, and was begun for a file of another name */
    vd_rewrite rewrite;
    vd_scratch versions[2];
    vd_stages stages;
    vd_facts *facts;
} update;

vdiff_status vd_refuse_other_patch(vdiff_context *context)
{
    return vd_fail(context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                   "an update of it in place is unfinished, and is by a different patch; finish "
                   "that first, with the patch that it was started with");
}

static vdiff_status read_link(update *self, size_t index, vd_apply_params params, vd_facts *facts)
{
    params.context = self->context;
    if (params.options == NULL)
        params.options = &self->options;
    self->chain.current = index;
    return vd_link_read(&(vd_read_request){.files = params}, self->chain.patches[index], facts);
}

static vdiff_status read_headers(update *self)
{
    vd_file_chain *const chain = &self->chain;
    VD_TRY(vd_file_chain_read(chain));
    for (chain->current = 0; chain->current < chain->count; chain->current++)
        VD_TRY(vd_check_kind_of_patch(chain->patches[chain->current]));
    chain->current = 0;
    return VDIFF_OK;
}

static vdiff_status find_unfinished_patch(update *self)
{
    for (self->first = self->chain.count; self->first-- > 0;) {
        vdiff_input *const patch = self->chain.patches[self->first];
        vd_identity identity = {.size = patch->size, .hashed = true};
        if (patch->size != self->header.patch.size)
            continue;
        VD_TRY(vd_hash_input(patch, patch->size, identity.hash));
        if (vd_check_passes(vd_identities_match(&identity, &self->header.patch)))
            return VDIFF_OK;
    }
    self->first = 0;
    return vd_refuse_other_patch(self->context);
}

static vdiff_status find_version(update *self)
{
    const vd_chain_link *const link = &self->chain.links[0];
    vd_facts facts;
    if (self->chain.count > 1)
        VD_TRY(vd_file_chain_locate(&self->chain, self->file, &self->first));
    if (self->first > 0)
        return VDIFF_OK;
    const vdiff_status status = read_link(
        self, 0, (vd_apply_params){.goal = VD_GOAL_CHECK_OLD, .old_version = self->file}, &facts);
    if (status != VDIFF_OK && status != VDIFF_ERROR_ALREADY_NEW)
        return status;
    vd_forget_failure(self->context);
    self->first =
        status != VDIFF_OK || vd_identities_match(&link->old_version, &link->new_version) ? 1 : 0;
    return VDIFF_OK;
}

static vdiff_status report_already_new(update *self)
{
    const size_t count = self->chain.count;
    bool is_wanted = true;
    VD_TRY(read_link(self, count - 1, (vd_apply_params){.goal = VD_GOAL_READ_HEADER}, self->facts));
    self->file->size = self->facts->new_version.size;
    if (self->wanted->has_sha256)
        VD_TRY(vd_has_wanted_sha256(self->file, self->wanted, &is_wanted));
    return is_wanted ? vd_chain_refuse_start(self->context, self->chain.links, count, count)
                     : vd_refuse_sha256(self->context);
}

/* The versions that these start from do not exist yet, so this is all that can be checked. */
static vdiff_status check_later_patches(update *self)
{
    const vd_volume *const volume = self->volume;
    vd_rewrite *const rewrite = &self->rewrite;
    for (size_t i = self->first + 1; i < self->chain.count; i++) {
        const uint64_t size = self->chain.links[i].new_version.size;
        uint64_t need;
        self->chain.current = i;
        vd_rewrite_close(rewrite);
        VD_TRY(vd_rewrite_open(rewrite, &self->options, self->volume, self->chain.patches[i]));
        VD_TRY(vd_in_place_need(&rewrite->lifetimes, volume->inside_size, &need));
        const uint64_t then = vd_round_to_pages(rewrite->lifetimes.grid.larger_size);
        const uint64_t now = vd_round_to_pages(volume->file->size);
        if (volume->share_space)
            need = vd_saturating_sub(need, vd_saturating_sub(now, then));
        VD_TRY(vd_check_space(volume, size, vd_saturating_sub(then, now), need));
    }
    return VDIFF_OK;
}

static vdiff_status copy_out(void *user, uint64_t position, const uint8_t *bytes, size_t size)
{
    (void)position;
    return vd_output_write(user, bytes, size);
}

static vdiff_status rehearse_link(update *self, size_t index, vdiff_output *result)
{
    vd_pass *const pass = &self->rewrite.pass;
    vd_facts facts;
    if (index == self->first && self->volume->is_unfinished) {
        pass->take = copy_out;
        pass->user = result;
        VD_TRY(vd_output_bind(result, self->context, VDIFF_SUBJECT_OLD));
        VD_TRY(vd_pass_run(pass));
        return vd_output_finish(result);
    }
    vd_options options = self->options;
    options.has_sha256 = index + 1 == self->chain.count;
    const vd_apply_params params = {
        .options = &options,
        .goal = VD_GOAL_APPLY,
        .old_version = index == self->first ? self->file : self->versions[(index - 1) % 2].input,
        .new_version = result};
    return read_link(self, index, params, &facts);
}

/* The SHA-256 at the end of a chain can be checked first only by making the versions before it. */
static vdiff_status rehearse_chain(update *self)
{
    size_t index = self->first;
    for (; index + 1 < self->chain.count; index++) {
        vd_scratch *const version = &self->versions[index % 2];
        VD_TRY(vd_scratch_open(version, self->context, VDIFF_SUBJECT_OLD, NULL));
        VD_TRY(rehearse_link(self, index, version->output));
        VD_TRY(vd_scratch_rewind(version, self->context, VDIFF_SUBJECT_OLD));
    }
    VD_TRY(rehearse_link(self, index, &(vdiff_output){.kind = VD_OUTPUT_NOWHERE}));
    vd_scratch_close(&self->versions[0]);
    vd_scratch_close(&self->versions[1]);
    self->chain.current = self->first;
    return VDIFF_OK;
}

static bool is_same_subject(const vd_journal_subject *a, const vd_journal_subject *b)
{
    return strcmp(a->path, b->path) == 0 || (a->given != 0 && a->given == b->given);
}

/* A mix fits only its own journal, whatever it is called now. But any copy of OLD or NEW can fit
 * too, and finishing that would end the journal that the real file still needs. */
static vdiff_status check_is_a_mix(update *self, const vd_chain_link *link)
{
    const vd_identity *const versions[] = {&link->old_version, &link->new_version};
    for (size_t i = 0; i < VD_COUNT(versions); i++) {
        vd_identity found = {0};
        if (versions[i]->size == self->volume->file->size ||
            (versions[i]->size < self->volume->file->size && self->volume->file->is_device))
            VD_TRY(vd_storage_hash(self->volume->file, versions[i]->size, &found));
        if (vd_identities_match(&found, versions[i]))
            return VDIFF_ERROR_WRONG_OLD;
    }
    return VDIFF_OK;
}

static vdiff_status refuse_others_journal(const update *self)
{
    vd_forget_failure(self->context);
    return vd_fail_with_remedy(self->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                               VDIFF_REMEDY_JOURNAL,
                               "that journal belongs to an unfinished update of '%s'; finish that "
                               "first, or name another place for this one",
                               self->header.subject.path);
}

static vdiff_status check_link(update *self, size_t index)
{
    vd_rewrite *const rewrite = &self->rewrite;
    const bool is_last = index + 1 == self->chain.count;
    self->chain.current = index;
    vd_rewrite_close(rewrite);
    VD_TRY(vd_rewrite_open(rewrite, &self->options, self->volume, self->chain.patches[index]));
    rewrite->check.wants_sha256 = self->wanted->has_sha256 && is_last;
    if (self->doubts_journal)
        VD_TRY(check_is_a_mix(self, &self->chain.links[index]));
    if (self->volume->is_unfinished)
        VD_TRY(vd_rewrite_resume(rewrite, &self->header));
    self->doubts_journal = false;
    if (self->wanted->has_sha256 && index == self->first && !is_last)
        VD_TRY(rehearse_chain(self));
    if (!self->volume->is_unfinished)
        VD_TRY(vd_rewrite_prepare(rewrite));
    if (rewrite->check.wants_sha256 &&
        memcmp(rewrite->check.sha256, self->wanted->sha256, VDIFF_SHA256_SIZE) != 0)
        return vd_refuse_sha256(self->context);
    return VDIFF_OK;
}

/* The message of a failure that leaves the file changed says so too. */
static vdiff_status add_to_failure(update *self, vdiff_status status, const char *addition)
{
    vdiff_context *const context = self->context;
    char cause[VD_LONGEST_MESSAGE / 2];
    const vdiff_subject subject = context->subject;
    if (context->status == VDIFF_OK || status == VDIFF_ERROR_CANCELLED) {
        vd_notice(context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE, "%s", addition);
        return status;
    }
    status = context->status;
    (void)snprintf(cause, sizeof cause, "%.*s", (int)sizeof cause - 1, context->message);
    vd_forget_failure(context);
    return vd_fail(context, status, subject, "%s; %s", cause, addition);
}

static vdiff_status apply_link(update *self, size_t index)
{
    const uint64_t size = self->chain.links[index].new_version.size;
    vd_stages_next(&self->stages, CHECK_WEIGHT * size);
    vdiff_status status = check_link(self, index);
    if (status == VDIFF_OK) {
        vd_stages_next(&self->stages, WRITE_WEIGHT * size);
        status = vd_rewrite_finish(&self->rewrite);
        if (status != VDIFF_OK && self->volume->is_unfinished)
            return add_to_failure(self, status,
                                  "the update is unfinished: repeat it to finish, and do not use "
                                  "the file until then");
    }
    if (status != VDIFF_OK && index > self->first)
        return add_to_failure(self, status, "the patches before this one have been applied");
    VD_TRY(status);
    vd_facts *const facts = &self->rewrite.facts;
    if (facts->in_place_spare == VDIFF_UNKNOWN)
        VD_TRY(vd_in_place_need(&self->rewrite.lifetimes, self->rewrite.header.log_size,
                                &facts->in_place_spare));
    if (index == self->first)
        *self->facts = *facts;
    else
        vd_facts_append(self->facts, facts);
    return VDIFF_OK;
}

static vdiff_status run(update *self)
{
    vd_volume *const volume = self->volume;
    VD_TRY(vd_journal_read_header(volume->journal, &self->header, &volume->is_unfinished));
    self->doubts_journal = volume->is_unfinished && volume->is_journal_named &&
                           !is_same_subject(&self->header.subject, &volume->subject);
    VD_TRY(vd_storage_as_input(volume->file, volume->file->size, &self->file));
    VD_TRY(read_headers(self));
    const uint64_t first_size = self->chain.links[0].old_version.size;
    self->stages.total = first_size;
    for (size_t i = 0; i < self->chain.count; i++)
        self->stages.total += (CHECK_WEIGHT + WRITE_WEIGHT) * self->chain.links[i].new_version.size;
    vd_stages_next(&self->stages, first_size);
    VD_TRY(volume->is_unfinished ? find_unfinished_patch(self) : find_version(self));
    for (size_t i = 0; i < self->first; i++)
        self->stages.total -= (CHECK_WEIGHT + WRITE_WEIGHT) * self->chain.links[i].new_version.size;
    if (self->first == self->chain.count)
        return report_already_new(self);
    VD_TRY(check_later_patches(self));
    for (size_t i = self->first; i < self->chain.count; i++)
        VD_TRY(apply_link(self, i));
    return VDIFF_OK;
}

vdiff_status vd_update_in_place(vd_volume *volume, const vd_options *options,
                                vdiff_input *const *patches, size_t count, vd_facts *facts)
{
    vdiff_context *const context = volume->file->context;
    update *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->context = context;
    self->volume = volume;
    self->wanted = options;
    self->options = *options;
    self->options.has_sha256 = false;
    self->options.old_may_be_longer = volume->file->is_device;
    self->chain = (vd_file_chain){
        .context = context, .options = &self->options, .patches = patches, .count = count};
    self->facts = facts;
    vd_stages_begin(&self->stages, context);
    vdiff_status status = run(self);
    if (status == VDIFF_ERROR_WRONG_OLD && self->doubts_journal)
        status = refuse_others_journal(self);
    vd_stages_end(&self->stages);
    facts->chain_index = status == VDIFF_OK ? VDIFF_UNKNOWN : self->chain.current;
    facts->chain_skipped = self->first;
    vd_scratch_close(&self->versions[0]);
    vd_scratch_close(&self->versions[1]);
    vd_rewrite_close(&self->rewrite);
    vdiff_input_free(self->file);
    vd_file_chain_free(&self->chain);
    free(self);
    return status;
}
