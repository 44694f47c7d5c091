/* A program's setuid and setgid bits and its capabilities. A write may clear them, and a program
 * that is half updated must not have them. So they are taken off first, and put back at the end. */
#ifndef VD_UPDATE_IN_PLACE_PRIVILEGES_H
#define VD_UPDATE_IN_PLACE_PRIVILEGES_H

#include "base/context.h"

#define VD_CAPABILITIES_ROOM 64

/* All zeros if there are none. */
typedef struct vd_privileges {
    uint32_t user;
    uint32_t group;
    uint32_t mode; /* only the two bits */
    uint32_t capabilities_size;
    uint8_t capabilities[VD_CAPABILITIES_ROOM];
} vd_privileges;

/* Fails if this process could not put them back. An `fd` of -1 has none. */
vdiff_status vd_privileges_read(vdiff_context *context, int fd, vd_privileges *privileges);
/* These two sync what they change. A file whose owner or group is another by now gets a warning
 * in place of the privileges. */
vdiff_status vd_privileges_take_off(vdiff_context *context, int fd,
                                    const vd_privileges *privileges);
vdiff_status vd_privileges_put_back(vdiff_context *context, int fd,
                                    const vd_privileges *privileges);

#endif
