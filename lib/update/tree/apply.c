/* Applying a chain of directory patches. */
#include "update/tree/apply.h"

#include "update/tree/build.h"
#include "update/tree/chain.h"
#include "update/tree/destination.h"
#include "update/tree/finish.h"
#include "update/tree/keep.h"
#include "update/tree/site.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct update {
    vdiff_context *context;
    const vd_options *options;
    vd_facts *facts;
    vd_tree_goal goal;
    const char *old_path;
    const char *new_path;
    vd_stages stages;
    vd_chain chain;
    size_t first; /* the first link to apply */
    vd_site site;
    vd_path scratch; /* the folder of a check's site, if it has one */
    vd_tree old_tree;
    vd_tree made[2]; /* by the parity of the link that makes it */
    vd_survey survey;
    uint64_t apply_memory;
} update;

static vdiff_status open_scratch_site(update *self)
{
    const char *folder = getenv("TMPDIR");
    char path[sizeof self->scratch.text + sizeof "/tree"];
    (void)snprintf(self->scratch.text, sizeof self->scratch.text, "%s/vdiff.XXXXXX",
                   folder != NULL && folder[0] != '\0' ? folder : "/tmp");
    if (mkdtemp(self->scratch.text) == NULL) {
        self->scratch.text[0] = '\0';
        return vd_fail_errno(self->context, VDIFF_SUBJECT_NONE,
                             "make a temporary folder (TMPDIR sets where)", errno);
    }
    (void)chmod(self->scratch.text, S_IRWXU); /* whatever the umask */
    (void)snprintf(path, sizeof path, "%s/tree", self->scratch.text);
    return vd_site_open(&self->site, self->context, path, false);
}

static vdiff_status check_overlap(update *self)
{
    bool overlaps;
    VD_TRY(vd_chain_load(&self->chain, 0));
    const int error = vd_destination_overlaps(self->new_path, self->old_path,
                                              &self->chain.links[0].manifest, &overlaps);
    if (error != 0)
        return vd_fail_errno(self->context, VDIFF_SUBJECT_NEW, "look at it", error);
    if (overlaps)
        return vd_fail(self->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NEW,
                       "overwriting it would destroy the old version; choose another name, or use "
                       "--replace");
    return VDIFF_OK;
}

static vdiff_status open_site(update *self)
{
    if (self->goal == VD_TREE_CHECK)
        return self->chain.count > 1 ? open_scratch_site(self) : VDIFF_OK;
    if (self->goal == VD_TREE_OVERWRITE)
        VD_TRY(check_overlap(self));
    VD_TRY(vd_site_open(&self->site, self->context, self->new_path, self->goal == VD_TREE_REPLACE));
    return self->goal == VD_TREE_REPLACE
               ? VDIFF_OK
               : vd_site_check(&self->site, self->goal == VD_TREE_OVERWRITE);
}

static void plan_progress(update *self)
{
    const vd_chain *const chain = &self->chain;
    self->stages.total = chain->links[0].header.trees[VD_OLD].size;
    for (size_t i = self->first; i < chain->count; i++)
        self->stages.total +=
            chain->links[i].header.trees[VD_NEW].size * (i + 1 < chain->count ? 2 : 1);
}

static vdiff_status already_new(const update *self)
{
    return vd_fail(self->context, VDIFF_ERROR_ALREADY_NEW, VDIFF_SUBJECT_OLD,
                   "this is already the new version; the patch is for the one before it");
}

/* Leaves the survey of OLD for the first link to apply. */
static vdiff_status find_start(update *self)
{
    vd_chain *const chain = &self->chain;
    plan_progress(self);
    vd_stages_next(&self->stages, chain->links[0].header.trees[VD_OLD].size);
    if (self->goal != VD_TREE_REPLACE) {
        bool matches;
        VD_TRY(vd_chain_compare(chain, &self->old_tree, 0, &self->survey, &matches));
        if (matches)
            return VDIFF_OK;
        vd_survey_free(&self->survey);
    }
    size_t version;
    VD_TRY(vd_chain_find_version(chain, &self->old_tree, &version, &self->survey));
    if (self->goal == VD_TREE_REPLACE)
        self->first = version;
    plan_progress(self);
    if (version == chain->count)
        return already_new(self);
    if (version != self->first)
        return vd_fail(self->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                       "it has already had %zu of the patches; start with the next one", version);
    return VDIFF_OK;
}

static vd_slot slot_between(size_t index)
{
    return index % 2 == 0 ? VD_SLOT_EVEN : VD_SLOT_ODD;
}

static vdiff_status survey_between(update *self, size_t index)
{
    bool matches;
    vd_survey_free(&self->survey);
    if (index - 1 != self->first)
        vd_manifest_free(&self->chain.links[index - 1].manifest);
    vd_stages_next(&self->stages, self->chain.links[index].header.trees[VD_OLD].size);
    VD_TRY(vd_chain_compare(&self->chain, &self->made[(index - 1) % 2], index, &self->survey,
                            &matches));
    return matches ? VDIFF_OK
                   : vd_damaged(self->context, "it does not list the tree that it says it is for");
}

static vdiff_status apply_link(update *self, size_t index)
{
    vd_link *const link = &self->chain.links[index];
    const bool is_last = index + 1 == self->chain.count;
    vd_build_order order = {.header = &link->header,
                            .patch = &link->reader,
                            .old = &self->survey,
                            .sharing = VD_SHARE_ALL,
                            .memory_held = self->chain.memory_held,
                            .options = self->options,
                            .facts = self->facts,
                            .stages = &self->stages};
    if (is_last)
        order.sharing = self->goal == VD_TREE_REPLACE ? VD_SHARE_IF_MODE_IS_RIGHT : VD_SHARE_NONE;
    self->chain.current = index;
    if (index > self->first)
        VD_TRY(survey_between(self, index));
    if (!is_last || self->goal != VD_TREE_CHECK) {
        order.target = &self->made[index % 2];
        VD_TRY(vd_site_make_tree(&self->site, is_last ? VD_SLOT_NEW : slot_between(index),
                                 order.target));
    }
    VD_TRY(vd_build(&order));
    vd_tree_header_set_facts(self->facts, &link->header);
    self->apply_memory = vd_max64(self->apply_memory, self->facts->apply_memory);
    if (index == self->first)
        return VDIFF_OK;
    vd_tree_close(&self->made[(index - 1) % 2]);
    return vd_site_clear(&self->site, slot_between(index - 1));
}

static vdiff_status apply_links(update *self)
{
    for (size_t index = self->first; index < self->chain.count; index++)
        VD_TRY(apply_link(self, index));
    vd_stages_next(&self->stages, 0);
    return vd_progress(self->context, 0);
}

static vdiff_status replace(update *self)
{
    const size_t last = self->chain.count - 1;
    vd_tree *const new_tree = &self->made[last % 2];
    const vd_keeping keeping = {&self->old_tree, &self->chain.links[self->first].manifest,
                                &self->chain.links[last].manifest};
    VD_TRY(vd_site_check(&self->site, true));
    VD_TRY(vd_chain_load(&self->chain, last));
    VD_TRY(vd_keep_check(&keeping));
    VD_TRY(apply_links(self));
    VD_TRY(vd_keep_carry(&keeping, new_tree));
    VD_TRY(vd_finish_tree(new_tree, keeping.last, &self->old_tree));
    VD_TRY(vd_progress(self->context, 0));
    const vdiff_status status = vd_site_publish(&self->site, true);
    if (status == VDIFF_OK)
        vd_keep_catch_up(&keeping, new_tree);
    return status;
}

/* A tree that needs no update needs no permission to write, either. */
static vdiff_status unless_already_new(update *self, vdiff_status failure)
{
    if (self->goal != VD_TREE_REPLACE || !self->site.is_read_only ||
        vd_site_open_tree(&self->site, &self->old_tree) != VDIFF_OK ||
        find_start(self) != VDIFF_ERROR_ALREADY_NEW)
        return failure;
    vd_forget_failure(self->context);
    return already_new(self);
}

static vdiff_status run(update *self, vdiff_input *const *patches, size_t count)
{
    VD_TRY(vd_chain_open(&self->chain, self->context, self->options, patches, count));
    /* The site comes first, since opening it can put back an OLD that a killed run moved aside. */
    const vdiff_status opened = open_site(self);
    if (opened != VDIFF_OK)
        return unless_already_new(self, opened);
    VD_TRY(self->goal == VD_TREE_REPLACE
               ? vd_site_open_tree(&self->site, &self->old_tree)
               : vd_tree_open(&self->old_tree, self->context, VDIFF_SUBJECT_OLD, self->old_path));
    VD_TRY(find_start(self));
    if (self->goal == VD_TREE_REPLACE)
        return replace(self);
    VD_TRY(apply_links(self));
    if (self->goal == VD_TREE_CHECK)
        return VDIFF_OK;
    VD_TRY(
        vd_finish_tree(&self->made[(count - 1) % 2], &self->chain.links[count - 1].manifest, NULL));
    VD_TRY(vd_progress(self->context, 0));
    return vd_site_publish(&self->site, self->goal == VD_TREE_OVERWRITE);
}

static void set_facts(const update *self, vdiff_status status)
{
    const vd_chain *const chain = &self->chain;
    vd_facts *const facts = self->facts;
    facts->chain_index = status == VDIFF_OK ? VDIFF_UNKNOWN : chain->current;
    if (chain->memory_held == 0)
        return;
    facts->format = VDIFF_FORMAT_NATIVE;
    facts->is_directory = 1;
    facts->verified = VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW;
    facts->chain_skipped = self->first;
    facts->new_version = chain->links[chain->count - 1].header.trees[VD_NEW];
    facts->old_version =
        chain->links[self->first < chain->count ? self->first : 0].header.trees[VD_OLD];
    facts->apply_memory = status == VDIFF_OK ? self->apply_memory : VDIFF_UNKNOWN;
    facts->patch_size = status == VDIFF_OK ? 0 : VDIFF_UNKNOWN;
    for (size_t i = self->first; status == VDIFF_OK && i < chain->count; i++)
        facts->patch_size += chain->links[i].reader.offset;
}

vdiff_status vd_tree_update(const vd_tree_update_params *params, vd_facts *facts)
{
    vdiff_context *const context = params->context;
    update *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->context = context;
    self->options = params->options;
    self->facts = facts;
    self->goal = params->goal;
    self->old_path = params->old_path;
    self->new_path = params->new_path;
    vd_stages_begin(&self->stages, context);
    vdiff_status status = run(self, params->patches, params->count);
    vd_stages_end(&self->stages);
    set_facts(self, status);
    vd_survey_free(&self->survey);
    vd_chain_close(&self->chain);
    vd_tree_close(&self->old_tree);
    vd_tree_close(&self->made[0]);
    vd_tree_close(&self->made[1]);
    status = vd_site_close(&self->site, status);
    if (self->scratch.text[0] != '\0')
        rmdir(self->scratch.text);
    free(self);
    return status;
}

vdiff_status vd_tree_recover(vdiff_context *context, const char *path)
{
    vd_site site = {0};
    return vd_site_close(&site, vd_site_open(&site, context, path, true));
}
