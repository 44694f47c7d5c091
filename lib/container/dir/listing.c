#include "container/dir/listing.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static int read_names(vd_listing *listing, DIR *stream, size_t *count)
{
    for (;;) {
        errno = 0;
        const struct dirent *const entry = readdir(stream);
        if (entry == NULL)
            return errno;
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        vd_buffer_put(&listing->text, entry->d_name, strlen(entry->d_name) + 1);
        if (listing->text.failed)
            return ENOMEM;
        ++*count;
    }
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

int vd_listing_read(vd_listing *listing, vd_place folder)
{
    const int fd =
        openat(folder.folder, folder.name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0)
        return errno;
    DIR *const stream = fdopendir(fd);
    if (stream == NULL) {
        const int error = errno;
        close(fd);
        return error;
    }
    size_t count = 0;
    const int error = read_names(listing, stream, &count);
    closedir(stream);
    if (error != 0 || count == 0)
        return error;
    listing->names = calloc(count, sizeof *listing->names);
    if (listing->names == NULL)
        return ENOMEM;
    for (const char *name = (const char *)listing->text.bytes; listing->count < count;
         name += strlen(name) + 1)
        listing->names[listing->count++] = name;
    qsort(listing->names, count, sizeof *listing->names, compare_names);
    return 0;
}

vdiff_status vd_tree_list(vd_tree *tree, const char *path, vd_listing *listing)
{
    vd_place place;
    int error = vd_tree_locate(tree, path, &place);
    if (error == 0)
        error = vd_listing_read(listing, place);
    return error == ENOMEM ? VDIFF_ERROR_MEMORY : vd_tree_check(tree, "list", path, error);
}

void vd_listing_free(vd_listing *listing)
{
    free(listing->names);
    vd_buffer_free(&listing->text);
    *listing = (vd_listing){0};
}
