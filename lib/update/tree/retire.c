#include "update/tree/retire.h"

#include "container/dir/listing.h"
#include "update/tree/carry.h"
#include "update/tree/moves.h"
#include "update/tree/syncer.h"

typedef struct merger {
    vd_retirement *job;
    bool sweeps;
    vd_buffer changed; /* the paths of folders that are still to be synced */
    size_t changed_count;
    size_t last_changed; /* where the last of them starts */
    vd_path path;
    vd_path expected; /* these are scratch space, kept off the stack of the walk */
    vd_path found;
    vd_path other;
} merger;

/* What the journal says of a path. */
typedef struct history {
    bool is_listed;
    bool is_untouched; /* the hidden tree has the very inode that is listed, in the same state */
    bool is_folder;
    bool has_stand_in;
    vd_fingerprint linked; /* of type VD_ABSENT if nothing was */
} history;

static history history_of(const merger *self, const struct stat *info)
{
    const vd_stamp stamp = vd_stamp_of(info);
    history past = {0};
    size_t end;
    for (size_t i = vd_tree_journal_find(self->job->journal, self->path.text, &end); i < end; i++) {
        const vd_tree_record record = vd_tree_journal_at(self->job->journal, i);
        if (record.role == VD_ROLE_LINKED)
            past.linked = record.sides[VD_OLD];
        past.has_stand_in = past.has_stand_in || record.role == VD_ROLE_STAND_IN;
        if (record.role != VD_ROLE_LISTED)
            continue;
        past.is_listed = true;
        for (const vd_fingerprint *print = record.sides; print < record.sides + 2; print++) {
            past.is_folder = past.is_folder || print->type == VD_FOLDER;
            past.is_untouched =
                past.is_untouched || (print->state == stamp.state && print->inode == stamp.inode);
        }
    }
    return past;
}

static void note_error(const merger *self, int error)
{
    if (self->job->error == 0 && error != ENOENT)
        self->job->error = error;
}

/* Notes that the folder above the path must be synced, in both trees. */
static void note_change(merger *self, const char *path)
{
    const char *const slash = strrchr(path, '/');
    const size_t size = slash != NULL ? (size_t)(slash - path) : 0;
    if (self->changed.bytes != NULL && self->changed.size == self->last_changed + size + 1 &&
        memcmp(self->changed.bytes + self->last_changed, path, size) == 0)
        return;
    self->last_changed = self->changed.size;
    self->changed_count++;
    vd_buffer_put(&self->changed, path, size);
    vd_buffer_put_byte(&self->changed, 0);
}

static vdiff_status sync_changes(merger *self)
{
    const vd_syncer syncer = vd_syncer_for(self->job->live, self->changed_count);
    vd_syncer other_side = syncer;
    other_side.tree = self->job->hidden;
    VD_TRY(vd_buffer_status(&self->changed));
    for (size_t at = 0; at < self->changed.size;) {
        const char *const path = (const char *)self->changed.bytes + at;
        VD_TRY(vd_syncer_add_folder(&syncer, path));
        VD_TRY(vd_syncer_add_folder(&other_side, path));
        at += strlen(path) + 1;
    }
    self->changed.size = self->changed_count = self->last_changed = 0;
    return vd_syncer_wait(&syncer);
}

/* Whether a tree has, at `path`, the stand-in for the merger's path. */
static bool is_stand_in(merger *self, vd_tree *tree, const char *path)
{
    return vd_tree_read_link(tree, path, &self->found) == 0 &&
           vd_stand_in_target(self->job->hidden_name, self->path.text, &self->expected) &&
           strcmp(self->found.text, self->expected.text) == 0;
}

static bool has_linked_inode(const merger *self, vd_tree *tree, const vd_fingerprint *linked)
{
    vd_fingerprint found;
    return linked->type != VD_ABSENT && self->job->journal->inodes_hold &&
           vd_fingerprint_inode(tree, self->path.text, &found) == 0 &&
           memcmp(found.digest, linked->digest, sizeof found.digest) == 0;
}

/* The live path of the stand-in, which may have been renamed within its folder, or NULL. */
static const char *find_stand_in(merger *self)
{
    vd_tree *const live = self->job->live;
    vd_listing listing = {0};
    vd_place place;
    if (is_stand_in(self, live, self->path.text))
        return self->path.text;
    if (vd_tree_locate(live, self->path.text, &place) != 0)
        return NULL;
    const size_t size = (size_t)vd_saturating_sub(strlen(self->path.text), strlen(place.name) + 1);
    bool found = false;
    (void)vd_listing_read(&listing, (vd_place){place.folder, "."});
    memcpy(self->other.text, self->path.text, size);
    for (size_t i = 0; i < listing.count && !found; i++) {
        self->other.text[size] = '\0';
        found = vd_path_append(&self->other, listing.names[i]) &&
                is_stand_in(self, live, self->other.text);
    }
    vd_listing_free(&listing);
    return found ? self->other.text : NULL;
}

/* An exchange loses nothing even if the live name has just been given to something else. */
static int take_place_of(merger *self, const char *path)
{
    const vd_retirement *const job = self->job;
    vd_place place;
    note_change(self, path);
    int error = vd_move_path(vd_place_exchange, job->hidden, self->path.text, job->live, path);
    if (error == ENOSYS)
        error = vd_move_path(vd_place_rename, job->hidden, self->path.text, job->live, path);
    if (error == ENOTDIR && vd_tree_locate(job->live, path, &place) == 0 && vd_delete(place) == 0)
        error =
            vd_move_path(vd_place_rename_if_free, job->hidden, self->path.text, job->live, path);
    return error;
}

static vdiff_status move_to_live_tree(merger *self, const history *past, int *error)
{
    const vd_retirement *const job = self->job;
    const char *const path = self->path.text;
    if (has_linked_inode(self, job->live, &past->linked) && take_place_of(self, path) == 0)
        return VDIFF_OK;
    if (past->has_stand_in && is_stand_in(self, job->live, path)) {
        *error = take_place_of(self, path);
        return VDIFF_OK;
    }
    VD_TRY(vd_copy_folders_above(job->hidden, job->live, path));
    *error = vd_move_path(vd_place_rename_if_free, job->hidden, path, job->live, path);
    if (*error == 0) {
        note_change(self, path);
        if (past->is_listed || past->has_stand_in)
            vd_notice(job->live->context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
                      past->is_listed ? "another program wrote %s during the update, so it is kept"
                                      : "%s is put back, since only a symlink to it was removed",
                      vd_quote_path(path).text);
    } else if (*error == EEXIST) {
        note_change(self, path);
        *error = vd_keep_beside(job->hidden, path, job->live, path);
    } else if (*error == ENOTDIR || *error == ELOOP) {
        /* The folder that has no place in the live tree will be kept whole. */
        *error = 0;
    }
    return VDIFF_OK;
}

static vdiff_status rescue(merger *self, const history *past)
{
    int error = 0;
    VD_TRY(move_to_live_tree(self, past, &error));
    note_error(self, error);
    return self->sweeps ? sync_changes(self) : VDIFF_OK;
}

/* Whether the hidden tree's entry, which is no folder, can go without anything being lost. */
static vdiff_status is_disposable(merger *self, const history *past, const struct stat *info,
                                  bool *disposable)
{
    const vd_retirement *const job = self->job;
    const char *const path = self->path.text;
    struct stat twin;
    size_t end;
    *disposable = past->is_untouched ||
                  (past->has_stand_in && is_stand_in(self, job->hidden, path)) ||
                  has_linked_inode(self, job->hidden, &past->linked) ||
                  (vd_tree_stat(job->live, path, &twin) == 0 && vd_same_inode(info, &twin));
    for (size_t i = vd_tree_journal_find(job->journal, path, &end); i < end; i++) {
        const vd_tree_record record = vd_tree_journal_at(job->journal, i);
        for (vd_side side = VD_OLD; side <= VD_NEW && record.role == VD_ROLE_LISTED; side++) {
            vd_likeness likeness = VD_DIFFERENT;
            if (!*disposable)
                VD_TRY(vd_fingerprint_compare(job->hidden, path, &record.sides[side], &likeness));
            *disposable = *disposable || likeness >= VD_SAME_CONTENTS;
        }
    }
    return VDIFF_OK;
}

static void delete_hidden(merger *self, int (*removal)(vd_place))
{
    vd_place place;
    if (!self->sweeps)
        return;
    const int error = vd_tree_locate(self->job->hidden, self->path.text, &place);
    note_error(self, error != 0 ? error : removal(place));
}

static vdiff_status visit_folder(merger *self, unsigned depth);

static vdiff_status visit(merger *self, unsigned depth)
{
    const vd_retirement *const job = self->job;
    struct stat info;
    vd_place place;
    vd_pins pins;
    int error = vd_tree_locate(job->hidden, self->path.text, &place);
    if (error != 0 || (error = vd_place_stat(place, &info)) != 0) {
        note_error(self, error);
        return VDIFF_OK;
    }
    const history past = history_of(self, &info);
    if (!S_ISDIR(info.st_mode)) {
        bool disposable;
        VD_TRY(is_disposable(self, &past, &info, &disposable));
        if (!disposable)
            return rescue(self, &past);
        delete_hidden(self, vd_delete);
        return VDIFF_OK;
    }
    const bool is_taken = vd_tree_stat(job->live, self->path.text, &info) == 0;
    const bool has_twin = is_taken && S_ISDIR(info.st_mode);
    if (!(past.is_folder || has_twin) || depth > VD_MAX_DEPTH)
        return rescue(self, &past);
    if (vd_place_get_pins(place, &pins) == 0 && !pins.is_mount)
        VD_TRY(visit_folder(self, depth));
    delete_hidden(self, vd_delete_folder);
    /* What is left in it stays behind its permissions. */
    if (self->sweeps && is_taken && !has_twin &&
        vd_tree_stat(job->hidden, self->path.text, &info) == 0)
        return rescue(self, &past);
    return VDIFF_OK;
}

static vdiff_status visit_folder(merger *self, unsigned depth)
{
    vd_tree *const hidden = self->job->hidden;
    const size_t size = strlen(self->path.text);
    vd_listing listing = {0};
    vd_place place;
    int error = vd_listing_read_in(&listing, hidden, self->path.text);
    if (error == EACCES && vd_tree_locate(hidden, self->path.text, &place) == 0 &&
        vd_place_set_mode(place, S_IRWXU) == 0)
        error = vd_listing_read(&listing, place);
    note_error(self, error);
    vdiff_status status = error == ENOMEM ? VDIFF_ERROR_MEMORY : VDIFF_OK;
    for (size_t i = 0; status == VDIFF_OK && i < listing.count; i++) {
        if (vd_path_append(&self->path, listing.names[i]))
            status = visit(self, depth + 1);
        else
            note_error(self, ENAMETOOLONG);
        self->path.text[size] = '\0';
    }
    vd_listing_free(&listing);
    return status;
}

static bool hidden_tree_lacks(const merger *self)
{
    struct stat info;
    return vd_is_absence(vd_tree_stat(self->job->hidden, self->path.text, &info));
}

static void settle_stand_in(merger *self)
{
    vd_place place;
    if (is_stand_in(self, self->job->hidden, self->path.text))
        return;
    const char *const path = find_stand_in(self);
    if (path == NULL)
        return;
    if (!hidden_tree_lacks(self)) {
        note_error(self, take_place_of(self, path));
    } else if (vd_tree_locate(self->job->live, path, &place) == 0) {
        note_change(self, path);
        note_error(self, vd_delete(place));
    }
}

static bool is_before(struct timespec a, struct timespec b)
{
    return a.tv_sec != b.tv_sec ? a.tv_sec < b.tv_sec : a.tv_nsec < b.tv_nsec;
}

static void follow_deletion(merger *self, const vd_fingerprint *linked)
{
    const vd_retirement *const job = self->job;
    const char *const path = self->path.text;
    struct stat info;
    vd_place place;
    if (!hidden_tree_lacks(self) || !has_linked_inode(self, job->live, linked) ||
        vd_tree_stat(job->live, path, &info) != 0)
        return;
    /* A deletion moves only the ctime. If the two are equal, it was written through its live name.
     */
    if (!is_before(info.st_mtim, job->swapped_at) && !is_before(info.st_mtim, info.st_ctim) &&
        !is_before(info.st_ctim, info.st_mtim))
        return;
    note_change(self, path);
    /* Moving it leaves the decision to the sweep, should the name have just changed hands. */
    if (vd_tree_locate(job->hidden, path, &place) == 0)
        note_error(self, vd_move_path(vd_place_rename_if_free, job->live, path, job->hidden, path));
    else if (vd_tree_locate(job->live, path, &place) == 0)
        note_error(self, vd_delete(place));
}

static void follow_records(merger *self, vd_role role)
{
    const vd_tree_journal *const journal = self->job->journal;
    vd_tree_refresh(self->job->hidden);
    vd_tree_refresh(self->job->live);
    for (size_t i = 0; i < journal->count; i++) {
        const vd_tree_record record = vd_tree_journal_at(journal, i);
        if (record.role != role)
            continue;
        memcpy(self->path.text, record.path, strlen(record.path) + 1);
        if (role == VD_ROLE_STAND_IN)
            settle_stand_in(self);
        else
            follow_deletion(self, &record.sides[VD_OLD]);
    }
    self->path.text[0] = '\0';
}

static vdiff_status conclude(merger *self, vdiff_status status)
{
    if (status == VDIFF_OK)
        status = sync_changes(self);
    vd_buffer_free(&self->changed);
    return status;
}

bool vd_retire_is_whole(const vd_retirement *retirement)
{
    for (size_t i = 0; i < retirement->journal->count; i++) {
        const vd_tree_record record = vd_tree_journal_at(retirement->journal, i);
        struct stat info;
        if (record.role == VD_ROLE_LISTED && record.sides[VD_OLD].type != VD_ABSENT &&
            vd_tree_stat(retirement->hidden, record.path, &info) != 0)
            return false;
    }
    return true;
}

vdiff_status vd_retire_stand_ins(vd_retirement *retirement)
{
    merger self = {.job = retirement};
    follow_records(&self, VD_ROLE_STAND_IN);
    return conclude(&self, VDIFF_OK);
}

vdiff_status vd_retire_merge(vd_retirement *retirement)
{
    merger self = {.job = retirement};
    if (retirement->shows_deletions)
        follow_records(&self, VD_ROLE_LINKED);
    follow_records(&self, VD_ROLE_STAND_IN);
    return conclude(&self, visit_folder(&self, 0));
}

vdiff_status vd_retire_sweep(vd_retirement *retirement)
{
    merger self = {.job = retirement, .sweeps = true};
    return conclude(&self, visit_folder(&self, 0));
}
