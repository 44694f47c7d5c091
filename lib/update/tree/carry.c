#include "update/tree/carry.h"

#include "update/tree/moves.h"
#include "update/tree/obstacles.h"

typedef struct carrier {
    const vd_carry_params *params;
    vd_tree *from;
    vd_tree *to; /* NULL when only checking */
    vd_path path;
    vd_path target;
} carrier;

/* What the old tree has at the carrier's path. */
typedef struct entry {
    struct stat info;
    uint32_t known;  /* its node in the first manifest, or VD_NO_NODE */
    uint32_t wanted; /* its node in the last */
    bool blocked;    /* the new tree has a file or symlink at this path or above it */
} entry;

typedef struct folder_walk {
    const entry *folder;
    vd_children known;
    vd_children wanted;
    vd_buffer misspelt; /* the known nodes that were found, but are not listed under their names */
    bool has_carried;
} folder_walk;

bool vd_stand_in_target(const char *hidden_name, const char *path, vd_path *target)
{
    bool fits = true;
    target->text[0] = '\0';
    for (const char *name = path; name != NULL && fits; name = strchr(name + 1, '/'))
        fits = vd_path_append(target, "..");
    return fits && vd_path_append(target, hidden_name) && vd_path_append(target, path);
}

static vdiff_status record(const carrier *self, vd_role role, const vd_content *content)
{
    vd_tree_record noted = {.path = self->path.text, .role = role};
    if (self->to == NULL)
        return VDIFF_OK;
    const int error = role == VD_ROLE_LINKED
                          ? vd_fingerprint_inode(self->to, noted.path, noted.sides)
                          : vd_fingerprint_take(self->from, noted.path, content, noted.sides);
    vd_tree_journal_add(self->params->journal, &noted);
    return vd_is_absence(error) ? VDIFF_OK
                                : vd_tree_check(self->from, "look at", noted.path, error);
}

static bool is_failure_to_write(int error)
{
    return error == ENOSPC || error == EDQUOT || error == EIO || error == ENOMEM;
}

/* Without symlinks there is none, and the entry is just moved after the swap. */
static vdiff_status make_stand_in(carrier *self, const entry *folder)
{
    const char *const path = self->path.text;
    vd_place place;
    if (!vd_stand_in_target(self->params->hidden_name, path, &self->target))
        return VDIFF_OK;
    VD_TRY(vd_tree_check(self->to, "keep", path, vd_tree_locate(self->to, path, &place)));
    const vd_write_access access = vd_write_access_begin((vd_place){place.folder, "."});
    const int error = vd_place_make_symlink(place, self->target.text);
    vd_write_access_end(access);
    if (error != 0)
        return vd_tree_check(self->to, "keep", path, is_failure_to_write(error) ? error : 0);
    /* In a sticky folder, Linux follows only the symlinks of the folder's owner. */
    (void)vd_place_set_owner(place, folder->info.st_uid, VD_SAME_GROUP);
    return record(self, VD_ROLE_STAND_IN, NULL);
}

static vdiff_status refuse_other_project(const carrier *self)
{
    return vd_refuse_entry(self->from, self->path.text,
                           "has another project or encryption than its folder, so it cannot move; "
                           "give it the folder's",
                           VDIFF_REMEDY_IN_PLACE);
}

static vdiff_status check_project(const carrier *self)
{
    vd_inode_flags outer;
    vd_inode_flags inner;
    vd_place place;
    int fd;
    if (vd_tree_locate(self->from, self->path.text, &place) != 0)
        return VDIFF_OK;
    vd_inode_get_flags(place.folder, &outer);
    if (outer.project == 0 || vd_place_open_folder(place, &fd) != 0)
        return VDIFF_OK;
    vd_inode_get_flags(fd, &inner);
    (void)vd_file_close(fd);
    return inner.project == outer.project ? VDIFF_OK : refuse_other_project(self);
}

static vdiff_status carry_entry(carrier *self, folder_walk *walk, const entry *here)
{
    const char *const path = self->path.text;
    if (S_ISDIR(here->info.st_mode))
        VD_TRY(check_project(self));
    if (self->to == NULL)
        return VDIFF_OK;
    walk->has_carried = true;
    VD_TRY(vd_copy_folders_above(self->from, self->to, path));
    const int error = S_ISDIR(here->info.st_mode)
                          ? EPERM
                          : vd_move_path(vd_place_link, self->from, path, self->to, path);
    if (error == 0)
        return record(self, VD_ROLE_LINKED, NULL);
    if (error == EXDEV)
        return refuse_other_project(self);
    if (is_failure_to_write(error))
        return vd_tree_check(self->from, "keep", path, error);
    return error == ENOENT ? VDIFF_OK : make_stand_in(self, walk->folder);
}

static vdiff_status visit_folder(carrier *self, const entry *folder);

static vdiff_status visit_unknown(carrier *self, folder_walk *walk, const entry *here)
{
    bool merges = here->wanted != VD_NO_NODE;
    bool blocked = here->blocked;
    if (self->to != NULL) {
        /* The built tree also knows which names the file system takes for one. */
        struct stat there;
        const int error = vd_tree_stat(self->to, self->path.text, &there);
        merges = error == 0 && S_ISDIR(there.st_mode) && S_ISDIR(here->info.st_mode);
        blocked = blocked || (!merges && error != ENOENT);
    }
    if (blocked)
        return vd_refuse_as_in_the_way(self->from, self->path.text);
    return merges ? visit_folder(self, here) : carry_entry(self, walk, here);
}

static uint32_t find_known(const carrier *self, folder_walk *walk, const char *name)
{
    const vd_inventory *const old = self->params->old;
    const uint32_t node = vd_children_find(&walk->known, name, VD_OLD);
    vd_place place;
    if (node != VD_NO_NODE)
        return old->contents[node].finding == VD_AS_LISTED ? node : VD_NO_NODE;
    for (size_t i = 0; i < VD_ITEM_COUNT(&walk->misspelt, uint32_t); i++) {
        const uint32_t other = VD_ITEMS(&walk->misspelt, uint32_t)[i];
        if (vd_tree_locate(self->from, self->path.text, &place) == 0 &&
            vd_are_one_name(place.folder, name,
                            vd_text_at(old->manifest, vd_node_at(old->manifest, other)->name)))
            return other;
    }
    return VD_NO_NODE;
}

static vdiff_status visit_child(carrier *self, folder_walk *walk, const char *name)
{
    const vd_inventory *const old = self->params->old;
    const char *const path = self->path.text;
    if (!vd_path_append(&self->path, name))
        return vd_fail(self->from->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_OLD,
                       "%s holds a path of over %d bytes, which cannot be kept; move that away",
                       vd_quote_path(path).text, VD_MAX_PATH);
    entry child = {.known = find_known(self, walk, name),
                   .wanted = vd_children_find(&walk->wanted, name, VD_NEW),
                   .blocked = walk->folder->blocked};
    const int error = vd_tree_stat(self->from, path, &child.info);
    if (error == ENOENT)
        return VDIFF_OK;
    VD_TRY(vd_tree_check(self->from, "look at", path, error));
    VD_TRY(vd_check_movable(self->from, path, &child.info, &walk->folder->info,
                            VDIFF_REMEDY_IN_PLACE));
    const bool is_folder = S_ISDIR(child.info.st_mode);
    if (is_folder)
        VD_TRY(vd_check_writable(self->from, path, &child.info, VDIFF_REMEDY_IN_PLACE));
    /* Only two folders can share a path. */
    if (child.wanted != VD_NO_NODE)
        child.blocked =
            !is_folder || vd_entry_at(self->params->last, child.wanted, VD_NEW)->type != VD_FOLDER;
    if (child.known == VD_NO_NODE)
        return visit_unknown(self, walk, &child);
    if (vd_type_of(&child.info) != vd_entry_at(old->manifest, child.known, VD_OLD)->type)
        return vd_tree_changed(self->from, path);
    return is_folder ? visit_folder(self, &child)
                     : record(self, VD_ROLE_LISTED, &old->contents[child.known]);
}

static vdiff_status find_misspelt(const carrier *self, folder_walk *walk, const vd_listing *listing)
{
    const vd_inventory *const old = self->params->old;
    for (uint32_t index = walk->known.next; index < walk->known.end;) {
        const vd_node *const node = vd_node_at(old->manifest, index);
        if (node->entries[VD_OLD].type != VD_ABSENT &&
            old->contents[index].finding == VD_AS_LISTED &&
            !vd_listing_has(listing, vd_text_at(old->manifest, node->name)))
            vd_buffer_put(&walk->misspelt, &index, sizeof index);
        index = node->end;
    }
    return vd_buffer_status(&walk->misspelt);
}

static vdiff_status visit_folder(carrier *self, const entry *folder)
{
    const size_t size = strlen(self->path.text);
    folder_walk walk = {.folder = folder,
                        .known = vd_children_of(self->params->old->manifest, folder->known),
                        .wanted = vd_children_of(self->params->last, folder->wanted)};
    vd_listing listing = {0};
    VD_TRY(record(self, VD_ROLE_LISTED, NULL));
    vdiff_status status = vd_tree_list(self->from, self->path.text, &listing);
    if (status == VDIFF_OK)
        status = find_misspelt(self, &walk, &listing);
    for (size_t i = 0; status == VDIFF_OK && i < listing.count; i++) {
        status = visit_child(self, &walk, listing.names[i]);
        self->path.text[size] = '\0';
        if (status == VDIFF_OK)
            status = vd_progress(self->from->context, 0);
    }
    vd_listing_free(&listing);
    vd_buffer_free(&walk.misspelt);
    /* NEW's own folders are synced when they are finished. */
    if (status == VDIFF_OK && walk.has_carried && folder->wanted == VD_NO_NODE)
        return vd_syncer_add_folder(self->params->new_tree, self->path.text);
    return status;
}

vdiff_status vd_carry_unknown(const vd_carry_params *params)
{
    carrier self = {.params = params,
                    .from = params->old->tree,
                    .to = params->new_tree != NULL ? params->new_tree->tree : NULL};
    entry top = {0};
    VD_TRY(vd_tree_check(self.from, "look at", "", vd_tree_stat(self.from, "", &top.info)));
    VD_TRY(vd_check_writable(self.from, "", &top.info, VDIFF_REMEDY_IN_PLACE));
    return visit_folder(&self, &top);
}
