#include "container/dir/xattrs.h"

#include "container/dir/attributes.h"
#include "os/inode.h"

#include <stdlib.h>

_Static_assert(VD_XATTR_ROOM <= VD_MAX_XATTR_VALUE, "a patch must hold any value that is read");

typedef struct workspace {
    char names[VD_XATTR_ROOM];
    const char *sorted[VD_XATTR_ROOM / 2];
    uint8_t value[VD_XATTR_ROOM];
} workspace;

static bool starts_with(const char *name, const char *start)
{
    return strncmp(name, start, strlen(start)) == 0;
}

/* A label comes from the policy of the machine that holds the file, and EVM signs its inode. The
 * other namespaces are file systems' own settings. */
static bool is_portable(const char *name)
{
    if (starts_with(name, "security."))
        return strcmp(name, "security.selinux") != 0 && strcmp(name, "security.evm") != 0;
    return starts_with(name, "user.") || starts_with(name, "system.posix_acl_") ||
           (starts_with(name, "trusted.") && !starts_with(name, "trusted.SGI_"));
}

static int compare_names(const void *first, const void *second)
{
    return strcmp(*(const char *const *)first, *(const char *const *)second);
}

static int read_items(int fd, workspace *space, vd_buffer *list)
{
    size_t size;
    size_t count = 0;
    int error = vd_inode_list_xattrs(fd, space->names, sizeof space->names, &size);
    for (const char *name = space->names; name < space->names + size; name += strlen(name) + 1)
        if (is_portable(name) && strlen(name) <= VD_MAX_NAME)
            space->sorted[count++] = name;
    qsort((void *)space->sorted, count, sizeof *space->sorted, compare_names);
    for (size_t i = 0; error == 0 && i < count; i++) {
        vd_xattr item = {space->sorted[i], space->value, 0};
        error = vd_inode_get_xattr(fd, item.name, space->value, sizeof space->value, &item.size);
        if (i == 0 || strcmp(space->sorted[i - 1], item.name) != 0)
            vd_xattrs_put(list, &item);
    }
    return error;
}

static vdiff_status read_list(vd_tree *tree, const char *path, int fd, vd_buffer *list)
{
    size_t size;
    int error = vd_inode_list_xattrs(fd, NULL, 0, &size);
    if (error == ENOTSUP)
        return VDIFF_OK;
    if (size > 0) {
        workspace *const space = malloc(sizeof *space);
        if (space == NULL)
            return VDIFF_ERROR_MEMORY;
        error = read_items(fd, space, list);
        free(space);
    }
    return vd_tree_check(tree, "read the extended attributes of", path, error);
}

vdiff_status vd_xattrs_read(vd_tree *tree, const char *path, vd_buffer *list)
{
    int fd;
    list->size = 0;
    VD_TRY(vd_tree_check(tree, "open", path, vd_tree_open_entry(tree, path, O_RDONLY, &fd)));
    const vdiff_status status = read_list(tree, path, fd, list);
    vd_file_close(fd);
    vd_buffer_put_byte(list, 0);
    return status != VDIFF_OK ? status : vd_buffer_status(list);
}

vdiff_status vd_xattrs_drop_values(vd_buffer *list)
{
    if (list->bytes[0] == 0)
        return VDIFF_OK;
    vd_buffer dropped = {0};
    vd_xattr item;
    for (const uint8_t *rest = list->bytes; vd_xattrs_next(&rest, &item);)
        vd_xattrs_put(&dropped, &(vd_xattr){item.name, NULL, 0});
    vd_buffer_put_byte(&dropped, 0);
    vd_buffer_free(list);
    *list = dropped;
    return vd_buffer_status(list);
}
