/* Getting what was written onto the disk. The calls return 0 or an errno value. */
#ifndef VD_OS_SYNC_H
#define VD_OS_SYNC_H

#include <stdbool.h>

/* Syncs a file, a device or a folder, also one from vd_open_parent(). It is no error if its file
 * system has no way to. */
int vd_sync(int fd);
/* Waits until the contents and the size are on the disk, but not the times. */
int vd_sync_contents(int fd);

/* Whether vd_sync_file_system() is known to reach the disk here and to report failed writes. It
 * does not reach a FUSE server, for one. */
bool vd_can_sync_file_system(int fd);
int vd_sync_file_system(int fd);

#endif
