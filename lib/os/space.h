/* Disk space, and writing a file where it lies. An int result is 0 or an errno value. */
#ifndef VD_OS_SPACE_H
#define VD_OS_SPACE_H

#include "base/bytes.h"

/* What this process may still take on the file system of a file or folder, or UINT64_MAX. */
uint64_t vd_free_space(int fd);
/* The largest offset up to which this process may write a file. */
uint64_t vd_file_size_limit(void);

/* Takes the space for a range inside a file. It is no error if the file system has no way to. */
int vd_allocate(int fd, uint64_t offset, uint64_t size);
/* The first hole that ends after `offset` in a file of `size` bytes. The one at the file's end goes
 * on to UINT64_MAX, and is the only one where the system shows no others. */
void vd_find_hole(int fd, uint64_t size, uint64_t offset, uint64_t *start, uint64_t *end);

/* Hints that a range will soon be synced. */
void vd_start_writeback(int fd, uint64_t offset, uint64_t size);

/* Whether a change of mode by this process keeps the setgid bit of a file with this group. */
bool vd_may_set_group_bit(uint32_t group);

#endif
