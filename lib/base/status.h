/* Passing failures up. */
#ifndef VD_BASE_STATUS_H
#define VD_BASE_STATUS_H

#include "vdiff.h"

/* Returns a failure to the caller. Only for functions that have nothing to release. */
#define VD_TRY(call)                                                                               \
    do {                                                                                           \
        const vdiff_status vd_tried = (call);                                                      \
        if (vd_tried != VDIFF_OK)                                                                  \
            return vd_tried;                                                                       \
    } while (0)

#endif
