#include "update/tree/workspace.h"

#include "base/hash.h"
#include "os/device.h"
#include "os/sync.h"
#include "update/tree/moves.h"
#include "update/tree/private.h"
#include "update/tree/syncer.h"

#define LOCK VD_WORKSPACE_PREFIX "lock"
#define PLAN VD_WORKSPACE_PREFIX "plan"
#define DRAFT VD_WORKSPACE_PREFIX "draft"
#define JOURNAL VD_WORKSPACE_PREFIX "journal"
#define PLACED VD_WORKSPACE_PREFIX "placed"

#define NOT_THIS_TREES "exists, and is not this tree's; name a new file"

static vd_place in_top(const vd_tree *tree, const char *name)
{
    return (vd_place){tree->top, name};
}

static bool has(const vd_tree *tree, const char *name)
{
    struct stat info;
    return vd_place_stat(in_top(tree, name), &info) == 0;
}

static vd_phase phase_of(const vd_tree *tree)
{
    if (has(tree, PLACED))
        return VD_PHASE_PLACED;
    return has(tree, JOURNAL) ? VD_PHASE_COMMITTED : VD_PHASE_NONE;
}

bool vd_workspace_is_used(vd_tree *tree)
{
    return has(tree, LOCK) || has(tree, PLAN) || phase_of(tree) != VD_PHASE_NONE;
}

vdiff_status vd_workspace_refuse_unfinished(vd_tree *tree)
{
    if (phase_of(tree) == VD_PHASE_NONE)
        return VDIFF_OK;
    return vd_fail_with_remedy(tree->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                               VDIFF_REMEDY_IN_PLACE,
                               "an update of it in place is unfinished; to finish that, apply the "
                               "same patch in place again");
}

static vdiff_status check(const vd_workspace *workspace, const char *action, const char *name,
                          int error)
{
    return error == ENOMEM ? VDIFF_ERROR_MEMORY
                           : vd_tree_check(workspace->tree, action, name, error);
}

static vdiff_status sync_top(const vd_workspace *workspace)
{
    return check(workspace, "sync", "", vd_sync(workspace->tree->top));
}

static vd_place outside_place(const vd_workspace *workspace)
{
    return (vd_place){workspace->outside, workspace->outside_name.name};
}

static vdiff_status refuse_outside(const vd_workspace *workspace, const char *reason)
{
    return vd_fail_with_remedy(workspace->tree->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                               VDIFF_REMEDY_JOURNAL, "the journal %s %s",
                               vd_quote_path(workspace->outside_name.name).text, reason);
}

/* Removes the journal outside if it is this tree's, or was never completed. */
static vdiff_status clear_outside(const vd_workspace *workspace)
{
    vd_tree_journal journal = {0};
    struct stat top;
    if (!workspace->has_outside)
        return VDIFF_OK;
    VD_TRY(check(workspace, "look at", "", vd_tree_stat(workspace->tree, "", &top)));
    int error = vd_tree_journal_read(&journal, outside_place(workspace));
    if (error == 0 && (journal.kind != VD_JOURNAL_OF_STEPS || journal.tops[VD_OLD] != top.st_ino ||
                       journal.tops[VD_NEW] != workspace->path_checksum))
        error = EINVAL;
    vd_tree_journal_free(&journal);
    if (error == EINVAL || error == EPERM)
        return refuse_outside(workspace, NOT_THIS_TREES);
    if ((error == 0 || error == EBADMSG) &&
        (error = vd_place_unlink(outside_place(workspace))) == 0)
        error = vd_sync(workspace->outside);
    return check(workspace, "remove the journal", workspace->outside_name.name,
                 error == ENOENT ? 0 : error);
}

static int locate_staging_folder(vd_tree *tree, const char *folder, vd_path *path, vd_place *place)
{
    memcpy(path->text, folder, strlen(folder) + 1);
    return vd_path_append(path, VD_STAGING_FOLDER) ? vd_tree_locate(tree, path->text, place)
                                                   : ENAMETOOLONG;
}

void vd_empty_staging_folder(vd_tree *tree, const char *folder)
{
    vd_path path;
    vd_place place;
    if (locate_staging_folder(tree, folder, &path, &place) == 0)
        vd_private_empty(place);
}

void vd_remove_staging_folder(vd_tree *tree, const char *folder, int (*removal)(vd_place))
{
    vd_path path;
    vd_place place;
    vd_name name;
    if (locate_staging_folder(tree, folder, &path, &place) != 0)
        return;
    const int error = removal(place);
    if (error == 0)
        return;
    const bool is_renamed = vd_move_beside(place, place, &name) == 0;
    vd_notice(tree->context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
              "cannot remove %s: %s; it is left as %s", vd_quote_path(path.text).text,
              vd_describe_errno(error).text,
              vd_quote_path(is_renamed ? name.text : place.name).text);
}

/* Returns once they are gone from the disk, since only the plan says where they are. */
static vdiff_status remove_staging_folders(vd_tree *tree, const vd_tree_journal *plan,
                                           bool was_killed)
{
    const vd_syncer syncer = vd_syncer_for(tree, plan->count);
    vdiff_status status = VDIFF_OK;
    for (size_t i = 0; i < plan->count; i++) {
        const vd_tree_record record = vd_tree_journal_at(plan, i);
        if (record.role != VD_ROLE_STAGING)
            continue;
        if (was_killed)
            vd_write_access_repair(tree, record.path, record.sides[VD_OLD].mode);
        vd_remove_staging_folder(tree, record.path, vd_private_remove);
        if (status == VDIFF_OK)
            status = vd_syncer_add_folder(&syncer, record.path);
    }
    return status != VDIFF_OK ? status : vd_syncer_wait(&syncer);
}

/* A plan that is not whole was cut short before anything was staged. */
static vdiff_status discard_staged(const vd_workspace *workspace, bool was_killed)
{
    vd_tree *const tree = workspace->tree;
    vd_tree_journal plan = {0};
    const int error = vd_tree_journal_read(&plan, in_top(tree, PLAN));
    const vdiff_status status =
        error == 0 ? remove_staging_folders(tree, &plan, was_killed) : VDIFF_OK;
    vd_tree_journal_free(&plan);
    if (error != 0 && error != ENOENT && error != EBADMSG && error != EPERM)
        return check(workspace, "read", PLAN, error);
    VD_TRY(check(workspace, "remove", DRAFT, vd_delete(in_top(tree, DRAFT))));
    VD_TRY(check(workspace, "remove", PLAN, vd_delete(in_top(tree, PLAN))));
    return status;
}

/* Gives 0 if the path cannot be resolved. */
static uint32_t checksum_of_path(const char *path)
{
    vd_path real;
    return vd_resolve_path(path, real.text, sizeof real.text) == 0
               ? vd_checksum(real.text, strlen(real.text), 0)
               : 0;
}

static vdiff_status open_outside(vd_workspace *workspace, const char *tree_path, const char *path)
{
    struct stat info;
    int error = vd_destination_find(&workspace->outside_name, path, true);
    if (error == 0)
        error = vd_open_parent(workspace->outside_name.folder.text, &workspace->outside);
    workspace->has_outside = error == 0;
    workspace->path_checksum = checksum_of_path(tree_path);
    VD_TRY(check(workspace, "open the folder of the journal", path, error));
    if (vd_is_device_folder(workspace->outside_name.folder.text))
        return refuse_outside(workspace, "is among the devices; name a new regular file");
    if (vd_folder_is_immutable(workspace->outside))
        return refuse_outside(workspace, "is in an immutable or append-only folder; name another");
    if (vd_place_stat(outside_place(workspace), &info) == 0 && !S_ISREG(info.st_mode))
        return refuse_outside(workspace, NOT_THIS_TREES);
    return vd_lock_journal_name(&workspace->outside_lock, workspace->tree->context,
                                outside_place(workspace));
}

vdiff_status vd_workspace_open(vd_workspace *workspace, vd_tree *tree, const char *tree_path,
                               const char *journal_path)
{
    const bool was_used = vd_workspace_is_used(tree);
    workspace->tree = tree;
    if (journal_path != NULL)
        VD_TRY(open_outside(workspace, tree_path, journal_path));
    const vd_write_access access = vd_write_access_begin(in_top(tree, "."));
    const vdiff_status status =
        vd_lock_take(&workspace->lock, tree->context, VDIFF_SUBJECT_OLD, in_top(tree, ""));
    vd_write_access_end(access);
    VD_TRY(status);
    workspace->phase = phase_of(tree);
    /* A killed run may have left unsynced the call that began the phase. */
    if (was_used || workspace->phase != VD_PHASE_NONE)
        VD_TRY(sync_top(workspace));
    if (workspace->phase != VD_PHASE_NONE)
        return VDIFF_OK;
    if (was_used && workspace->has_outside)
        VD_TRY(check(workspace, "sync the folder of the journal", journal_path,
                     vd_sync(workspace->outside)));
    VD_TRY(discard_staged(workspace, true));
    return clear_outside(workspace);
}

void vd_workspace_close(vd_workspace *workspace)
{
    if (workspace->lock.is_held && phase_of(workspace->tree) == VD_PHASE_NONE) {
        (void)discard_staged(workspace, false);
        (void)clear_outside(workspace);
    }
    /* The lock inside goes last, since it shows the next run that there is something to clear. */
    vd_lock_release(&workspace->outside_lock);
    if (workspace->lock.is_held) {
        const vd_write_access access = vd_write_access_begin(in_top(workspace->tree, "."));
        vd_lock_release(&workspace->lock);
        vd_write_access_end(access);
    }
    if (workspace->has_outside)
        (void)vd_file_close(workspace->outside);
    workspace->has_outside = false;
}

vdiff_status vd_workspace_clear(vd_tree *tree)
{
    vd_workspace workspace = {0};
    if (!vd_workspace_is_used(tree) || phase_of(tree) != VD_PHASE_NONE)
        return VDIFF_OK;
    const vdiff_status status = vd_workspace_open(&workspace, tree, NULL, NULL);
    vd_workspace_close(&workspace);
    return status;
}

static vdiff_status write_in_top(const vd_workspace *workspace, const char *name,
                                 vd_tree_journal *journal)
{
    const vd_write_access access = vd_write_access_begin(in_top(workspace->tree, "."));
    const int error = vd_tree_journal_write(journal, in_top(workspace->tree, name));
    vd_write_access_end(access);
    return check(workspace, "write", name, error);
}

static vdiff_status make_staging_folder(const vd_workspace *workspace, const char *folder)
{
    vd_path path;
    vd_place place;
    int fd = -1;
    vd_remove_staging_folder(workspace->tree, folder, vd_private_remove);
    int error = locate_staging_folder(workspace->tree, folder, &path, &place);
    if (error == 0 && (error = vd_private_make(place, &fd)) == 0)
        error = vd_private_mark(fd);
    (void)vd_file_close(fd);
    return check(workspace, "create", path.text, error);
}

vdiff_status vd_workspace_begin(vd_workspace *workspace, vd_tree_journal *plan)
{
    VD_TRY(write_in_top(workspace, PLAN, plan));
    VD_TRY(sync_top(workspace));
    for (size_t i = 0; i < plan->count; i++) {
        const vd_tree_record record = vd_tree_journal_at(plan, i);
        if (record.role == VD_ROLE_STAGING)
            VD_TRY(make_staging_folder(workspace, record.path));
    }
    return VDIFF_OK;
}

static vdiff_status rename_in_top(vd_workspace *workspace, const char *from, const char *to)
{
    const vd_tree *const tree = workspace->tree;
    VD_TRY(check(workspace, "rename", from,
                 vd_move(vd_place_rename, in_top(tree, from), in_top(tree, to))));
    workspace->phase = phase_of(tree);
    return sync_top(workspace);
}

static vdiff_status write_outside(const vd_workspace *workspace, vd_tree_journal *journal)
{
    vd_tree_journal pointer = {.kind = VD_JOURNAL_ELSEWHERE, .tops = {journal->tops[VD_OLD]}};
    journal->tops[VD_NEW] = workspace->path_checksum;
    int error = vd_tree_journal_write(journal, outside_place(workspace));
    if (error == 0)
        error = vd_sync(workspace->outside);
    VD_TRY(check(workspace, "write the journal", workspace->outside_name.name, error));
    memcpy(pointer.patch, journal->patch, sizeof pointer.patch);
    const vdiff_status status = write_in_top(workspace, DRAFT, &pointer);
    vd_tree_journal_free(&pointer);
    return status;
}

vdiff_status vd_workspace_commit(vd_workspace *workspace, vd_tree_journal *journal)
{
    VD_TRY(workspace->has_outside ? write_outside(workspace, journal)
                                  : write_in_top(workspace, DRAFT, journal));
    return rename_in_top(workspace, DRAFT, JOURNAL);
}

vdiff_status vd_workspace_mark_placed(vd_workspace *workspace)
{
    return rename_in_top(workspace, JOURNAL, PLACED);
}

vdiff_status vd_workspace_end(vd_workspace *workspace)
{
    const bool is_placed = workspace->phase == VD_PHASE_PLACED;
    const char *const name = is_placed ? PLACED : JOURNAL;
    /* The plan has the old modes of folders, which must not be put back now. */
    if (is_placed) {
        VD_TRY(check(workspace, "remove", PLAN, vd_delete(in_top(workspace->tree, PLAN))));
        VD_TRY(sync_top(workspace));
    }
    VD_TRY(check(workspace, "remove", name, vd_delete(in_top(workspace->tree, name))));
    workspace->phase = VD_PHASE_NONE;
    const int error = vd_sync(workspace->tree->top);
    if (error != 0)
        return vd_fail(workspace->tree->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                       "cannot sync the folder: %s; running it again will finish the job",
                       vd_describe_errno(error).text);
    VD_TRY(discard_staged(workspace, false));
    return clear_outside(workspace);
}

static vdiff_status judge_reading(const vd_workspace *workspace, const char *name, int error)
{
    if (error != EPERM && error != EINVAL && error != EBADMSG)
        return check(workspace, "read the journal", name, error);
    return vd_fail(workspace->tree->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                   "an update of it in place is unfinished, and the journal %s %s",
                   vd_quote_path(name).text,
                   error == EPERM ? "is another user's; run as that user"
                                  : "is damaged; restore the tree from a copy");
}

vdiff_status vd_workspace_read_journal(const vd_workspace *workspace, vd_tree_journal *journal)
{
    const char *const name = workspace->phase == VD_PHASE_PLACED ? PLACED : JOURNAL;
    VD_TRY(judge_reading(workspace, name,
                         vd_tree_journal_read(journal, in_top(workspace->tree, name))));
    if (journal->kind != VD_JOURNAL_ELSEWHERE)
        return judge_reading(workspace, name, journal->kind == VD_JOURNAL_OF_STEPS ? 0 : EINVAL);
    if (!workspace->has_outside)
        return vd_fail_with_remedy(workspace->tree->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                                   VDIFF_REMEDY_JOURNAL,
                                   "an update of it in place is unfinished, with its journal "
                                   "elsewhere; name that journal");
    const vd_tree_journal pointer = *journal;
    vd_tree_journal_free(journal);
    const int error = vd_tree_journal_read(journal, outside_place(workspace));
    if (error != ENOENT && error != EINVAL)
        VD_TRY(judge_reading(workspace, workspace->outside_name.name, error));
    if (error != 0 || journal->kind != VD_JOURNAL_OF_STEPS ||
        journal->tops[VD_OLD] != pointer.tops[VD_OLD] ||
        memcmp(journal->patch, pointer.patch, sizeof pointer.patch) != 0)
        return refuse_outside(workspace, "is not that of its unfinished update; name that one");
    return VDIFF_OK;
}
