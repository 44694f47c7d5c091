/* Noticing that an input has changed while it was being read. */
#ifndef VD_UPDATE_FILE_WATCH_H
#define VD_UPDATE_FILE_WATCH_H

#include "base/input.h"

#include <sys/stat.h>

typedef struct vd_watch {
    const char *name; /* for messages about another file */
    vdiff_subject subject;
    int fd;           /* -1 if the input is no descriptor of the caller's, and `info` is zeros */
    struct stat info; /* when the watch began */
} vd_watch;

/* Comes before the input is first read. */
vdiff_status vd_watch_begin(vd_watch *watch, vdiff_context *context, const vdiff_input *input,
                            vdiff_subject subject);

/* Fails if the input is a regular file, and has been written to, or if it is OLD and has been
 * replaced or given another mode or owner.
 * That can look like many other faults, so this failure takes the place of any that is recorded. */
vdiff_status vd_watch_check(const vd_watch *watch, vdiff_context *context);
/* The same test, on any later look at the file. */
bool vd_watch_sees_change(const vd_watch *watch, const struct stat *now);

#endif
