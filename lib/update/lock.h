/* Keeping two updates of one file or tree apart, and the hidden names that they work under. */
#ifndef VD_UPDATE_LOCK_H
#define VD_UPDATE_LOCK_H

#include "base/context.h"
#include "os/place.h"

typedef struct vd_name {
    char text[256];
} vd_name;

/* ".NAME.vpatch-ENDING", or ".vpatch-ENDING" for an empty name. A long name is cut, and gets a
 * checksum. An ending has at most 24 bytes.
 */
vd_name vd_hidden_name(const char *name, const char *ending);

/* Starts zeroed. */
typedef struct vd_lock {
    bool is_held;
    bool is_unavailable; /* its file could not be made */
    bool is_read_only;   /* and that is because the folder cannot be written */
    int folder;
    int fd;
    vd_name name;
} vd_lock;

/* Takes the lock for a name, which is a hidden file beside it. Waits ten seconds for another
 * update. The folder must stay open until the lock is released. */
vdiff_status vd_lock_take(vd_lock *lock, vdiff_context *context, vdiff_subject subject,
                          vd_place guarded);
/* For an update in place, which must also work where nothing can be made beside the name. */
vdiff_status vd_lock_take_if_available(vd_lock *lock, vdiff_context *context, vd_place guarded);
/* Likewise for a journal that the user has named, and may have given to another update too. */
vdiff_status vd_lock_journal_name(vd_lock *lock, vdiff_context *context, vd_place journal);
/* Removes the file. Does nothing if the lock is not held. */
void vd_lock_release(vd_lock *lock);

/* Waits likewise to lock a file or device itself, open for writing, until it is closed. */
vdiff_status vd_lock_open_file(vdiff_context *context, vdiff_subject subject, int fd);

vdiff_status vd_refuse_as_busy(vdiff_context *context, vdiff_subject subject);

#endif
