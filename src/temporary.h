/* Files that appear under their name whole or not at all. Where the system allows, such a file has
 * no name until it is complete, so that not even SIGKILL leaves it behind.
 *
 * The functions that return an int give 0 or an errno value. */
#ifndef SRC_TEMPORARY_H
#define SRC_TEMPORARY_H

#include <stdbool.h>
#include <sys/types.h>

typedef struct temporary {
    int fd;     /* -1 when closed */
    char *path; /* NULL while it has no name */
} temporary;

/* The folder that holds `path`, to be freed; NULL when out of memory. */
char *folder_of(const char *path);
/* $TMPDIR, or /tmp. */
const char *default_temporary_folder(void);

/* Opens an empty file for reading and writing. Only one at a time may be waiting to be published.
 */
int temporary_open(temporary *file, const char *folder, mode_t mode);
/* Syncs and closes it, and renames it to `path`, which is in `folder`. */
int temporary_publish(temporary *file, const char *folder, const char *path, bool overwrite);
/* Removes it unless it was published. */
void temporary_discard(temporary *file);

/* Opens a file that vanishes when it is closed. */
int temporary_open_nameless(const char *folder, int *fd);

/* Makes the renames in a folder last through a power cut. */
int sync_folder(const char *folder);

#endif
