/* Each patch goes through these stages, and a kill can come between any two calls:
 *
 *  1. Plan the steps, and write down which folders will hold a staging folder.
 *  2. Build the changed entries in those, verify them, give them their attributes, and sync them.
 *  3. Confirm that the tree has not changed, and commit the journal. From here on a rerun goes on.
 *  4. Take the steps of update/tree/steps.h, and remove the journal. */
#include "update/tree/in_place.h"

#include "base/hash.h"
#include "container/dir/carried.h"
#include "container/dir/delta.h"
#include "container/dir/layout.h"
#include "update/tree/leftovers.h"
#include "update/tree/plan.h"
#include "update/tree/private.h"
#include "update/tree/steps.h"
#include "update/tree/workspace.h"

#include <stdlib.h>

typedef struct updater {
    vd_tree_run *run;
    vd_staging beside; /* only for its lock and leftovers */
    vd_workspace workspace;
    vd_tree staged; /* a second handle on the tree */
    size_t index;   /* of the patch at hand */
    vd_finisher finisher;
    vd_tree_plan plan;
    vd_tree_journal journal;
    struct stat own_folder; /* the last that was found to be this user's */
} updater;

static vd_tree_patch *patch_of(const updater *self)
{
    return &self->run->chain.patches[self->index];
}

/* The hash of NEW does not cover the attributes that a patch carries; its manifest does. */
static void identify(const vd_tree_header *header, uint8_t id[VD_PATCH_ID_SIZE])
{
    memcpy(id, header->trees[VD_NEW].hash, VDIFF_HASH_SIZE);
    vd_store32(id + VDIFF_HASH_SIZE, vd_checksum(header->stored.bytes, header->stored.size,
                                                 vd_load32(header->trees[VD_OLD].hash)));
}

static const char *path_of(void *user, uint32_t index, vd_path *path)
{
    const updater *const self = user;
    return vd_tree_plan_staged_path(&self->plan, index, path);
}

static vdiff_status prepare(void *user, uint32_t index, int fd)
{
    updater *const self = user;
    const vd_manifest *const manifest = self->finisher.manifest;
    vd_path path;
    return vd_finish_prepare(&self->finisher, vd_manifest_path(manifest, index, &path),
                             (vd_type)vd_entry_at(manifest, index, VD_NEW)->type, fd);
}

/* Whoever can write a folder can swap its staging folder for one of their own, and so have their
 * file given an owner or a setuid bit. The tree holds on to the folder that is checked here. */
static vdiff_status check_folder_is_own(updater *self, const char *path)
{
    vd_place place;
    struct stat folder;
    VD_TRY(vd_tree_check(&self->staged, "open", path, vd_tree_locate(&self->staged, path, &place)));
    VD_TRY(vd_tree_check(&self->staged, "open", path, vd_file_stat(place.folder, &folder)));
    if (self->own_folder.st_mode != 0 && folder.st_dev == self->own_folder.st_dev &&
        folder.st_uid == self->own_folder.st_uid)
        return VDIFF_OK;
    if (!vd_is_own(place.folder, &folder))
        return vd_tree_changed(&self->staged, path);
    self->own_folder = folder;
    return VDIFF_OK;
}

/* Backwards, so that a folder is closed off only after its contents. */
static vdiff_status finish_staged(updater *self)
{
    for (uint32_t index = vd_node_count(self->finisher.manifest); --index > 0;) {
        vd_path path;
        if (path_of(self, index, &path) == NULL || self->run->contents[index].is_link)
            continue;
        VD_TRY(check_folder_is_own(self, path.text));
        VD_TRY(vd_finish_entry(&self->finisher, index, path.text));
    }
    return VDIFF_OK;
}

static vd_steps steps_of(updater *self)
{
    vd_tree *const live = &self->run->old_tree;
    return (vd_steps){live, &self->staged, &self->journal, &patch_of(self)->manifest,
                      vd_syncer_for(live, self->journal.count)};
}

static vdiff_status stage(updater *self)
{
    vd_tree_run *const run = self->run;
    const vd_build_target target = {&self->staged, path_of, prepare, NULL, true, self};
    struct stat top;
    self->finisher = (vd_finisher){.manifest = run->old.manifest, .live = &run->old};
    self->plan = (vd_tree_plan){&self->finisher, patch_of(self)->header.privileges != 0, NULL, 0};
    vd_tree_refresh(&self->staged);
    VD_TRY(vd_finisher_open(&self->finisher));
    VD_TRY(vd_tree_plan_make(&self->plan));
    self->finisher.syncer = vd_syncer_for(&self->staged, self->plan.count);
    VD_TRY(vd_tree_plan_record(&self->plan, NULL, &self->journal));
    VD_TRY(vd_workspace_begin(&self->workspace, &self->journal));
    vd_steps steps = steps_of(self);
    steps.syncer = self->finisher.syncer;
    VD_TRY(vd_steps_sync_marks(&steps));
    VD_TRY(vd_tree_run_build(run, self->index, &run->old, &target));
    VD_TRY(finish_staged(self));
    VD_TRY(vd_steps_sync(&steps));

    vd_tree_journal_free(&self->journal);
    VD_TRY(vd_tree_check(&run->old_tree, "look at", "", vd_tree_stat(&run->old_tree, "", &top)));
    self->journal.tops[VD_OLD] = top.st_ino;
    identify(&patch_of(self)->header, self->journal.patch);
    VD_TRY(vd_tree_plan_record(&self->plan, run->contents, &self->journal));
    VD_TRY(vd_finish_confirm(&self->finisher));
    VD_TRY(vd_tree_run_confirm_path(run));
    return self->index + 1 == run->chain.count ? vd_tree_run_end_progress(run) : VDIFF_OK;
}

/* The entries that no step replaces are still what was verified. */
static vdiff_status confirm_the_rest(updater *self)
{
    for (size_t i = 0; i < self->journal.count; i++) {
        const vd_tree_record step = vd_tree_journal_at(&self->journal, i);
        if (step.role == VD_ROLE_REPLACE)
            self->run->old.contents[step.node].finding = VD_EXCUSED;
    }
    return vd_inventory_confirm(&self->run->old);
}

static vdiff_status undo(updater *self)
{
    const vd_steps steps = steps_of(self);
    VD_TRY(vd_steps_undo(&steps));
    return vd_workspace_end(&self->workspace);
}

static vdiff_status complete(updater *self)
{
    const vd_steps steps = steps_of(self);
    if (self->workspace.phase == VD_PHASE_COMMITTED) {
        VD_TRY(vd_steps_sync(&steps));
        VD_TRY(vd_workspace_mark_placed(&self->workspace));
    }
    VD_TRY(vd_steps_complete(&steps));
    return vd_workspace_end(&self->workspace);
}

static vdiff_status apply_patch(updater *self)
{
    VD_TRY(stage(self));
    vdiff_status status = vd_workspace_commit(&self->workspace, &self->journal);
    const vd_steps steps = steps_of(self);
    if (status == VDIFF_OK)
        status = vd_steps_replace(&steps, false);
    if (status == VDIFF_OK)
        status = confirm_the_rest(self);
    if (status == VDIFF_OK)
        return complete(self);
    if (self->workspace.phase == VD_PHASE_COMMITTED)
        (void)undo(self);
    return status;
}

static void release_patch(updater *self)
{
    vd_tree_journal_free(&self->journal);
    vd_tree_plan_free(&self->plan);
    vd_finisher_close(&self->finisher);
}

static vdiff_status find_journal_patch(updater *self)
{
    vd_tree_chain *const chain = &self->run->chain;
    for (self->index = 0; self->index < chain->count; self->index++) {
        uint8_t id[VD_PATCH_ID_SIZE];
        identify(&patch_of(self)->header, id);
        if (memcmp(id, self->journal.patch, sizeof id) == 0)
            return vd_tree_chain_load(chain, self->index);
    }
    return vd_fail(chain->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                   "an update of it in place is unfinished, and with another patch; apply that one "
                   "first");
}

/* Finishes the patch that the journal is for or, if its staged files are damaged, undoes it. */
static vdiff_status resume(updater *self, bool *finished)
{
    vd_tree_run *const run = self->run;
    VD_TRY(vd_workspace_read_journal(&self->workspace, &self->journal));
    VD_TRY(find_journal_patch(self));
    run->first = self->index;
    VD_TRY(vd_tree_run_permit(run));
    const vd_steps steps = steps_of(self);
    *finished = true;
    VD_TRY(vd_steps_repair_modes(&steps));
    if (self->workspace.phase == VD_PHASE_COMMITTED) {
        VD_TRY(vd_steps_check_pending(&steps, finished));
        if (!*finished)
            return undo(self);
        VD_TRY(vd_steps_replace(&steps, true));
    }
    vd_tree_header_set_facts(&run->totals, &patch_of(self)->header);
    return complete(self);
}

/* Takes the inventory of the version that the patch at hand has made, and moves on to the next. */
static vdiff_status verify_result(updater *self)
{
    vd_tree_run *const run = self->run;
    bool matches;
    vd_stages_next(&run->stages, run->chain.links[self->index].new_version.size);
    VD_TRY(
        vd_tree_chain_compare(&run->chain, &run->old_tree, self->index + 1, &run->old, &matches));
    if (!matches)
        return vd_fail(
            run->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
            "a patch is now applied in full, but another program has changed some of the "
            "tree's files meanwhile, so it is not that patch's new version");
    if (self->index + 1 < run->chain.count)
        vd_manifest_free(&patch_of(self)->manifest);
    self->index++;
    return VDIFF_OK;
}

static vdiff_status check_for_damage(vd_tree_run *run, size_t index)
{
    vd_tree_patch *const patch = &run->chain.patches[index];
    vdiff_input *const input = patch->reader.input;
    const vd_apply_params files = {
        .context = run->context, .options = run->params->options, .goal = VD_GOAL_LIST};
    vd_reader delta = {0};
    vd_layout layout = {0};
    vdiff_status status = vd_tree_chain_load(&run->chain, index);
    if (status == VDIFF_OK)
        status = vd_layout_new(&layout, &patch->manifest);
    if (status == VDIFF_OK)
        status = vd_reader_open_range(&delta, input, patch->reader.offset, input->size);
    vd_stages_next(&run->stages, 0);
    if (status == VDIFF_OK)
        status =
            vd_tree_delta_read(&files, &delta, layout.size, run->chain.memory_held, run->facts);
    vd_reader_close(&delta);
    vd_layout_free(&layout);
    vd_manifest_free(&patch->manifest);
    return status;
}

/* The lock beside the tree keeps out an update that swaps it. One of those that was cut short may
 * have left part of the tree under a hidden name. */
static vdiff_status lock_name(updater *self)
{
    vd_staging *const staging = &self->beside;
    vdiff_context *const context = self->run->context;
    if (vd_staging_open(staging, context, self->run->params->old_path, true) != VDIFF_OK) {
        vd_forget_failure(context);
        return VDIFF_OK;
    }
    /* A mount point is never swapped, and the folder above it is none of this update's business. */
    vd_pins pins;
    if (vd_place_get_pins(vd_staging_name(staging), &pins) == 0 && pins.is_mount)
        return VDIFF_OK;
    VD_TRY(vd_lock_take_if_available(&staging->lock, context, vd_staging_name(staging)));
    return staging->lock.is_held && vd_leftovers_exist(staging) ? vd_leftovers_clear(staging)
                                                                : VDIFF_OK;
}

static vd_stamp stamp_of_top(vd_tree *tree)
{
    struct stat top = {0};
    (void)vd_tree_stat(tree, "", &top);
    return vd_stamp_of(&top);
}

/* A tree that needs no update, or is the wrong one, is not written to, not even for the lock. What
 * is seen beside another update means nothing; such a one makes and removes its lock in the top. */
static vdiff_status find_start_unlocked(vd_tree_run *run, bool *has_start)
{
    vd_tree *const tree = &run->old_tree;
    const vd_stamp before = stamp_of_top(tree);
    *has_start = false;
    if (vd_workspace_is_used(tree))
        return VDIFF_OK;
    const vdiff_status status = vd_tree_run_find_start(run);
    *has_start = !vd_workspace_is_used(tree) && stamp_of_top(tree).ctime == before.ctime;
    if (*has_start)
        return status;
    vd_forget_failure(run->context);
    return VDIFF_OK;
}

typedef enum currency {
    CURRENT,
    DOUBTFUL, /* a name that was free is taken, or only a ctime has moved */
    EDITED
} currency;

/* Whether the patch's paths are still as the inventory found them. Stores one that is not. */
static currency find_change(const vd_inventory *old, vd_path *changed)
{
    currency worst = CURRENT;
    vd_tree_refresh(old->tree);
    for (uint32_t index = 0; worst != EDITED && index < vd_node_count(old->manifest); index++) {
        const vd_content *const then = &old->contents[index];
        const uint8_t type = vd_entry_at(old->manifest, index, VD_OLD)->type;
        struct stat info = {0};
        vd_path path;
        const int error =
            vd_tree_stat(old->tree, vd_manifest_path(old->manifest, index, &path), &info);
        const vd_stamp now = vd_stamp_of(&info);
        const bool was_there = type != VD_ABSENT && then->finding == VD_AS_LISTED;
        if (was_there &&
            (error != 0 || now.state != then->stamp.state || now.inode != then->stamp.inode))
            worst = EDITED;
        else if (was_there ? index != 0 && now.ctime != then->stamp.ctime : !vd_is_absence(error))
            worst = DOUBTFUL;
        else
            continue;
        (void)vd_manifest_path(old->manifest, index, changed);
    }
    return worst;
}

/* A whole update may have come between the first look and the lock, and this one then starts from
 * its result. Any other change is an edit during the run. */
static vdiff_status confirm_start(vd_tree_run *run)
{
    const size_t first = run->first;
    vd_path changed;
    const currency found = find_change(&run->old, &changed);
    if (found == CURRENT)
        return VDIFF_OK;
    const vdiff_status status = vd_tree_run_find_start(run);
    if (status == VDIFF_OK ? run->first != first || found == DOUBTFUL
                           : status != VDIFF_ERROR_WRONG_OLD)
        return status;
    vd_forget_failure(run->context);
    return vd_tree_changed(&run->old_tree, changed.text);
}

/* Leaves the lock held, and the inventory for the patch at hand. */
static vdiff_status start(updater *self)
{
    vd_tree_run *const run = self->run;
    bool has_start;
    VD_TRY(find_start_unlocked(run, &has_start));
    VD_TRY(vd_workspace_open(&self->workspace, &run->old_tree, run->params->old_path,
                             run->params->journal_path));
    VD_TRY(vd_tree_run_confirm_path(run));
    if (self->workspace.phase != VD_PHASE_NONE) {
        bool finished;
        VD_TRY(resume(self, &finished));
        release_patch(self);
        if (finished)
            return verify_result(self);
        has_start = false;
    }
    VD_TRY(has_start ? confirm_start(run) : vd_tree_run_find_start(run));
    self->index = run->first;
    return VDIFF_OK;
}

static vdiff_status update(updater *self)
{
    vd_tree_run *const run = self->run;
    int top;
    VD_TRY(lock_name(self));
    VD_TRY(vd_tree_open(&run->old_tree, run->context, VDIFF_SUBJECT_OLD, run->params->old_path));
    VD_TRY(vd_tree_check(&run->old_tree, "open", "",
                         vd_place_open_folder((vd_place){run->old_tree.top, "."}, &top)));
    VD_TRY(vd_tree_adopt(&self->staged, run->context, VDIFF_SUBJECT_OLD, top));
    VD_TRY(start(self));
    for (size_t later = self->index + 1; later < run->chain.count; later++)
        VD_TRY(check_for_damage(run, later));
    while (self->index < run->chain.count) {
        run->chain.current = self->index;
        VD_TRY(apply_patch(self));
        release_patch(self);
        if (self->index + 1 == run->chain.count)
            break;
        VD_TRY(verify_result(self));
    }
    return VDIFF_OK;
}

vdiff_status vd_tree_update_in_place(vd_tree_run *run)
{
    updater *const self = calloc(1, sizeof *self);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    self->run = run;
    vdiff_status status = update(self);
    if (self->workspace.phase != VD_PHASE_NONE && self->journal.count > 0 &&
        self->index < run->chain.count)
        status = vd_tree_run_add_advice(
            run, status, "the update is unfinished, and running it again will finish it",
            run->context->remedy);
    release_patch(self);
    vd_workspace_close(&self->workspace);
    /* Removing the workspace has changed the time of the top. */
    if (status == VDIFF_OK)
        (void)vd_carried_set(&run->old_tree, &run->chain.patches[run->chain.count - 1].manifest, 0);
    vd_tree_close(&self->staged);
    vd_staging_close(&self->beside);
    free(self);
    return status;
}
