/* What kind of storage a file is, and what it lies on. */
#ifndef VD_OS_DEVICE_H
#define VD_OS_DEVICE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/stat.h>

/* Whether writing to one can change the other: they are the same file or device, or one lies on the
 * other through partitions, loop devices, mapped devices or a file system, or both lie on the same
 * bytes of a third. Beyond "the same" this needs Linux with /sys. */
bool vd_storage_overlaps(const struct stat *first, const struct stat *second);

/* Whether it is an MTD or UBI character device, which has to be erased before it is written. */
bool vd_is_raw_flash(const struct stat *info);

/* Whether a folder belongs to /dev, where a regular file can only be a mistake. */
bool vd_is_device_folder(const char *folder);

/* Whether a loop device is attached to this file or device. Stores its name, such as "loop3". */
bool vd_find_loop_device(const struct stat *info, char *name, size_t capacity);

#endif
