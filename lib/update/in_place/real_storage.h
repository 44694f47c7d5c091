/* A file or block device of the system as storage. */
#ifndef VD_UPDATE_IN_PLACE_REAL_STORAGE_H
#define VD_UPDATE_IN_PLACE_REAL_STORAGE_H

#include "os/place.h"
#include "update/in_place/storage.h"

typedef struct vd_real_storage {
    vd_storage storage; /* first, so that the calls can find the rest */
    vd_storage_calls calls;
    vd_place place; /* the folder and the name stay the caller's */
    int fd;         /* -1 while it does not exist */
    int exclusive_fd;
    struct stat info;       /* when it was opened or refreshed */
    bool has_unsynced_name; /* its next sync also syncs the folder */
    void *user;
} vd_real_storage;

/* Leaves it closed. The caller says how it is claimed. */
void vd_real_storage_init(vd_real_storage *real, vdiff_context *context, bool is_journal,
                          vdiff_status (*claim)(vd_storage *storage), void *user);

/* These give 0 or an errno value. */

/* Opens its place, with the flags of open(). What that creates is private. */
int vd_real_storage_open(vd_real_storage *real, int flags);
/* Looks again at its size and the like. */
int vd_real_storage_refresh(vd_real_storage *real);
/* Keeps a device from being mounted, or gives EBUSY if it is. */
int vd_real_storage_hold(vd_real_storage *real);
void vd_real_storage_close(vd_real_storage *real);

#endif
