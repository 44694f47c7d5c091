#include "update/tree/plan.h"

#include "container/dir/carried.h"
#include "update/tree/obstacles.h"
#include "update/tree/private.h"
#include "update/tree/steps.h"
#include "update/tree/workspace.h"

#include <stdlib.h>

/* What a node needs. The first five are the journal's roles. */
enum {
    STAGING = 1,
    REPLACE = 2,
    REMOVE_FOLDER = 4,
    ADD_LATE = 8,
    ADJUST = 16,
    INSIDE = 32,   /* it is staged as part of an added folder */
    DISPLACED = 64 /* a folder that must go, since NEW has something else there or above */
};

/* The longest that a staged name makes a path longer than its folder's. */
#define STAGED_ROOM (sizeof "/" VD_STAGING_FOLDER "/4294967295.old")

typedef struct planner {
    vd_tree_plan *plan;
    const vd_inventory *live;
    vd_tree *tree;
    const vd_manifest *manifest;
    bool *lacks_attributes; /* see vd_carried_compare() */
    vd_path path;           /* of the node at hand */
} planner;

static vd_type live_type(const vd_inventory *live, uint32_t index)
{
    return live->contents[index].finding == VD_AS_LISTED
               ? (vd_type)vd_entry_at(live->manifest, index, VD_OLD)->type
               : VD_ABSENT;
}

static const char *name_of(const planner *self, uint32_t index)
{
    return vd_text_at(self->manifest, vd_node_at(self->manifest, index)->name);
}

static bool is_staged(const vd_tree_plan *plan, uint32_t index)
{
    const uint8_t type = vd_entry_at(plan->finisher->manifest, index, VD_NEW)->type;
    return (plan->needs[index] & (ADD_LATE | INSIDE)) != 0 ||
           ((plan->needs[index] & REPLACE) != 0 && type != VD_ABSENT);
}

static vdiff_status look_at(const planner *self, const char *path, struct stat *info)
{
    const int error = vd_tree_stat(self->tree, path, info);
    if (vd_is_absence(error))
        return vd_tree_changed(self->tree, path);
    return vd_tree_check(self->tree, "look at", path, error);
}

/* Checks that a node's folder can gain or lose its entry. */
static vdiff_status check_change(planner *self, uint32_t index, bool moves_entry)
{
    const uint32_t parent = vd_node_at(self->manifest, index)->parent;
    struct stat folder = {0};
    struct stat entry = {0};
    vd_path path;
    VD_TRY(look_at(self, vd_manifest_path(self->manifest, parent, &path), &folder));
    if ((self->plan->needs[parent] & STAGING) == 0)
        VD_TRY(vd_check_writable(self->tree, path.text, &folder, VDIFF_REMEDY_NONE));
    self->plan->needs[parent] |= STAGING;
    if (!moves_entry)
        return VDIFF_OK;
    VD_TRY(look_at(self, self->path.text, &entry));
    return vd_check_movable(self->tree, self->path.text, &entry, &folder, VDIFF_REMEDY_NONE);
}

static vdiff_status refuse_unknown_inside(planner *self, uint32_t folder)
{
    vd_children children = vd_children_of(self->manifest, folder);
    vd_listing listing = {0};
    vdiff_status status = vd_tree_list(self->tree, self->path.text, &listing);
    for (size_t i = 0; status == VDIFF_OK && i < listing.count; i++) {
        const uint32_t child = vd_children_find(&children, listing.names[i], VD_OLD);
        if (child != VD_NO_NODE && live_type(self->live, child) != VD_ABSENT)
            continue;
        (void)vd_path_append(&self->path, listing.names[i]);
        status = vd_refuse_as_in_the_way(self->tree, self->path.text);
    }
    vd_listing_free(&listing);
    return status;
}

static vdiff_status plan_removal(planner *self, uint32_t index)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    uint8_t *const needs = self->plan->needs;
    if (live_type(self->live, index) != VD_FOLDER) {
        needs[index] |= REPLACE;
        return check_change(self, index, true);
    }
    needs[index] |= REMOVE_FOLDER;
    /* Like one with unknown files in it, a folder that is a mount point just stays. */
    if (node->entries[VD_NEW].type == VD_ABSENT && (needs[node->parent] & DISPLACED) == 0)
        return check_change(self, index, false);
    needs[index] |= DISPLACED;
    VD_TRY(refuse_unknown_inside(self, index));
    return check_change(self, index, true);
}

/* Whether what has this node's name is an entry that goes, spelt in another case. */
static vdiff_status is_respelt(const planner *self, uint32_t index, bool *respelt)
{
    const uint32_t parent = vd_node_at(self->manifest, index)->parent;
    vd_listing listing = {0};
    vd_place place;
    vd_path path;
    const vdiff_status status =
        vd_tree_list(self->tree, vd_manifest_path(self->manifest, parent, &path), &listing);
    const bool is_listed = vd_listing_has(&listing, name_of(self, index));
    *respelt = false;
    for (uint32_t other = parent + 1; other < vd_node_at(self->manifest, parent)->end && !*respelt;
         other = vd_node_at(self->manifest, other)->end)
        *respelt = status == VDIFF_OK && live_type(self->live, other) != VD_ABSENT &&
                   vd_entry_at(self->manifest, other, VD_NEW)->type == VD_ABSENT &&
                   !(is_listed && vd_listing_has(&listing, name_of(self, other))) &&
                   vd_tree_locate(self->tree, self->path.text, &place) == 0 &&
                   vd_are_one_name(place.folder, name_of(self, index), name_of(self, other));
    vd_listing_free(&listing);
    return status;
}

static vdiff_status plan_addition(planner *self, uint32_t index)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    const bool is_folder = node->entries[VD_NEW].type == VD_FOLDER;
    const vd_type present = live_type(self->live, index);
    uint8_t *const needs = self->plan->needs;
    bool is_late = is_folder || present == VD_FOLDER;
    if (is_staged(self->plan, node->parent)) {
        needs[index] |= INSIDE;
        return VDIFF_OK;
    }
    struct stat there;
    const int error =
        present == VD_ABSENT ? vd_tree_stat(self->tree, self->path.text, &there) : ENOENT;
    if (error == 0) {
        VD_TRY(is_respelt(self, index, &is_late));
        /* An unknown folder serves as it is. */
        if (!is_late)
            return is_folder && S_ISDIR(there.st_mode)
                       ? VDIFF_OK
                       : vd_refuse_as_in_the_way(self->tree, self->path.text);
    } else if (error != ENOENT) {
        return vd_tree_check(self->tree, "look at", self->path.text, error);
    }
    needs[index] |= is_late ? ADD_LATE : REPLACE;
    return check_change(self, index, false);
}

static int try_setting_mode(const planner *self)
{
    struct stat info;
    int fd;
    int error = vd_tree_open_entry(self->tree, self->path.text, O_RDONLY, &fd);
    if (error == 0 && (error = vd_file_stat(fd, &info)) == 0)
        error = vd_inode_set_mode(fd, info.st_mode & 07777);
    (void)vd_file_close(fd);
    return error;
}

/* The contents stay. The inode is changed where it is, unless that would also change another name
 * of it, or give privileges to a file that others may be able to swap. */
static vdiff_status plan_attributes(planner *self, uint32_t index)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    const uint32_t first = vd_carried_link(self->manifest, index);
    const bool is_folder = node->entries[VD_NEW].type == VD_FOLDER;
    const bool lacks = self->lacks_attributes != NULL && self->lacks_attributes[index];
    mode_t present = 0;
    mode_t wanted = 0;
    struct stat info = {0};
    if (vd_node_differs(node))
        VD_TRY(vd_finish_find_mode(self->plan->finisher, index, &present, &wanted));
    if (present == wanted && (is_folder || !lacks) &&
        (first == VD_NO_NODE || !is_staged(self->plan, first)))
        return VDIFF_OK;
    VD_TRY(look_at(self, self->path.text, &info));
    if (is_folder) {
        VD_TRY(vd_check_writable(self->tree, self->path.text, &info, VDIFF_REMEDY_NONE));
        /* A file system without modes refuses its owner too, which is only worth a warning. */
        const int error = try_setting_mode(self);
        if (error == EROFS || (error == EPERM && !vd_is_own(self->tree->top, &info)))
            return vd_tree_check(self->tree, "set the mode of", self->path.text, error);
    } else if (first != VD_NO_NODE || info.st_nlink > 1 || (lacks && self->plan->sets_privileges) ||
               (S_ISREG(info.st_mode) && try_setting_mode(self) != 0)) {
        self->plan->needs[index] |= REPLACE;
        return check_change(self, index, true);
    }
    self->plan->needs[index] |= ADJUST;
    return VDIFF_OK;
}

static vdiff_status plan_node(planner *self, uint32_t index)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    const char *const path = vd_manifest_path(self->manifest, index, &self->path);
    if (strncmp(name_of(self, index), VD_WORKSPACE_PREFIX, strlen(VD_WORKSPACE_PREFIX)) == 0)
        return vd_fail_with_remedy(
            self->tree->context, VDIFF_ERROR_UNSUPPORTED, VDIFF_SUBJECT_PATCH, VDIFF_REMEDY_REPLACE,
            "it lists %s, and updates in place work under such names; replace "
            "the tree instead",
            vd_quote_path(path).text);
    if (!node->same && live_type(self->live, index) != VD_ABSENT)
        VD_TRY(plan_removal(self, index));
    if (node->entries[VD_NEW].type != VD_ABSENT)
        VD_TRY(node->same ? plan_attributes(self, index) : plan_addition(self, index));
    if (self->plan->needs[index] != 0 && node->path_size + STAGED_ROOM > VD_MAX_PATH)
        return vd_fail_with_remedy(
            self->tree->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH, VDIFF_REMEDY_REPLACE,
            "%s is too long a path to stage in place; replace the tree instead",
            vd_quote_path(path).text);
    self->plan->count += self->plan->needs[index] != 0;
    return vd_progress(self->tree->context, 0);
}

vdiff_status vd_tree_plan_make(vd_tree_plan *plan)
{
    const vd_inventory *const live = plan->finisher->live;
    planner self = {.plan = plan, .live = live, .tree = live->tree, .manifest = live->manifest};
    uint32_t count;
    plan->needs = calloc(vd_node_count(live->manifest), sizeof *plan->needs);
    if (plan->needs == NULL)
        return VDIFF_ERROR_MEMORY;
    vdiff_status status =
        vd_carried_compare(live->tree, live->manifest, &self.lacks_attributes, &count);
    for (uint32_t index = 0; status == VDIFF_OK && index < vd_node_count(live->manifest); index++)
        status = plan_node(&self, index);
    free(self.lacks_attributes);
    return status;
}

void vd_tree_plan_free(vd_tree_plan *plan)
{
    free(plan->needs);
    *plan = (vd_tree_plan){0};
}

const char *vd_tree_plan_staged_path(const vd_tree_plan *plan, uint32_t index, vd_path *path)
{
    const vd_manifest *const manifest = plan->finisher->manifest;
    uint32_t outermost = index;
    vd_path own;
    if (!is_staged(plan, index))
        return NULL;
    while ((plan->needs[outermost] & INSIDE) != 0)
        outermost = vd_node_at(manifest, outermost)->parent;
    const size_t size = vd_node_at(manifest, outermost)->path_size;
    (void)vd_manifest_path(manifest, index, &own);
    own.text[size] = '\0';
    (void)vd_staged_path(&(vd_tree_record){.path = own.text, .node = outermost}, false, path);
    if (outermost != index)
        (void)vd_path_append(path, own.text + size + 1);
    return path->text;
}

static vdiff_status record_step(const vd_tree_plan *plan, uint32_t index, vd_role role,
                                const vd_content *contents, vd_tree_journal *journal)
{
    const vd_inventory *const live = plan->finisher->live;
    vd_path path;
    vd_path staged;
    vd_tree_record step = {
        .path = vd_manifest_path(live->manifest, index, &path), .role = role, .node = index};
    const bool is_late = (plan->needs[index] & (ADD_LATE | INSIDE)) != 0;
    int error = 0;
    if (role == VD_ROLE_STAGING ||
        (role != VD_ROLE_ADD_LATE && live_type(live, index) != VD_ABSENT))
        error = vd_fingerprint_take(live->tree, step.path, &live->contents[index], step.sides);
    if (error == 0 && (role == VD_ROLE_ADD_LATE || (role == VD_ROLE_REPLACE && !is_late)) &&
        vd_tree_plan_staged_path(plan, index, &staged) != NULL)
        error = vd_fingerprint_take(live->tree, staged.text, &contents[index], &step.sides[VD_NEW]);
    if (vd_is_absence(error))
        return vd_tree_changed(live->tree, step.path);
    if (role == VD_ROLE_ADJUST) {
        mode_t present;
        mode_t wanted;
        VD_TRY(vd_finish_find_mode(plan->finisher, index, &present, &wanted));
        step.sides[VD_NEW] = (vd_fingerprint){
            .type = step.sides[VD_OLD].type,
            .mode =
                (uint16_t)(vd_node_differs(vd_node_at(live->manifest, index)) ? wanted : present)};
    }
    vd_tree_journal_add(journal, &step);
    return vd_tree_check(live->tree, "look at", step.path, error);
}

vdiff_status vd_tree_plan_record(const vd_tree_plan *plan, const vd_content *contents,
                                 vd_tree_journal *journal)
{
    const vd_role last = contents != NULL ? VD_ROLE_ADJUST : VD_ROLE_STAGING;
    journal->kind = VD_JOURNAL_OF_STEPS;
    for (uint32_t index = 0; index < vd_node_count(plan->finisher->manifest); index++)
        for (vd_role role = VD_ROLE_STAGING; role <= last; role++)
            if ((plan->needs[index] >> (role - VD_ROLE_STAGING) & 1) != 0)
                VD_TRY(record_step(plan, index, role, contents, journal));
    return VDIFF_OK;
}
