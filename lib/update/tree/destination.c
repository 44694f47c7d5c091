#include "update/tree/destination.h"

#include "os/place.h"

#include <stdio.h>

#define MOST_SYMLINKS 40

static int join(vd_path *path, const char *folder, const char *name)
{
    const char *const slash = folder[0] != '\0' && strcmp(folder, "/") != 0 ? "/" : "";
    const int size = snprintf(path->text, sizeof path->text, "%s%s%s", folder, slash, name);
    return size >= 0 && size <= VD_MAX_PATH ? 0 : ENAMETOOLONG;
}

static int resolve(vd_path *resolved, const char *path)
{
    return vd_resolve_path(path, resolved->text, sizeof resolved->text);
}

static char *last_name(vd_path *path)
{
    for (size_t size = strlen(path->text); size > 1 && path->text[size - 1] == '/';)
        path->text[--size] = '\0';
    char *const slash = strrchr(path->text, '/');
    return slash != NULL ? slash + 1 : path->text;
}

/* Uses up the path. */
static int split(vd_destination *destination, vd_path *path)
{
    char *name = last_name(path);
    if (name[0] == '\0' || strcmp(name, ".") == 0 || strcmp(name, "..") == 0) {
        const int error = resolve(path, path->text);
        if (error != 0)
            return error;
        name = last_name(path);
    }
    const size_t size = strlen(name);
    if (size == 0 || size > VD_MAX_NAME)
        return size == 0 ? EBUSY : ENAMETOOLONG;
    memcpy(destination->name, name, size + 1);
    name[0] = '.';
    name[1] = '\0';
    return resolve(&destination->folder, path->text);
}

int vd_destination_find(vd_destination *destination, const char *path, bool follow)
{
    vd_path whole;
    vd_path target;
    int error = join(&whole, "", path);
    for (unsigned links = 0; links < MOST_SYMLINKS; links++) {
        if (error != 0 || (error = split(destination, &whole)) != 0 || !follow ||
            (error = join(&whole, destination->folder.text, destination->name)) != 0)
            return error;
        error =
            vd_place_read_link((vd_place){AT_FDCWD, whole.text}, target.text, sizeof target.text);
        if (error != 0)
            return error == EINVAL || error == ENOENT ? 0 : error;
        error = join(&whole, target.text[0] == '/' ? "" : destination->folder.text, target.text);
    }
    return ELOOP;
}

/* The part of `path` below `top`, which is empty if they are the same, or NULL. */
static char *below(char *path, const char *top)
{
    const size_t size = strcmp(top, "/") == 0 ? 0 : strlen(top);
    if (strncmp(path, top, size) != 0 || (path[size] != '/' && path[size] != '\0'))
        return NULL;
    return path + size + (path[size] == '/');
}

/* Uses up the path. */
static bool is_listed(const vd_manifest *manifest, char *path)
{
    uint32_t node = 0;
    char *rest = NULL;
    for (char *name = strtok_r(path, "/", &rest); name; name = strtok_r(NULL, "/", &rest)) {
        vd_children children = vd_children_of(manifest, node);
        node = vd_children_find(&children, name, VD_OLD);
    }
    return node != VD_NO_NODE;
}

int vd_destination_overlaps(const char *new_path, const char *old_path, const vd_manifest *manifest,
                            bool *overlaps)
{
    vd_path old_real = {""};
    vd_path new_real = {""};
    int error = resolve(&old_real, old_path);
    *overlaps = false;
    if (error != 0 || (error = resolve(&new_real, new_path)) != 0)
        return error == ENOENT || error == ENOTDIR || error == ELOOP ? 0 : error;
    char *const inside = below(new_real.text, old_real.text);
    *overlaps = below(old_real.text, new_real.text) != NULL ||
                (inside != NULL && is_listed(manifest, inside));
    return 0;
}
