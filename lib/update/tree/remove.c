#include "update/tree/remove.h"

#include "container/dir/listing.h"

#include <stdio.h>

/* Each level holds a descriptor, so deeper folders are first moved up to the top. */
#define DEEPEST 12

typedef struct remover {
    int top;
    const char *spared;
    uid_t owner;
    unsigned long hoisted;
} remover;

static int remove_entry(remover *self, vd_place place, unsigned depth);

static int hoist(remover *self, vd_place place)
{
    for (;;) {
        char name[32];
        (void)snprintf(name, sizeof name, "deep-%lu", self->hoisted++);
        const int error = vd_place_rename(place, (vd_place){self->top, name});
        if (error != EEXIST && error != ENOTEMPTY && error != ENOTDIR)
            return error;
    }
}

static int remove_children(remover *self, int folder, unsigned depth)
{
    vd_listing listing = {0};
    int error = vd_listing_read(&listing, (vd_place){folder, "."});
    for (size_t i = 0; i < listing.count; i++) {
        if (depth == 0 && self->spared != NULL && strcmp(listing.names[i], self->spared) == 0)
            continue;
        const int result = remove_entry(self, (vd_place){folder, listing.names[i]}, depth + 1);
        error = error != 0 ? error : result;
    }
    vd_listing_free(&listing);
    return error;
}

static int allow_emptying(int folder, uid_t owner)
{
    struct stat info;
    const int error = vd_file_stat(folder, &info);
    if (error != 0)
        return error;
    if (owner != VD_SAME_USER && info.st_uid != owner)
        return EPERM;
    if ((info.st_mode & S_IRWXU) != S_IRWXU)
        (void)vd_inode_set_mode(folder, S_IRWXU);
    return 0;
}

static int open_folder(vd_place place, int *folder)
{
    const int error = vd_place_open_folder(place, folder);
    if (error == EACCES && vd_place_set_mode(place, S_IRWXU) == 0)
        return vd_place_open_folder(place, folder);
    return error;
}

/* Returns ENOTEMPTY for a folder that has to be emptied first. A mount point is busy rather than
 * full, so it is never entered. */
static int remove_leaf(vd_place place)
{
    const int error = vd_place_unlink(place);
    if (error == 0 || error == ENOENT)
        return 0;
    const int as_folder = vd_place_remove_folder(place);
    if (as_folder == ENOTDIR)
        return error;
    return as_folder == EEXIST ? ENOTEMPTY : as_folder;
}

static int remove_entry(remover *self, vd_place place, unsigned depth)
{
    int folder;
    int error = remove_leaf(place);
    if (error != ENOTEMPTY || (error = open_folder(place, &folder)) != 0)
        return error;
    error = allow_emptying(folder, self->owner);
    if (error == 0 && depth < DEEPEST)
        error = remove_children(self, folder, depth);
    (void)vd_file_close(folder);
    if (error != 0)
        return error;
    return depth < DEEPEST ? vd_place_remove_folder(place) : hoist(self, place);
}

static int empty(remover *self)
{
    int error;
    unsigned long hoisted;
    do {
        hoisted = self->hoisted;
        error = remove_children(self, self->top, 0);
    } while (error == 0 && hoisted != self->hoisted);
    return error;
}

int vd_remove_contents(int folder, const char *spared, uid_t owner)
{
    remover self = {.top = folder, .spared = spared, .owner = owner};
    const int error = allow_emptying(folder, owner);
    /* A failure can be a passing one, such as a running program adding a file. */
    return error != 0 || empty(&self) == 0 ? error : empty(&self);
}

int vd_remove(int folder, const char *name)
{
    const vd_place place = {folder, name};
    int top;
    int error = remove_leaf(place);
    if (error != ENOTEMPTY || (error = open_folder(place, &top)) != 0)
        return error;
    error = vd_remove_contents(top, NULL, VD_SAME_USER);
    (void)vd_file_close(top);
    return error != 0 ? error : vd_place_remove_folder(place);
}
