#include "container/dir/listing.h"

#include <stdlib.h>

typedef struct collector {
    vd_buffer *text;
    size_t count;
} collector;

static int collect(void *user, const char *name)
{
    collector *const names = user;
    vd_buffer_put(names->text, name, strlen(name) + 1);
    names->count++;
    return names->text->failed ? ENOMEM : 0;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

int vd_listing_read(vd_listing *listing, vd_place folder)
{
    collector names = {&listing->text, 0};
    const int error = vd_place_list(folder, collect, &names);
    const size_t count = names.count;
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

int vd_listing_read_in(vd_listing *listing, vd_tree *tree, const char *path)
{
    vd_place place;
    const int error = vd_tree_locate(tree, path, &place);
    return error != 0 ? error : vd_listing_read(listing, place);
}

bool vd_listing_has(const vd_listing *listing, const char *name)
{
    return listing->count > 0 && bsearch(&name, listing->names, listing->count,
                                         sizeof *listing->names, compare_names) != NULL;
}

vdiff_status vd_tree_list(vd_tree *tree, const char *path, vd_listing *listing)
{
    const int error = vd_listing_read_in(listing, tree, path);
    return error == ENOMEM ? VDIFF_ERROR_MEMORY : vd_tree_check(tree, "list", path, error);
}

void vd_listing_free(vd_listing *listing)
{
    free(listing->names);
    vd_buffer_free(&listing->text);
    *listing = (vd_listing){0};
}
