#include "update/tree/steps.h"

#include "container/dir/carried.h"
#include "update/tree/moves.h"
#include "update/tree/obstacles.h"
#include "update/tree/private.h"
#include "update/tree/workspace.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct step {
    const vd_steps *all;
    vd_tree_record record;
    const char *path;
    const vd_fingerprint *before;
    const vd_fingerprint *after;
    vd_path staged;
    vd_path aside;
    bool *flag; /* of the pass */
} step;

typedef vdiff_status (*step_fn)(step *self);

bool vd_staged_path(const vd_tree_record *record, bool aside, vd_path *path)
{
    const char *const slash = strrchr(record->path, '/');
    const size_t size = slash != NULL ? (size_t)(slash - record->path) : 0;
    char name[48];
    memcpy(path->text, record->path, size);
    path->text[size] = '\0';
    (void)snprintf(name, sizeof name, VD_STAGING_FOLDER "/%" PRIu32 "%s", record->node,
                   aside ? ".old" : "");
    return vd_path_append(path, name);
}

/* Folders are removed and adjusted after their contents. */
static vdiff_status for_each(const vd_steps *steps, vd_role role, step_fn take, bool *flag)
{
    const size_t count = steps->journal->count;
    step self = {.all = steps, .before = self.record.sides, .after = self.record.sides + 1};
    self.flag = flag;
    vd_tree_refresh(steps->live);
    vd_tree_refresh(steps->staged);
    for (size_t i = 0; i < count; i++) {
        const bool backwards = role == VD_ROLE_REMOVE_FOLDER || role == VD_ROLE_ADJUST;
        self.record = vd_tree_journal_at(steps->journal, backwards ? count - 1 - i : i);
        self.path = self.record.path;
        if (self.record.role != role)
            continue;
        if (!vd_staged_path(&self.record, false, &self.staged) ||
            !vd_staged_path(&self.record, true, &self.aside))
            return vd_tree_check(steps->live, "replace", self.path, ENAMETOOLONG);
        VD_TRY(take(&self));
    }
    return VDIFF_OK;
}

static bool exists(vd_tree *tree, const char *path)
{
    struct stat info;
    return !vd_is_absence(vd_tree_stat(tree, path, &info));
}

static int delete_at(vd_tree *tree, const char *path, int (*removal)(vd_place))
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    return error == 0 ? removal(place) : vd_is_absence(error) ? 0 : error;
}

static int move_in(const step *self, vd_move_fn move, const vd_path *from)
{
    return vd_move_path(move, self->all->staged, from->text, self->all->live, self->path);
}

static int move_out(const step *self, vd_move_fn move, const vd_path *to)
{
    return vd_move_path(move, self->all->live, self->path, self->all->staged, to->text);
}

/* ---- Replacing files and symlinks ---- */

typedef enum state {
    PENDING,
    DONE,
    STAGED_IS_DAMAGED
} state;

/* The two versions can have the same contents, so the closer likeness decides. */
static vdiff_status find_state(const step *self, state *result)
{
    const vd_steps *const all = self->all;
    const bool adds = self->before->type == VD_ABSENT;
    const bool has_aside = exists(all->staged, self->aside.text);
    vd_likeness staged_new;
    vd_likeness staged_old;
    vd_likeness live_new;
    *result = has_aside ? DONE : PENDING;
    if (self->after->type == VD_ABSENT)
        return VDIFF_OK;
    VD_TRY(vd_fingerprint_compare(all->staged, self->staged.text, self->after, &staged_new));
    *result = staged_new == VD_SAME_INODE ? PENDING : DONE;
    if (staged_new == VD_NOTHING_THERE ? adds || has_aside : staged_new == VD_SAME_INODE && !adds)
        return VDIFF_OK;
    VD_TRY(vd_fingerprint_compare(all->staged, self->staged.text, self->before, &staged_old));
    VD_TRY(vd_fingerprint_compare(all->live, self->path, self->after, &live_new));
    if (live_new >= VD_SAME_CONTENTS && (adds ? live_new >= staged_new : live_new > staged_new))
        *result = DONE;
    else if (staged_old >= VD_SAME_CONTENTS)
        *result = staged_old > staged_new ? DONE : PENDING;
    else
        *result = staged_new >= VD_SAME_CONTENTS ? PENDING : STAGED_IS_DAMAGED;
    return VDIFF_OK;
}

static vdiff_status check_pending(step *self)
{
    state found;
    vd_likeness live = VD_NOTHING_THERE;
    VD_TRY(find_state(self, &found));
    *self->flag = *self->flag && found != STAGED_IS_DAMAGED;
    if (found != DONE)
        VD_TRY(vd_fingerprint_compare(self->all->live, self->path, self->before, &live));
    if (live != VD_DIFFERENT)
        return VDIFF_OK;
    return vd_refuse_entry(self->all->live, self->path,
                           "has changed since the update was interrupted; move it away",
                           VDIFF_REMEDY_NONE);
}

static vdiff_status repair_mode(step *self)
{
    vd_write_access_repair(self->all->live, self->path, self->before->mode);
    return VDIFF_OK;
}

vdiff_status vd_steps_repair_modes(const vd_steps *steps)
{
    return for_each(steps, VD_ROLE_STAGING, repair_mode, NULL);
}

vdiff_status vd_steps_check_pending(const vd_steps *steps, bool *staged_are_whole)
{
    *staged_are_whole = true;
    return for_each(steps, VD_ROLE_REPLACE, check_pending, staged_are_whole);
}

static int swap(const step *self)
{
    int error = move_in(self, vd_place_exchange, &self->staged);
    if (error != ENOSYS || (error = delete_at(self->all->staged, self->aside.text, vd_delete)) != 0)
        return error;
    if (move_out(self, vd_place_link, &self->aside) == 0)
        return move_in(self, vd_place_rename, &self->staged);
    error = move_out(self, vd_place_rename, &self->aside);
    return error != 0 ? error : move_in(self, vd_place_rename_if_free, &self->staged);
}

static vdiff_status replace(step *self)
{
    const bool resumes = *self->flag;
    vd_tree *const tree = self->all->live;
    state found = PENDING;
    vd_likeness live;
    if (resumes)
        VD_TRY(find_state(self, &found));
    if (found == DONE)
        return VDIFF_OK;
    VD_TRY(vd_fingerprint_compare(tree, self->path, self->before, &live));
    const bool is_as_expected =
        resumes
            ? live != VD_DIFFERENT
            : (self->before->type == VD_ABSENT ? live == VD_NOTHING_THERE : live >= VD_SAME_STATE);
    int error = 0;
    if (!is_as_expected)
        error = EEXIST;
    else if (live != VD_NOTHING_THERE)
        error = self->after->type == VD_ABSENT ? move_out(self, vd_place_rename, &self->aside)
                                               : swap(self);
    else if (self->after->type != VD_ABSENT)
        error = move_in(self, vd_place_rename_if_free, &self->staged);
    if (error == EEXIST || vd_is_absence(error))
        return vd_tree_changed(tree, self->path);
    return vd_tree_check(tree, "replace", self->path, error);
}

/* What came out is what was verified, so no edit has slipped in before the exchange. */
static vdiff_status check_displaced(step *self)
{
    vd_tree *const tree = self->all->staged;
    vd_likeness likeness;
    if (self->before->type == VD_ABSENT)
        return VDIFF_OK;
    VD_TRY(vd_fingerprint_compare(
        tree, (exists(tree, self->aside.text) ? &self->aside : &self->staged)->text, self->before,
        &likeness));
    return likeness >= VD_SAME_STATE ? VDIFF_OK : vd_tree_changed(self->all->live, self->path);
}

vdiff_status vd_steps_replace(const vd_steps *steps, bool resumes)
{
    VD_TRY(for_each(steps, VD_ROLE_REPLACE, replace, &resumes));
    return resumes ? VDIFF_OK : for_each(steps, VD_ROLE_REPLACE, check_displaced, NULL);
}

/* Keeps what a step has left in the staging folder, if that is neither version. */
static vdiff_status rescue_from(const step *self, const vd_path *path)
{
    const vd_steps *const all = self->all;
    vd_likeness likeness;
    VD_TRY(vd_fingerprint_compare(all->staged, path->text, self->before, &likeness));
    if (likeness == VD_DIFFERENT)
        VD_TRY(vd_fingerprint_compare(all->staged, path->text, self->after, &likeness));
    return vd_tree_check(all->live, "keep", self->path,
                         likeness == VD_DIFFERENT
                             ? vd_keep_beside(all->staged, path->text, all->live, self->path)
                             : 0);
}

static vdiff_status rescue(step *self)
{
    if (self->after->type != VD_ABSENT)
        VD_TRY(rescue_from(self, &self->staged));
    return rescue_from(self, &self->aside);
}

static int take_back(const step *self)
{
    vd_tree *const staged = self->all->staged;
    const bool has_staged = exists(staged, self->staged.text);
    const bool has_aside = exists(staged, self->aside.text);
    int error = 0;
    if (!has_staged && self->after->type != VD_ABSENT &&
        (has_aside || self->before->type == VD_ABSENT))
        error = move_out(self, vd_place_rename, &self->staged);
    if (error != 0)
        return vd_is_absence(error) ? 0 : error;
    if (has_aside)
        error = move_in(self, vd_place_rename_if_free, &self->aside);
    else if (has_staged && self->before->type != VD_ABSENT)
        error = move_in(self, vd_place_exchange, &self->staged);
    else if (has_staged)
        error = delete_at(self->all->live, self->path, vd_delete);
    /* Another program has taken or deleted the name since, and that stands. */
    return error == EEXIST || vd_is_absence(error) ? 0 : error;
}

static vdiff_status undo(step *self)
{
    state found;
    VD_TRY(find_state(self, &found));
    if (found == DONE || exists(self->all->staged, self->aside.text))
        return vd_tree_check(self->all->live, "put back", self->path, take_back(self));
    return VDIFF_OK;
}

vdiff_status vd_steps_undo(const vd_steps *steps)
{
    VD_TRY(for_each(steps, VD_ROLE_REPLACE, undo, NULL));
    VD_TRY(for_each(steps, VD_ROLE_REPLACE, rescue, NULL));
    return vd_steps_sync(steps);
}

/* ---- Folders and modes ---- */

static vdiff_status note_if_added(step *self)
{
    *self->flag = *self->flag || !exists(self->all->staged, self->staged.text);
    return VDIFF_OK;
}

static vdiff_status empty_staging_folder(step *self)
{
    vd_empty_staging_folder(self->all->live, self->path);
    if (self->flag != NULL)
        *self->flag = true;
    return VDIFF_OK;
}

static vdiff_status remove_folder(step *self)
{
    vd_remove_staging_folder(self->all->live, self->path, vd_private_remove_emptied);
    const int error = delete_at(self->all->live, self->path, vd_delete_folder);
    if (error == EIO || error == EROFS)
        return vd_tree_check(self->all->live, "remove", self->path, error);
    return VDIFF_OK;
}

static vdiff_status add_entry(step *self, vd_path *path, unsigned depth);

static vdiff_status add_contents(step *self, vd_path *path, unsigned depth)
{
    const size_t staged_size = strlen(self->staged.text);
    const size_t size = strlen(path->text);
    vd_listing listing = {0};
    vdiff_status status = vd_tree_list(self->all->staged, self->staged.text, &listing);
    for (size_t i = 0; status == VDIFF_OK && i < listing.count; i++) {
        status = vd_path_append(&self->staged, listing.names[i]) &&
                         vd_path_append(path, listing.names[i])
                     ? add_entry(self, path, depth + 1)
                     : vd_tree_check(self->all->live, "create", path->text, ENAMETOOLONG);
        self->staged.text[staged_size] = path->text[size] = '\0';
    }
    vd_listing_free(&listing);
    return status != VDIFF_OK ? status : vd_syncer_add_folder(&self->all->syncer, path->text);
}

/* For a while after an entry has gone, FUSE still shows it under its other spellings. */
static bool is_only_cached(vd_tree *tree, const char *path, const struct stat *info)
{
    vd_listing listing = {0};
    int fd = -1;
    int error = 0;
    if (S_ISDIR(info->st_mode))
        error = vd_listing_read_in(&listing, tree, path);
    else if (S_ISREG(info->st_mode))
        error = vd_tree_open_entry(tree, path, O_RDONLY, &fd);
    (void)vd_file_close(fd);
    vd_listing_free(&listing);
    return error == ENOENT;
}

/* Another program may have taken the name. A folder is then shared, and anything else moves aside.
 */
static vdiff_status add_entry(step *self, vd_path *path, unsigned depth)
{
    const vd_steps *const all = self->all;
    struct stat ours;
    struct stat theirs;
    if (vd_is_absence(vd_tree_stat(all->staged, self->staged.text, &ours)))
        return VDIFF_OK;
    int error = vd_move_path(vd_place_rename_if_free, all->staged, self->staged.text, all->live,
                             path->text);
    if (error != EEXIST)
        return vd_tree_check(all->live, "create", path->text, error);
    if (vd_tree_stat(all->live, path->text, &theirs) != 0 ||
        is_only_cached(all->live, path->text, &theirs))
        return vd_tree_check(
            all->live, "create", path->text,
            vd_move_path(vd_place_rename, all->staged, self->staged.text, all->live, path->text));
    if (S_ISDIR(ours.st_mode) && S_ISDIR(theirs.st_mode) && depth < VD_MAX_DEPTH)
        return add_contents(self, path, depth);
    /* A rename by way of a link was cut short. */
    if (vd_same_inode(&ours, &theirs))
        return VDIFF_OK;
    if ((error = vd_keep_beside(all->staged, path->text, all->live, path->text)) == 0)
        error = vd_move_path(vd_place_rename_if_free, all->staged, self->staged.text, all->live,
                             path->text);
    return vd_tree_check(all->live, "create", path->text, error);
}

static vdiff_status add_late(step *self)
{
    memcpy(self->aside.text, self->path, strlen(self->path) + 1);
    VD_TRY(add_entry(self, &self->aside, 0));
    if (self->after->type == VD_FOLDER)
        vd_write_access_repair(self->all->live, self->path, self->after->mode);
    return VDIFF_OK;
}

static vdiff_status remove_staging_folder(step *self)
{
    vd_remove_staging_folder(self->all->live, self->path, vd_private_remove_emptied);
    return VDIFF_OK;
}

/* By now nothing can be refused, and an error would leave the update unfinished for good. */
static void set_carried(const vd_steps *steps, uint32_t node)
{
    vdiff_context *const context = steps->live->context;
    if (vd_carried_set(steps->live, steps->manifest, node) == VDIFF_OK)
        return;
    vd_notice(context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE, "%s",
              context->message[0] != '\0' ? context->message
                                          : vdiff_status_text(VDIFF_ERROR_MEMORY));
    vd_forget_failure(context);
}

static int set_mode(const step *self, int fd)
{
    struct stat info;
    const int error = vd_file_stat(fd, &info);
    if (error != 0 || (info.st_mode & VD_MODE_MASK) == (self->after->mode & VD_MODE_MASK))
        return error;
    /* What another program has put there or changed is not given the patch's mode. */
    if (vd_stamp_of(&info).state != self->before->state)
        return ESTALE;
    return vd_inode_set_mode(fd, (info.st_mode & (S_ISUID | S_ISGID)) |
                                     (self->after->mode & VD_MODE_MASK));
}

static vdiff_status adjust(step *self)
{
    const vd_steps *const all = self->all;
    int fd = -1;
    int error = 0;
    if (self->before->type != VD_SYMLINK &&
        (error = vd_tree_open_entry(all->live, self->path, O_RDONLY, &fd)) == 0)
        error = set_mode(self, fd);
    if (error == 0 && self->before->type != VD_FOLDER &&
        self->record.node < vd_node_count(all->manifest))
        set_carried(all, self->record.node);
    if (error != 0 && error != EIO)
        vd_notice(all->live->context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
                  "cannot set the mode of %s: %s", vd_quote_path(self->path).text,
                  error == ESTALE ? "another program has changed it"
                                  : vd_describe_errno(error).text);
    vdiff_status status =
        vd_tree_check(all->live, "set the mode of", self->path, error == EIO ? EIO : 0);
    if (error == 0 && fd >= 0)
        status = vd_syncer_add(&all->syncer, self->path, fd);
    (void)vd_file_close(fd);
    return status;
}

static vdiff_status set_carried_on_folders(const vd_steps *steps)
{
    const vd_manifest *const manifest = steps->manifest;
    for (uint32_t node = vd_node_count(manifest); manifest->carried != 0 && node-- > 0;) {
        vd_path path;
        if (vd_entry_at(manifest, node, VD_NEW)->type != VD_FOLDER)
            continue;
        set_carried(steps, node);
        VD_TRY(vd_syncer_add_folder(&steps->syncer, vd_manifest_path(manifest, node, &path)));
    }
    return VDIFF_OK;
}

static vdiff_status sync_staging_folder(step *self)
{
    memcpy(self->staged.text, self->path, strlen(self->path) + 1);
    return vd_path_append(&self->staged, VD_STAGING_FOLDER)
               ? vd_syncer_add_folder(&self->all->syncer, self->staged.text)
               : VDIFF_OK;
}

vdiff_status vd_steps_sync_marks(const vd_steps *steps)
{
    VD_TRY(for_each(steps, VD_ROLE_STAGING, sync_staging_folder, NULL));
    return vd_syncer_wait(&steps->syncer);
}

static vdiff_status sync_folders(step *self)
{
    VD_TRY(sync_staging_folder(self));
    return vd_syncer_add_folder(&self->all->syncer, self->path);
}

vdiff_status vd_steps_sync(const vd_steps *steps)
{
    VD_TRY(for_each(steps, VD_ROLE_STAGING, sync_folders, NULL));
    return vd_syncer_wait(&steps->syncer);
}

static vdiff_status remove_folders(const vd_steps *steps)
{
    bool has_any = false;
    VD_TRY(for_each(steps, VD_ROLE_REMOVE_FOLDER, empty_staging_folder, &has_any));
    if (!has_any)
        return VDIFF_OK;
    VD_TRY(for_each(steps, VD_ROLE_REMOVE_FOLDER, sync_staging_folder, NULL));
    VD_TRY(vd_syncer_wait(&steps->syncer));
    VD_TRY(for_each(steps, VD_ROLE_REMOVE_FOLDER, remove_folder, NULL));
    return vd_steps_sync(steps);
}

vdiff_status vd_steps_complete(const vd_steps *steps)
{
    bool has_added = false;
    VD_TRY(for_each(steps, VD_ROLE_REPLACE, rescue, NULL));
    /* Where case is ignored, an old folder's name may lead to an added one by then. */
    VD_TRY(for_each(steps, VD_ROLE_ADD_LATE, note_if_added, &has_added));
    if (!has_added)
        VD_TRY(remove_folders(steps));
    VD_TRY(for_each(steps, VD_ROLE_ADD_LATE, add_late, NULL));
    VD_TRY(for_each(steps, VD_ROLE_STAGING, empty_staging_folder, NULL));
    VD_TRY(vd_steps_sync(steps));
    VD_TRY(for_each(steps, VD_ROLE_STAGING, remove_staging_folder, NULL));
    VD_TRY(vd_steps_sync(steps));
    VD_TRY(for_each(steps, VD_ROLE_ADJUST, adjust, NULL));
    VD_TRY(set_carried_on_folders(steps));
    return vd_syncer_wait(&steps->syncer);
}
