#include "update/tree/versions.h"

#include "container/dir/carried.h"
#include "os/sync.h"
#include "update/tree/private.h"

#include <stdlib.h>

typedef struct series {
    vd_tree_run *run;
    const vd_staging *staging;
    vd_finisher *finisher;
    vd_tree between[2]; /* by the parity of the patch that makes it */
    vd_inventory previous;
    vd_inventory *source; /* of the patch being applied: the run's own, or `previous` */
    vd_build_target target;
    bool is_last;
    bool *lacks_attributes; /* see vd_carried_compare() */
} series;

static const char *path_of(void *user, uint32_t index, vd_path *path)
{
    const series *const self = user;
    return vd_manifest_path(self->source->manifest, index, path);
}

static vdiff_status prepare(void *user, uint32_t index, int fd)
{
    series *const self = user;
    vd_path path;
    return vd_finish_prepare(self->finisher, path_of(self, index, &path),
                             (vd_type)vd_entry_at(self->source->manifest, index, VD_NEW)->type, fd);
}

/* An inode of the live tree must not be changed, so the result has it only if it is right as it is.
 */
static vdiff_status can_keep(series *self, uint32_t index, const struct stat *live, bool *can)
{
    const vd_entry *const entry = vd_entry_at(self->source->manifest, index, VD_NEW);
    mode_t present = entry->mode;
    mode_t wanted = entry->mode;
    if (entry->type == VD_FILE && (live->st_mode & VD_MODE_MASK) != entry->mode)
        VD_TRY(vd_finish_find_mode(self->finisher, index, &present, &wanted));
    *can = present == wanted && (self->lacks_attributes == NULL || !self->lacks_attributes[index]);
    return VDIFF_OK;
}

/* Not every file system has hard links, so a failure just leaves the entry to be made anew. */
static vdiff_status share(void *user, uint32_t index, bool *shared)
{
    series *const self = user;
    vd_tree *const live_tree = &self->run->old_tree;
    vd_tree *const tree = self->target.tree;
    vd_path space;
    const char *const path = path_of(self, index, &space);
    struct stat live = {0};
    struct stat made;
    const bool is_live = vd_tree_stat(live_tree, path, &live) == 0;
    bool can = true;
    if (self->is_last && is_live)
        VD_TRY(can_keep(self, index, &live, &can));
    *shared = can && vd_tree_link(self->source->tree, path, tree, path) == 0;
    if (!*shared || !is_live || vd_tree_stat(tree, path, &made) != 0)
        return VDIFF_OK;
    const bool is_direct = self->source->tree == live_tree;
    self->run->contents[index].is_link = is_direct || vd_same_inode(&live, &made);
    /* The link has moved its ctime. Knowing why spares reading the file again. */
    vd_stamp *const stamp = &self->source->contents[index].stamp;
    if (is_direct && stamp->ctime == vd_stamp_of(&live).ctime)
        stamp->ctime = vd_stamp_of(&made).ctime;
    return VDIFF_OK;
}

static vd_slot slot_between(size_t index)
{
    return index % 2 == 0 ? VD_SLOT_EVEN : VD_SLOT_ODD;
}

static vdiff_status start_from_previous(series *self, size_t index)
{
    vd_tree_run *const run = self->run;
    vd_tree_patch *const patches = run->chain.patches;
    bool matches;
    VD_TRY(vd_tree_chain_load(&run->chain, index));
    VD_TRY(vd_carried_inherit(&patches[index].manifest, &patches[index - 1].manifest));
    if (index - 1 != run->first)
        vd_manifest_free(&patches[index - 1].manifest);
    vd_stages_next(&run->stages, run->chain.links[index].old_version.size);
    self->source = &self->previous;
    VD_TRY(vd_tree_chain_compare(&run->chain, &self->between[(index - 1) % 2], index, self->source,
                                 &matches));
    if (matches && self->source->faults == 0)
        return VDIFF_OK;
    VD_TRY(vd_inventory_confirm(&run->old));
    return vd_damaged(run->context, "it does not list the tree that it says it is for");
}

static vdiff_status make_top(series *self, vd_slot slot, vd_tree *tree)
{
    VD_TRY(vd_staging_make_tree(self->staging, slot, tree));
    VD_TRY(vd_finish_prepare(self->finisher, "", VD_FOLDER, tree->top));
    const int error = vd_private_mark(tree->top);
    return vd_staging_check(self->staging, "create, beside it,", slot,
                            error != 0 ? error : vd_sync(tree->top));
}

static vdiff_status apply_patch(series *self, size_t index, vd_tree *result)
{
    vd_tree_run *const run = self->run;
    const bool replaces = run->params->goal == VD_TREE_REPLACE;
    uint32_t count;
    self->is_last = index + 1 == run->chain.count;
    if (index > run->first)
        VD_TRY(start_from_previous(self, index));
    self->target = (vd_build_target){.tree = self->is_last ? result : &self->between[index % 2],
                                     .path_of = path_of,
                                     .prepare = prepare,
                                     .share = replaces || !self->is_last ? share : NULL,
                                     .makes_links = self->is_last,
                                     .user = self};
    if (self->is_last && replaces)
        VD_TRY(vd_carried_compare(&run->old_tree, self->source->manifest, &self->lacks_attributes,
                                  &count));
    if (self->target.tree != NULL)
        VD_TRY(
            make_top(self, self->is_last ? VD_SLOT_NEW : slot_between(index), self->target.tree));
    VD_TRY(vd_tree_run_build(run, index, self->source,
                             self->target.tree != NULL ? &self->target : NULL));
    if (index == run->first)
        return VDIFF_OK;
    const vd_slot spent = slot_between(index - 1);
    vd_tree_close(&self->between[(index - 1) % 2]);
    return vd_staging_check(self->staging, "remove", spent,
                            vd_private_remove(vd_staging_slot(self->staging, spent)));
}

vdiff_status vd_build_versions(vd_tree_run *run, const vd_staging *staging, vd_finisher *finisher,
                               vd_tree *result)
{
    series self = {.run = run, .staging = staging, .finisher = finisher, .source = &run->old};
    vdiff_status status = VDIFF_OK;
    for (size_t index = run->first; status == VDIFF_OK && index < run->chain.count; index++)
        status = apply_patch(&self, index, result);
    free(self.lacks_attributes);
    vd_inventory_free(&self.previous);
    vd_tree_close(&self.between[0]);
    vd_tree_close(&self.between[1]);
    return status != VDIFF_OK ? status : vd_tree_run_end_progress(run);
}
