/* Reaching into a tree on the disk without following its symlinks, on two descriptors. Paths are
 * relative to the top, and empty for the top itself. */
#ifndef VD_CONTAINER_DIR_TREE_H
#define VD_CONTAINER_DIR_TREE_H

#include "base/output.h"
#include "container/dir/contents.h"
#include "os/place.h"

typedef struct vd_tree {
    vdiff_context *context;
    vdiff_subject subject;
    int top;
    int folder; /* the one last used, or -1 */
    size_t folder_path_size;
    vd_path folder_path;
    uint8_t *buffer; /* NULL until the tree is open */
} vd_tree;

/* Takes over a folder's descriptor, even if it fails. A zeroed tree can be closed too. */
vdiff_status vd_tree_adopt(vd_tree *tree, vdiff_context *context, vdiff_subject subject, int top);
vdiff_status vd_tree_open(vd_tree *tree, vdiff_context *context, vdiff_subject subject,
                          const char *path);
void vd_tree_close(vd_tree *tree);
/* Lets go of the folder last used, whose path may lead elsewhere by now. */
void vd_tree_refresh(vd_tree *tree);

/* These return 0 or an errno value. A place lasts until the tree is next used. */
int vd_tree_locate(vd_tree *tree, const char *path, vd_place *place);
int vd_tree_stat(vd_tree *tree, const char *path, struct stat *info);
/* Never follows a symlink or waits on a FIFO. What it creates is for the owner alone. */
int vd_tree_open_entry(vd_tree *tree, const char *path, int flags, int *fd);
int vd_tree_read_link(vd_tree *tree, const char *path, vd_path *target);
/* Gives an entry a second name. The trees may be the same. */
int vd_tree_link(vd_tree *from, const char *source, vd_tree *to, const char *path);

/* Whether an error from these only says that the tree has nothing at the path. */
static inline bool vd_is_absence(int error)
{
    return error == ENOENT || error == ENOTDIR || error == ELOOP || error == ENAMETOOLONG;
}

/* Opens a regular file for reading. */
vdiff_status vd_tree_open_file(vd_tree *tree, const char *path, int *fd);
/* Reads a range of a file that is open. */
vdiff_status vd_tree_read(vd_tree *tree, const char *path, int fd, uint64_t offset, void *bytes,
                          size_t size);
/* Shows `visit` the first `size` bytes of a file in pieces, counting them as progress. */
typedef vdiff_status (*vd_piece_fn)(void *user, const uint8_t *bytes, size_t size);
vdiff_status vd_tree_read_file(vd_tree *tree, const char *path, uint64_t size, vd_piece_fn visit,
                               void *user);
/* Sets the digest of a file's first `content->size` bytes, and whether it is binary. */
vdiff_status vd_tree_hash_file(vd_tree *tree, const char *path, vd_content *content);

/* VD_ABSENT for what a patch cannot hold. */
vd_type vd_type_of(const struct stat *info);

/* Appends a name to a path, unless the result would be too long. */
bool vd_path_append(vd_path *path, const char *name);

/* A path in quotes for a message; only the end of a long one. */
typedef struct vd_quoted {
    char text[400];
} vd_quoted;

vd_quoted vd_quote_path(const char *path);

/* "cannot ACTION 'PATH': " and the description of an errno value. */
void vd_record_path_errno(vdiff_context *context, vdiff_subject subject, const char *action,
                          const char *path, int error);

/* VDIFF_OK if `error` is 0. */
static inline vdiff_status vd_tree_check(const vd_tree *tree, const char *action, const char *path,
                                         int error)
{
    if (error == 0)
        return VDIFF_OK;
    vd_record_path_errno(tree->context, tree->subject, action, path, error);
    return VDIFF_ERROR_SYSTEM;
}

#define vd_tree_changed(tree, path)                                                                \
    vd_fail((tree)->context, VDIFF_ERROR_SYSTEM, (tree)->subject,                                  \
            "%s changed while it was being read; try again when nothing is writing to it",         \
            vd_quote_path(path).text)

#endif
