#include "update/tree/staging.h"

#include "os/mounts.h"
#include "os/sync.h"
#include "update/tree/private.h"

#include <stdio.h>

void vd_staging_use_slots(vd_staging *staging, unsigned set)
{
    static const char *const endings[VD_SLOT_COUNT] = {"even", "odd",  "new",
                                                       "old",  "swap", "swapped"};
    for (unsigned slot = 0; slot < VD_SLOT_COUNT; slot++) {
        char ending[24];
        (void)snprintf(ending, sizeof ending, set == 0 ? "%s" : "%s-%u", endings[slot], set + 1);
        staging->slots[slot] = vd_hidden_name(staging->destination.name, ending);
    }
}

vd_place vd_staging_slot(const vd_staging *staging, vd_slot slot)
{
    return (vd_place){staging->folder, staging->slots[slot].text};
}

vd_place vd_staging_name(const vd_staging *staging)
{
    return (vd_place){staging->folder, staging->destination.name};
}

vdiff_status vd_staging_check(const vd_staging *staging, const char *action, vd_slot slot,
                              int error)
{
    if (error == 0 || error == ENOMEM)
        return error == 0 ? VDIFF_OK : VDIFF_ERROR_MEMORY;
    vd_record_path_errno(staging->context, VDIFF_SUBJECT_NEW, action, staging->slots[slot].text,
                         error);
    return VDIFF_ERROR_SYSTEM;
}

vdiff_status vd_staging_open(vd_staging *staging, vdiff_context *context, const char *path,
                             bool follow)
{
    int error = vd_destination_find(&staging->destination, path, follow);
    if (error == 0)
        error = vd_open_parent(staging->destination.folder.text, &staging->folder);
    if (error != 0)
        return vd_fail_errno(context, VDIFF_SUBJECT_NEW, "open the folder that it belongs in",
                             error);
    staging->context = context;
    vd_staging_use_slots(staging, 0);
    return VDIFF_OK;
}

vdiff_status vd_staging_lock(vd_staging *staging)
{
    return vd_lock_take(&staging->lock, staging->context, VDIFF_SUBJECT_NEW,
                        vd_staging_name(staging));
}

void vd_staging_close(vd_staging *staging)
{
    if (staging->context == NULL)
        return;
    vd_lock_release(&staging->lock);
    (void)vd_file_close(staging->folder);
    staging->context = NULL;
}

static vdiff_status refuse_as_taken(const vd_staging *staging)
{
    return vd_fail_with_remedy(
        staging->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW, VDIFF_REMEDY_OVERWRITE,
        "it already exists; choose another name, or replace it and all that is in it");
}

static vdiff_status refuse_swap(const vd_staging *staging, const char *what, const char *cause,
                                vdiff_remedy remedy)
{
    return vd_fail_with_remedy(staging->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW, remedy,
                               "%s %s, so the tree cannot be swapped; %s", what, cause,
                               remedy == VDIFF_REMEDY_IN_PLACE ? "update it in place"
                                                               : "choose another name");
}

/* An overlay refuses to move a folder of a lower layer before it finds that the place is taken. So
 * moving it onto a full folder asks the question and changes nothing. */
static bool is_in_lower_layer(const vd_staging *staging)
{
    const vd_place full = vd_staging_slot(staging, VD_SLOT_EVEN);
    int fd;
    if (!vd_is_on_overlay(staging->folder) || vd_private_make(full, &fd) != 0)
        return false;
    const int error =
        vd_private_mark(fd) == 0 ? vd_place_rename(vd_staging_name(staging), full) : EIO;
    (void)vd_file_close(fd);
    if (error == 0)
        (void)vd_place_rename(full, vd_staging_name(staging));
    else
        (void)vd_private_remove(full);
    return error == EXDEV;
}

static vdiff_status check_swap(const vd_staging *staging, const struct stat *there,
                               vdiff_remedy remedy)
{
    const vd_destination *const destination = &staging->destination;
    struct stat folder;
    vd_pins pins;
    vd_path inner;
    char whole[sizeof destination->folder.text + sizeof destination->name];
    int error = vd_place_get_pins(vd_staging_name(staging), &pins);
    if (error != 0 || (error = vd_file_stat(staging->folder, &folder)) != 0)
        return vd_fail_errno(staging->context, VDIFF_SUBJECT_NEW, "look at it", error);
    if (pins.is_mount || (S_ISDIR(there->st_mode) && there->st_dev != folder.st_dev))
        return refuse_swap(staging, "it", "is a mount point", remedy);
    if (pins.is_immutable)
        return refuse_swap(staging, "it", "is immutable or append-only", remedy);
    if (!S_ISDIR(there->st_mode))
        return VDIFF_OK;
    (void)snprintf(whole, sizeof whole, "%s/%s",
                   destination->folder.text[1] != '\0' ? destination->folder.text : "",
                   destination->name);
    const vd_mount_tie tie = vd_find_mount_within(whole, inner.text, sizeof inner.text);
    if (tie != VD_NO_MOUNT)
        return refuse_swap(staging, vd_quote_path(inner.text).text,
                           tie == VD_MOUNTED_ON ? "is on a mount of its own"
                                                : "is also mounted elsewhere",
                           remedy);
    if (is_in_lower_layer(staging))
        return refuse_swap(staging, "it", "is in a lower layer of an overlay", remedy);
    return VDIFF_OK;
}

vdiff_status vd_staging_check_name(const vd_staging *staging, bool overwrite, vdiff_remedy remedy)
{
    struct stat there;
    const int error = vd_place_stat(vd_staging_name(staging), &there);
    if (error != 0)
        return error == ENOENT
                   ? VDIFF_OK
                   : vd_fail_errno(staging->context, VDIFF_SUBJECT_NEW, "look at it", error);
    if (vd_type_of(&there) == VD_ABSENT)
        return vd_fail(staging->context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_NEW,
                       "it is a special file, and the result is a directory; choose another name");
    return overwrite ? check_swap(staging, &there, remedy) : refuse_as_taken(staging);
}

vdiff_status vd_staging_open_tree(const vd_staging *staging, vd_place place, vd_tree *tree)
{
    int top;
    const int error = vd_place_open_folder(place, &top);
    if (error != 0)
        return vd_fail_errno(staging->context, VDIFF_SUBJECT_OLD, "open it as a directory", error);
    return vd_tree_adopt(tree, staging->context, VDIFF_SUBJECT_OLD, top);
}

vdiff_status vd_staging_make_tree(const vd_staging *staging, vd_slot slot, vd_tree *tree)
{
    int top;
    VD_TRY(vd_staging_check(staging, "create, beside it,", slot,
                            vd_private_make(vd_staging_slot(staging, slot), &top)));
    return vd_tree_adopt(tree, staging->context, VDIFF_SUBJECT_NEW, top);
}

vdiff_status vd_staging_commit(const vd_staging *staging, vd_tree_journal *journal, vd_tree *tree)
{
    int error = vd_tree_journal_write(journal, vd_staging_slot(staging, VD_SLOT_SWAP));
    if (error == 0 && (error = vd_sync(staging->folder)) == 0)
        error = vd_private_unmark(tree->top);
    return vd_staging_check(staging, "write, beside it,", VD_SLOT_SWAP, error);
}

static int swap(const vd_staging *staging)
{
    const vd_place name = vd_staging_name(staging);
    const vd_place new_slot = vd_staging_slot(staging, VD_SLOT_NEW);
    const vd_place old_slot = vd_staging_slot(staging, VD_SLOT_OLD);
    int error = vd_place_exchange(new_slot, name);
    if (error != ENOSYS || (error = vd_place_rename(name, old_slot)) != 0)
        return error;
    if ((error = vd_place_rename(new_slot, name)) == 0) {
        if ((error = vd_place_rename(old_slot, new_slot)) == 0)
            return 0;
        if (vd_place_rename(name, new_slot) != 0)
            return error;
    }
    (void)vd_place_rename(old_slot, name);
    return error;
}

vdiff_status vd_staging_swap(const vd_staging *staging, bool overwrite, vdiff_remedy remedy)
{
    const int error = overwrite ? swap(staging)
                                : vd_place_rename_if_free(vd_staging_slot(staging, VD_SLOT_NEW),
                                                          vd_staging_name(staging));
    if (error == 0)
        return VDIFF_OK;
    if (error == EEXIST && !overwrite)
        return refuse_as_taken(staging);
    if (error == EXDEV || error == EBUSY || error == EPERM || error == EACCES)
        return refuse_swap(staging, "renaming it gives", vd_describe_errno(error).text, remedy);
    return vd_fail_errno(staging->context, VDIFF_SUBJECT_NEW, "put the new tree in its place",
                         error);
}

vdiff_status vd_staging_sync(const vd_staging *staging)
{
    const int error = vd_sync(staging->folder);
    return error == 0
               ? VDIFF_OK
               : vd_fail_errno(staging->context, VDIFF_SUBJECT_NEW, "sync the folder", error);
}
