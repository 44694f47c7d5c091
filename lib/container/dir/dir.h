/* Directories, as a container. doc/directory-format.md specifies their patches. */
#ifndef VD_CONTAINER_DIR_DIR_H
#define VD_CONTAINER_DIR_DIR_H

#include "container/container.h"

#define VD_TREE_MAGIC "\x89VDT"
#define VD_TREE_MAGIC_SIZE 4

static inline bool vd_is_tree_magic(const uint8_t *head, size_t size)
{
    return size >= VD_TREE_MAGIC_SIZE && memcmp(head, VD_TREE_MAGIC, VD_TREE_MAGIC_SIZE) == 0;
}

extern const vd_container_reader vd_directory_reader;
extern const vd_container_writer vd_directory_writer;

#endif
