#include "container/dir/gather.h"

#include "container/dir/attributes.h"
#include "container/dir/inodes.h"
#include "container/dir/xattrs.h"
#include "os/inode.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* How many of NEW's files have something, and the first that does. */
typedef struct tally {
    uint32_t count;
    uint32_t first;
} tally;

/* The arrays of two are by vd_side. */
typedef struct gatherer {
    vd_tree *trees;
    unsigned preserve;
    const vd_content *new_contents;
    vd_manifest *manifest;
    vd_buffer inodes[2];
    uint32_t *links[2]; /* OLD's are only those among the files that NEW keeps */
    tally hard_links;
    tally set_ids;
    tally capabilities;
    vd_buffer lists[2];
    vd_path path;
} gatherer;

static void count(tally *files, uint32_t index)
{
    if (files->count++ == 0)
        files->first = index;
}

static vdiff_status look_at(gatherer *self, vd_side side, struct stat *info)
{
    vd_tree *const tree = &self->trees[side];
    return vd_tree_check(tree, "look at", self->path.text,
                         vd_tree_stat(tree, self->path.text, info));
}

/* ---- Hard links, and what is left out ---- */

static bool has_capabilities(gatherer *self)
{
    int fd;
    size_t size;
    const bool found =
        vd_tree_open_entry(&self->trees[VD_NEW], self->path.text, O_RDONLY, &fd) == 0 &&
        vd_inode_get_xattr(fd, VD_CAPABILITY_XATTR, NULL, 0, &size) == 0;
    vd_file_close(fd);
    return found;
}

static vdiff_status note_file(gatherer *self, uint32_t index)
{
    struct stat info = {0};
    vd_manifest_path(self->manifest, index, &self->path);
    VD_TRY(look_at(self, VD_NEW, &info));
    vd_inodes_add(&self->inodes[VD_NEW], &info, index);
    if ((info.st_mode & VD_SET_ID_MASK) != 0)
        count(&self->set_ids, index);
    if ((self->preserve & VDIFF_PRESERVE_XATTRS) == 0 && has_capabilities(self))
        count(&self->capabilities, index);
    if ((self->preserve & VDIFF_PRESERVE_LINKS) != 0 && vd_node_at(self->manifest, index)->same) {
        VD_TRY(look_at(self, VD_OLD, &info));
        vd_inodes_add(&self->inodes[VD_OLD], &info, index);
    }
    return VDIFF_OK;
}

static vdiff_status note_files(gatherer *self)
{
    const uint32_t node_count = vd_node_count(self->manifest);
    for (uint32_t index = 0; index < node_count; index++) {
        VD_TRY(vd_progress(self->trees->context, 0));
        if (vd_entry_at(self->manifest, index, VD_NEW)->type == VD_FILE)
            VD_TRY(note_file(self, index));
    }
    for (vd_side side = VD_OLD; side <= VD_NEW; side++)
        VD_TRY(vd_inodes_find_links(&self->inodes[side], node_count, &self->links[side]));
    for (uint32_t index = 0; index < node_count; index++)
        if (self->links[VD_NEW][index] != 0)
            count(&self->hard_links, index);
    return VDIFF_OK;
}

static void tell_of_omissions(gatherer *self)
{
    const struct {
        unsigned kind;
        const tally *files;
        const char *what;
        const char *name;
    } kinds[] = {
        {VDIFF_PRESERVE_LINKS, &self->hard_links, "hard links", "links"},
        {VDIFF_PRESERVE_SETUID, &self->set_ids, "setuid or setgid bits", "setuid"},
        {VDIFF_PRESERVE_XATTRS, &self->capabilities, "capabilities", "xattrs"},
    };
    char found[VD_COUNT(kinds) * (sizeof(vd_quoted) + 64)] = "";
    char names[32] = "";
    for (size_t i = 0; i < VD_COUNT(kinds); i++) {
        const tally *const files = kinds[i].files;
        char others[32] = "";
        if ((self->preserve & kinds[i].kind) != 0 || files->count == 0)
            continue;
        if (files->count > 1)
            (void)snprintf(others, sizeof others, " and %" PRIu32 " more", files->count - 1);
        (void)snprintf(
            found + strlen(found), sizeof found - strlen(found), "%s%s (%s%s)",
            names[0] != '\0' ? ", " : "", kinds[i].what,
            vd_quote_path(vd_manifest_path(self->manifest, files->first, &self->path)).text,
            others);
        (void)snprintf(names + strlen(names), sizeof names - strlen(names), "%s%s",
                       names[0] != '\0' ? "," : "", kinds[i].name);
    }
    if (names[0] != '\0')
        vd_notice(self->trees->context, VDIFF_NOTE, VDIFF_SUBJECT_NEW, VDIFF_REMEDY_PRESERVE,
                  "the patch leaves out its %s; to carry them, preserve %s", found, names);
}

/* ---- What is carried ---- */

static vdiff_status take_link(gatherer *self, uint32_t index, vd_node_attributes *own)
{
    own->link = self->links[VD_NEW][index];
    own->changed = own->link != self->links[VD_OLD][index];
    if (own->link != 0 || own->changed)
        self->manifest->carried |= VDIFF_PRESERVE_LINKS;
    if (own->link == 0)
        return VDIFF_OK;
    vd_node *const node = vd_node_at(self->manifest, index);
    const vd_node *const first = vd_node_at(self->manifest, own->link);
    if (node->entries[VD_NEW].mode != first->entries[VD_NEW].mode ||
        memcmp(self->new_contents[index].digest, self->new_contents[own->link].digest,
               VDIFF_HASH_SIZE) != 0)
        return vd_tree_changed(&self->trees[VD_NEW], self->path.text);
    /* A link must be kept or a copy. Empty files are the only duplicates that are neither yet. */
    if (vd_node_is_in_delta(node)) {
        node->origin = first->same ? VD_FROM_OLD : VD_FROM_NEW;
        node->source = own->link;
    }
    return VDIFF_OK;
}

static vd_time time_of(const struct stat *info)
{
    const int64_t seconds = info->st_mtim.tv_sec;
    return (vd_time){seconds > VD_MAX_SECONDS    ? VD_MAX_SECONDS
                     : seconds < -VD_MAX_SECONDS ? -VD_MAX_SECONDS
                                                 : seconds,
                     (uint32_t)info->st_mtim.tv_nsec};
}

static vdiff_status take_xattrs(gatherer *self, bool has_old, vd_node_attributes *own)
{
    vd_buffer *const lists = self->lists;
    const char *const path = self->path.text;
    lists[VD_OLD].size = 0;
    vd_buffer_put_byte(&lists[VD_OLD], 0);
    VD_TRY(vd_buffer_status(&lists[VD_OLD]));
    if (has_old)
        VD_TRY(vd_xattrs_read(&self->trees[VD_OLD], path, &lists[VD_OLD]));
    VD_TRY(vd_xattrs_read(&self->trees[VD_NEW], path, &lists[VD_NEW]));
    own->changed = own->changed || !vd_xattrs_equal(lists[VD_OLD].bytes, lists[VD_NEW].bytes);
    if (own->link != 0)
        return VDIFF_OK;
    VD_TRY(vd_xattrs_drop_values(&lists[VD_OLD]));
    const vdiff_status status = vd_xattrs_add_merged(self->manifest, lists[VD_OLD].bytes,
                                                     lists[VD_NEW].bytes, &own->xattrs);
    if (status == VDIFF_ERROR_LIMIT)
        return vd_fail(self->trees->context, status, VDIFF_SUBJECT_NEW,
                       "its names and extended attributes are over the limit of 1 GiB; diff a tar "
                       "of the tree instead");
    if (own->xattrs != 0)
        self->manifest->carried |= VDIFF_PRESERVE_XATTRS;
    return status;
}

static vdiff_status take_entry(gatherer *self, uint32_t index)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    const bool has_old = node->entries[VD_OLD].type == node->entries[VD_NEW].type;
    vd_node_attributes *const own = vd_own_attributes(self->manifest, index);
    struct stat info[2] = {{0}, {0}};
    vd_manifest_path(self->manifest, index, &self->path);
    if (has_old)
        VD_TRY(look_at(self, VD_OLD, &info[VD_OLD]));
    VD_TRY(look_at(self, VD_NEW, &info[VD_NEW]));
    if ((self->preserve & VDIFF_PRESERVE_LINKS) != 0)
        VD_TRY(take_link(self, index, own));
    if ((self->preserve & VDIFF_PRESERVE_TIMES) != 0) {
        own->has_time = true;
        own->time = time_of(&info[VD_NEW]);
        own->changed = own->changed || !vd_times_equal(own->time, time_of(&info[VD_OLD]));
        self->manifest->carried |= VDIFF_PRESERVE_TIMES;
    }
    if (node->entries[VD_NEW].type == VD_SYMLINK)
        return VDIFF_OK;
    if ((self->preserve & VDIFF_PRESERVE_SETUID) != 0) {
        for (vd_side side = VD_OLD; side <= VD_NEW; side++)
            own->set_id[side] = (uint16_t)(info[side].st_mode & VD_SET_ID_MASK);
        own->changed = own->changed || own->set_id[VD_OLD] != own->set_id[VD_NEW];
        if ((own->set_id[VD_OLD] | own->set_id[VD_NEW]) != 0)
            self->manifest->carried |= VDIFF_PRESERVE_SETUID;
    }
    return (self->preserve & VDIFF_PRESERVE_XATTRS) != 0 ? take_xattrs(self, has_old, own)
                                                         : VDIFF_OK;
}

static void tell_if_xattrs_are_unreadable(const vd_tree *tree)
{
    size_t size;
    if (vd_inode_list_xattrs(tree->top, NULL, 0, &size) == ENOTSUP)
        vd_notice(tree->context, VDIFF_NOTE, tree->subject, VDIFF_REMEDY_NONE,
                  "extended attributes are not supported here, so the patch carries none");
}

static vdiff_status gather(gatherer *self)
{
    VD_TRY(note_files(self));
    tell_of_omissions(self);
    if (self->preserve == 0)
        return VDIFF_OK;
    if ((self->preserve & VDIFF_PRESERVE_XATTRS) != 0)
        tell_if_xattrs_are_unreadable(&self->trees[VD_NEW]);
    VD_TRY(vd_attributes_extend(self->manifest));
    for (uint32_t index = 0; index < vd_node_count(self->manifest); index++) {
        VD_TRY(vd_progress(self->trees->context, 0));
        if (vd_entry_at(self->manifest, index, VD_NEW)->type != VD_ABSENT)
            VD_TRY(take_entry(self, index));
    }
    return VDIFF_OK;
}

vdiff_status vd_gather_attributes(vd_tree trees[2], unsigned preserve,
                                  const vd_content *new_contents, vd_manifest *manifest)
{
    gatherer self = {
        .trees = trees, .preserve = preserve, .new_contents = new_contents, .manifest = manifest};
    const vdiff_status status = gather(&self);
    for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
        vd_buffer_free(&self.inodes[side]);
        vd_buffer_free(&self.lists[side]);
        free(self.links[side]);
    }
    return status;
}
