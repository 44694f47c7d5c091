/* A file that appears under its name whole or not at all. Where the system allows, it has no name
 * until it is complete, so that not even SIGKILL leaves it behind.
 *
 * The functions that return an int give 0 or an errno value. */
#ifndef VD_UPDATE_FILE_STAGING_H
#define VD_UPDATE_FILE_STAGING_H

#include "os/place.h"

typedef struct vd_staged_file {
    int folder;
    int fd; /* -1 when closed */
    const char *wanted_name;
    char name[256]; /* hidden, and empty while there is none */
} vd_staged_file;

/* Opens an empty file for reading and writing. Its hidden name will be `wanted_name`, unless that
 * is NULL or taken. That and the folder stay the caller's. */
int vd_staged_open(vd_staged_file *file, int folder, const char *wanted_name, mode_t mode);
/* Gives it its hidden name, if it has none yet. */
int vd_staged_name(vd_staged_file *file);
/* Syncs and closes it, and leaves it under its hidden name. */
int vd_staged_complete(vd_staged_file *file);
/* Gives a complete file its real name, in the same folder. */
int vd_staged_rename(vd_staged_file *file, const char *name, bool overwrite);
/* Closes it, and removes whatever is still under the hidden name. */
void vd_staged_discard(vd_staged_file *file);

#endif
