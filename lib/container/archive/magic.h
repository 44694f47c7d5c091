/* Finds the places where a stream or a part of a zip may start, at several GB a second. */
#ifndef VD_CONTAINER_ARCHIVE_MAGIC_H
#define VD_CONTAINER_ARCHIVE_MAGIC_H

#include "base/cpu.h"

typedef enum vd_magic {
    VD_MAGIC_NONE,
    VD_MAGIC_GZIP,
    VD_MAGIC_ZLIB,
    VD_MAGIC_ZIP_ENTRY,
    VD_MAGIC_ZIP_RECORD,
    VD_MAGIC_XZ
} vd_magic;

/* So many bytes can be read after those that are searched. */
#define VD_MAGIC_MARGIN 96

vd_magic vd_magic_at(const uint8_t *bytes);
/* The offset of the first, or `size`. */
size_t vd_find_magic(const vd_cpu *cpu, const uint8_t *bytes, size_t size);

#endif
