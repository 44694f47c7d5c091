#include "update/tree/remove.h"

#include "container/dir/listing.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

/* Each level holds a descriptor, so deeper folders are first moved up to the top. */
#define DEEPEST 12

typedef struct remover {
    int top;
    unsigned long hoisted;
} remover;

static int remove_entry(remover *self, vd_place place, unsigned depth);

static int hoist(remover *self, vd_place place)
{
    for (;;) {
        char name[32];
        (void)snprintf(name, sizeof name, "deep-%lu", self->hoisted++);
        if (renameat(place.folder, place.name, self->top, name) == 0)
            return 0;
        if (errno != EEXIST && errno != ENOTEMPTY && errno != ENOTDIR)
            return errno;
    }
}

static int remove_children(remover *self, int folder, unsigned depth)
{
    vd_listing listing = {0};
    int error = vd_listing_read(&listing, (vd_place){folder, "."});
    for (size_t i = 0; i < listing.count; i++) {
        const int result = remove_entry(self, (vd_place){folder, listing.names[i]}, depth + 1);
        error = error != 0 ? error : result;
    }
    vd_listing_free(&listing);
    return error;
}

static int open_for_emptying(vd_place place)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    int folder = openat(place.folder, place.name, flags);
    if (folder < 0 && errno == EACCES && fchmodat(place.folder, place.name, S_IRWXU, 0) == 0)
        folder = openat(place.folder, place.name, flags);
    if (folder >= 0)
        (void)fchmod(folder, S_IRWXU);
    return folder;
}

static int remove_full_folder(remover *self, vd_place place, unsigned depth)
{
    const int folder = open_for_emptying(place);
    if (folder < 0)
        return errno;
    if (depth == DEEPEST) {
        close(folder);
        return hoist(self, place);
    }
    if (depth == 0)
        self->top = folder;
    int error;
    unsigned long hoisted;
    do {
        hoisted = self->hoisted;
        error = remove_children(self, folder, depth);
    } while (depth == 0 && error == 0 && hoisted != self->hoisted);
    close(folder);
    return error == 0 && unlinkat(place.folder, place.name, AT_REMOVEDIR) != 0 ? errno : error;
}

static int remove_entry(remover *self, vd_place place, unsigned depth)
{
    if (unlinkat(place.folder, place.name, 0) == 0 || errno == ENOENT)
        return 0;
    const int error = errno;
    if (unlinkat(place.folder, place.name, AT_REMOVEDIR) == 0)
        return 0;
    /* A mount point is busy rather than full, so it is never entered. */
    if (errno == ENOTEMPTY || errno == EEXIST)
        return remove_full_folder(self, place, depth);
    return errno == ENOTDIR ? error : errno;
}

int vd_remove(int folder, const char *name)
{
    remover self = {-1, 0};
    const vd_place place = {folder, name};
    /* A failure can be a passing one, such as a running program adding a file. */
    return remove_entry(&self, place, 0) == 0 ? 0 : remove_entry(&self, place, 0);
}
