/* Replacing a tree goes in this order, and a kill can come between any two steps:
 *
 *  1. Build the new tree in a marked folder, carry the unknown files into it, and sync it.
 *  2. Write the journal, and take the mark away.
 *  3. Confirm that the old tree has not changed, swap the two, and confirm again. If it has changed
 *     by then, swap back.
 *  4. Merge what other programs did to the hidden tree into the live one, and sync.
 *  5. Delete the hidden tree, and then the journal. */
#include "update/tree/whole.h"

#include "container/dir/carried.h"
#include "update/tree/carry.h"
#include "update/tree/leftovers.h"
#include "update/tree/versions.h"
#include "update/tree/workspace.h"

#include <stdlib.h>

typedef struct maker {
    vd_tree_run *run;
    vd_tree_goal goal;
    vd_staging staging;
    vd_path scratch; /* the folder that a check builds in, if it needs one */
    vd_tree result;
    vd_finisher finisher;
    vd_tree_journal journal;
    bool owns_slots; /* all that is in them is this run's to discard */
} maker;

static vdiff_status open_staging(maker *self, const char *path)
{
    VD_TRY(
        vd_staging_open(&self->staging, self->run->context, path, self->goal == VD_TREE_REPLACE));
    VD_TRY(vd_staging_lock(&self->staging));
    VD_TRY(vd_leftovers_clear(&self->staging));
    self->owns_slots = true;
    return VDIFF_OK;
}

static vdiff_status open_scratch(maker *self)
{
    const int error = vd_make_temporary_folder(self->scratch.text, sizeof self->scratch.text);
    if (error != 0) {
        self->scratch.text[0] = '\0';
        return vd_fail_errno(self->run->context, VDIFF_SUBJECT_NONE,
                             "make a temporary folder (TMPDIR sets where)", error);
    }
    vd_path path = self->scratch;
    (void)vd_path_append(&path, "tree");
    return open_staging(self, path.text);
}

static vdiff_status check_overlap(maker *self)
{
    vd_tree_run *const run = self->run;
    bool overlaps;
    VD_TRY(vd_tree_chain_load(&run->chain, 0));
    const int error = vd_destination_overlaps(run->params->new_path, run->params->old_path,
                                              &run->chain.patches[0].manifest, &overlaps);
    if (error != 0)
        return vd_fail_errno(run->context, VDIFF_SUBJECT_NEW, "look at it", error);
    if (overlaps)
        return vd_fail_with_remedy(run->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NEW,
                                   VDIFF_REMEDY_REPLACE,
                                   "overwriting it would destroy the old version; choose another "
                                   "name, or update that under its own name");
    return VDIFF_OK;
}

static vdiff_status open_old(maker *self)
{
    vd_tree_run *const run = self->run;
    VD_TRY(
        self->goal == VD_TREE_REPLACE
            ? vd_staging_open_tree(&self->staging, vd_staging_name(&self->staging), &run->old_tree)
            : vd_tree_open(&run->old_tree, run->context, VDIFF_SUBJECT_OLD, run->params->old_path));
    if (self->goal == VD_TREE_REPLACE && self->owns_slots)
        VD_TRY(vd_workspace_clear(&run->old_tree));
    VD_TRY(vd_workspace_refuse_unfinished(&run->old_tree));
    return vd_tree_run_find_start(run);
}

static vdiff_status build(maker *self)
{
    vd_tree_run *const run = self->run;
    const size_t last = run->chain.count - 1;
    VD_TRY(vd_tree_chain_load(&run->chain, last));
    self->finisher.manifest = &run->chain.patches[last].manifest;
    self->finisher.live = self->goal == VD_TREE_REPLACE ? &run->old : NULL;
    VD_TRY(vd_finisher_open(&self->finisher));
    return vd_build_versions(run, &self->staging, &self->finisher,
                             self->goal != VD_TREE_CHECK ? &self->result : NULL);
}

static vdiff_status record(maker *self, uint32_t index, const char *path)
{
    vd_tree_record noted = {.path = path, .role = VD_ROLE_LISTED};
    VD_TRY(vd_tree_check(&self->result, "look at", path,
                         vd_fingerprint_take(&self->result, path, &self->run->contents[index],
                                             &noted.sides[VD_NEW])));
    vd_tree_journal_add(&self->journal, &noted);
    return VDIFF_OK;
}

/* Backwards, so that a folder is closed off only after its contents. Leaves out the top. */
static vdiff_status finish_entries(maker *self, bool folders)
{
    const vd_manifest *const manifest = self->finisher.manifest;
    for (uint32_t index = vd_node_count(manifest); --index > 0;) {
        const uint8_t type = vd_entry_at(manifest, index, VD_NEW)->type;
        vd_path path;
        if (type == VD_ABSENT || (type == VD_FOLDER) != folders)
            continue;
        (void)vd_manifest_path(manifest, index, &path);
        const bool is_link = self->run->contents[index].is_link;
        if (!is_link)
            VD_TRY(vd_finish_entry(&self->finisher, index, path.text));
        /* An inode of the old tree is recorded with that. */
        if (self->goal == VD_TREE_REPLACE &&
            (!is_link || vd_carried_link(manifest, index) != VD_NO_NODE))
            VD_TRY(record(self, index, path.text));
    }
    return VDIFF_OK;
}

static vdiff_status carry_unknown(maker *self, const vd_syncer *new_tree)
{
    vd_tree_chain *const chain = &self->run->chain;
    VD_TRY(vd_tree_chain_load(chain, chain->count - 1));
    const vd_carry_params params = {&self->run->old, &chain->patches[chain->count - 1].manifest,
                                    new_tree, self->staging.slots[VD_SLOT_NEW].text,
                                    &self->journal};
    return vd_carry_unknown(&params);
}

static vdiff_status finish(maker *self)
{
    vd_tree *const tree = &self->result;
    vd_syncer *const syncer = &self->finisher.syncer;
    struct stat top;
    *syncer = vd_syncer_for(tree, vd_node_count(self->finisher.manifest));
    VD_TRY(finish_entries(self, false));
    if (self->goal == VD_TREE_REPLACE)
        VD_TRY(carry_unknown(self, syncer));
    VD_TRY(finish_entries(self, true));
    VD_TRY(vd_syncer_add(syncer, "", tree->top));
    VD_TRY(vd_syncer_wait(syncer));
    VD_TRY(vd_tree_check(tree, "look at", "", vd_tree_stat(tree, "", &top)));
    self->journal.kind = self->goal == VD_TREE_REPLACE ? VD_JOURNAL_OF_SWAP : VD_JOURNAL_OF_OUTPUT;
    self->journal.tops[VD_NEW] = top.st_ino;
    if (self->goal == VD_TREE_REPLACE)
        VD_TRY(vd_tree_check(tree, "look at", "", vd_tree_stat(&self->run->old_tree, "", &top)));
    else if (self->goal == VD_TREE_OVERWRITE)
        (void)vd_place_stat(vd_staging_name(&self->staging), &top);
    self->journal.tops[VD_OLD] = top.st_ino;
    VD_TRY(vd_staging_commit(&self->staging, &self->journal, tree));
    syncer->in_bulk = false;
    return vd_finish_entry(&self->finisher, 0, "");
}

static bool is_at(vd_tree *tree, vd_place place)
{
    struct stat top;
    struct stat named;
    return vd_tree_stat(tree, "", &top) == 0 && vd_place_stat(place, &named) == 0 &&
           vd_same_inode(&top, &named);
}

/* The old tree is as it was verified, and the two trees have the names that they should. */
static vdiff_status confirm(maker *self, vd_place old_place, vd_place new_place)
{
    vd_tree *const old_tree = &self->run->old_tree;
    if (!is_at(old_tree, old_place) || !is_at(&self->result, new_place))
        return vd_tree_run_refuse_renamed(self->run);
    VD_TRY(vd_workspace_refuse_unfinished(old_tree));
    /* An update in place that could not take the lock beside the tree has begun since. */
    if (vd_workspace_is_used(old_tree))
        return vd_refuse_as_busy(self->run->context, VDIFF_SUBJECT_OLD);
    return vd_finish_confirm(&self->finisher);
}

/* Moving unknown entries into its folders has changed their times. */
static void restore_times(maker *self)
{
    const vd_manifest *const manifest = self->finisher.manifest;
    for (uint32_t index = 0; manifest->carried != 0 && index < vd_node_count(manifest); index++)
        if (vd_entry_at(manifest, index, VD_NEW)->type == VD_FOLDER)
            (void)vd_carried_set(&self->result, manifest, index);
}

static vdiff_status swap(maker *self)
{
    vd_tree_run *const run = self->run;
    const vd_staging *const staging = &self->staging;
    const vd_place name = vd_staging_name(staging);
    const vd_place slot = vd_staging_slot(staging, VD_SLOT_NEW);
    vd_retirement job = {&run->old_tree, &self->result, slot.name, &self->journal, true, {0}, 0};
    struct stat top;
    VD_TRY(confirm(self, name, slot));
    VD_TRY(vd_tree_run_confirm_path(run));
    VD_TRY(vd_staging_swap(staging, true, VDIFF_REMEDY_IN_PLACE));
    self->owns_slots = false;
    if (vd_tree_stat(job.hidden, "", &top) == 0)
        job.swapped_at = top.st_ctim;
    const vdiff_status status = confirm(self, slot, name);
    if (status != VDIFF_OK && vd_staging_swap(staging, true, VDIFF_REMEDY_NONE) == VDIFF_OK) {
        job.hidden = &self->result;
        job.live = &run->old_tree;
        if (is_at(job.live, name) && is_at(job.hidden, slot))
            (void)vd_leftovers_retire(staging, &job);
        else
            (void)vd_leftovers_clear(&self->staging);
        return status;
    }
    VD_TRY(vd_tree_run_add_advice(
        run, status != VDIFF_OK ? status : vd_leftovers_retire(staging, &job),
        "the new tree is in place, and running this again will clear up", VDIFF_REMEDY_NONE));
    restore_times(self);
    return VDIFF_OK;
}

/* A tree that needs no update needs no permission to write, either. */
static vdiff_status explain_read_only(maker *self, vdiff_status failure)
{
    vd_tree_run *const run = self->run;
    if (open_old(self) != VDIFF_ERROR_ALREADY_NEW)
        return vd_tree_run_add_advice(run, failure, "update it in place", VDIFF_REMEDY_IN_PLACE);
    vd_forget_failure(run->context);
    return vd_chain_refuse_start(run->context, run->chain.links, run->chain.count, run->first);
}

static vdiff_status replace(maker *self)
{
    /* The staging comes first, since opening it can put back a tree that a killed run moved aside.
     */
    const vdiff_status opened = open_staging(self, self->run->params->new_path);
    if (opened != VDIFF_OK)
        return self->staging.lock.is_read_only ? explain_read_only(self, opened) : opened;
    VD_TRY(open_old(self));
    VD_TRY(vd_staging_check_name(&self->staging, true, VDIFF_REMEDY_IN_PLACE));
    VD_TRY(carry_unknown(self, NULL));
    VD_TRY(build(self));
    VD_TRY(finish(self));
    /* Until the swap, only the new tree may be discarded. */
    self->journal.tops[VD_OLD] = self->journal.tops[VD_NEW];
    return swap(self);
}

static vdiff_status write_output(maker *self)
{
    const vd_staging *const staging = &self->staging;
    const bool overwrites = self->goal == VD_TREE_OVERWRITE;
    if (overwrites)
        VD_TRY(check_overlap(self));
    VD_TRY(open_staging(self, self->run->params->new_path));
    VD_TRY(vd_staging_check_name(staging, overwrites, VDIFF_REMEDY_NONE));
    VD_TRY(open_old(self));
    VD_TRY(build(self));
    VD_TRY(finish(self));
    VD_TRY(vd_inventory_confirm(&self->run->old));
    if (!is_at(&self->result, vd_staging_slot(staging, VD_SLOT_NEW)))
        return vd_staging_check(staging, "find, beside it,", VD_SLOT_NEW, ENOENT);
    const bool swaps = overwrites && vd_place_exists(vd_staging_name(staging));
    VD_TRY(vd_staging_swap(staging, swaps, VDIFF_REMEDY_NONE));
    /* What was there must not be taken apart on the disk before the swap is there. */
    const vdiff_status status = vd_staging_sync(staging);
    self->owns_slots = status == VDIFF_OK || !swaps;
    return vd_tree_run_add_advice(self->run, status, "the new tree is in place", VDIFF_REMEDY_NONE);
}

static vdiff_status check(maker *self)
{
    if (self->run->chain.count > 1)
        VD_TRY(open_scratch(self));
    VD_TRY(open_old(self));
    return build(self);
}

vdiff_status vd_tree_make_whole(vd_tree_run *run)
{
    maker *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->run = run;
    self->goal = run->params->goal;
    self->finisher.syncer.tree = &self->result;
    vdiff_status status = self->goal == VD_TREE_REPLACE ? replace(self)
                          : self->goal == VD_TREE_CHECK ? check(self)
                                                        : write_output(self);
    vd_finisher_close(&self->finisher);
    vd_tree_close(&self->result);
    if (self->owns_slots) {
        const vdiff_status discarded = vd_leftovers_discard(&self->staging, &self->journal);
        if (status == VDIFF_OK)
            status = vd_tree_run_add_advice(run, discarded, "the new tree is in place",
                                            VDIFF_REMEDY_NONE);
    }
    vd_tree_journal_free(&self->journal);
    vd_staging_close(&self->staging);
    if (self->scratch.text[0] != '\0')
        (void)vd_place_remove_folder((vd_place){AT_FDCWD, self->scratch.text});
    free(self);
    return status;
}
