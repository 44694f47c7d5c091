/* The limits of this process's control groups, version 1 or 2. */
#ifndef VD_OS_CGROUP_H
#define VD_OS_CGROUP_H

#include "base/bytes.h"

typedef enum vd_cgroup_limit {
    VD_CGROUP_MEMORY_MAX,  /* bytes; over it the process is killed */
    VD_CGROUP_MEMORY_HIGH, /* bytes; over it the process crawls */
    VD_CGROUP_CORES        /* the quota of processor time, rounded up to whole cores */
} vd_cgroup_limit;

/* The lowest such limit on the group and its ancestors, or UINT64_MAX. /proc and /sys are looked
 * for in the folder `root`, which is "" but in tests. */
uint64_t vd_cgroup_read(const char *root, vd_cgroup_limit limit);

#endif
