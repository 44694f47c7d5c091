/* Large allocations, and how much memory the system allows. */
#ifndef VD_OS_MEMORY_H
#define VD_OS_MEMORY_H

#include "base/bytes.h"
#include "base/status.h"

/* A table or window, in huge pages where there are any: faulting in small pages one by one can
 * cost more than the work done in them. Starts zeroed. */
typedef struct vd_region {
    uint8_t *bytes;
    size_t size;
} vd_region;

/* Makes the region at least `size` bytes. If it has to grow, its contents become zeros. */
vdiff_status vd_region_reserve(vd_region *region, size_t size);
void vd_region_free(vd_region *region);

/* The lowest of the control group's, the address-space and the data limits, or UINT64_MAX. */
uint64_t vd_memory_allowed(void);
/* The same, or less if the control group would slow the process down before that. */
uint64_t vd_memory_advised(void);

#endif
