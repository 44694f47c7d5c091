/* Writing one file of a new tree, and learning its size and digest on the way. */
#ifndef VD_CONTAINER_DIR_WRITER_H
#define VD_CONTAINER_DIR_WRITER_H

#include "base/hash.h"
#include "container/dir/tree.h"

/* Starts zeroed, and can be closed whatever has failed. */
typedef struct vd_writer {
    vd_hasher *hasher; /* NULL while closed */
    vd_tree *tree;
    vdiff_output output;
    vd_path path;
} vd_writer;

/* Creates the file, which must not exist. With no tree, nothing is written. */
vdiff_status vd_writer_open(vd_writer *writer, vd_tree *tree, const char *path);
/* A vd_piece_fn. */
vdiff_status vd_writer_add(void *writer, const uint8_t *bytes, size_t size);
/* Takes the result so far and gives the verdict. After a success, `content` is the file's. */
vdiff_status vd_writer_close(vd_writer *writer, vdiff_status status, vd_content *content);

#endif
