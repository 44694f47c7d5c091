#include "os/cgroup.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define LONGEST_PATH 4096

/* Where each limit is. Version 1 has a hierarchy for each controller, and nothing like memory.high.
 */
static const struct {
    const char *controller;
    const char *version1_file;
    const char *version2_file;
} places[] = {
    [VD_CGROUP_MEMORY_MAX] = {"memory", "memory.limit_in_bytes", "memory.max"},
    [VD_CGROUP_MEMORY_HIGH] = {NULL, NULL, "memory.high"},
    [VD_CGROUP_CORES] = {"cpu", "cpu.cfs_quota_us", "cpu.max"},
};

static bool read_text(const char *folder, const char *file, char *text, size_t capacity)
{
    char path[LONGEST_PATH];
    if (snprintf(path, sizeof path, "%s/%s", folder, file) >= (int)sizeof path)
        return false;
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    const ssize_t size = read(fd, text, capacity - 1);
    close(fd);
    text[size > 0 ? size : 0] = '\0';
    return size > 0;
}

/* No limit is written "max" or "-1". */
static uint64_t limit_in(const char *folder, const char *file, vd_cgroup_limit limit)
{
    char text[64];
    char *rest;
    if (!read_text(folder, file, text, sizeof text) || text[0] < '0' || text[0] > '9')
        return UINT64_MAX;
    const uint64_t number = strtoull(text, &rest, 10);
    if (limit != VD_CGROUP_CORES)
        return number;
    /* A quota is for a period, which follows it in version 2 and has its own file in version 1. */
    uint64_t period = strtoull(rest, NULL, 10);
    if (period == 0 && read_text(folder, "cpu.cfs_period_us", text, sizeof text))
        period = strtoull(text, NULL, 10);
    return period == 0 ? UINT64_MAX : vd_saturating_sub(number, 1) / period + 1;
}

/* A limit on any ancestor binds too, so this walks from `group` up to the root. */
static uint64_t lowest_above(const char *root, const char *hierarchy, char *group, const char *file,
                             vd_cgroup_limit limit)
{
    uint64_t lowest = UINT64_MAX;
    if (strcmp(group, "/") == 0)
        group[0] = '\0';
    for (;;) {
        char folder[LONGEST_PATH];
        if (snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, hierarchy, group) <
            (int)sizeof folder)
            lowest = vd_min64(lowest, limit_in(folder, file, limit));
        char *const slash = strrchr(group, '/');
        if (slash == NULL)
            return lowest;
        *slash = '\0';
    }
}

static bool lists(char *controllers, const char *wanted)
{
    char *rest = NULL;
    for (const char *name = strtok_r(controllers, ",", &rest); name != NULL && wanted != NULL;
         name = strtok_r(NULL, ",", &rest)) {
        if (strcmp(name, wanted) == 0)
            return true;
    }
    return false;
}

/* Each line of /proc/self/cgroup is NUMBER:CONTROLLERS:GROUP, with no controllers in version 2. */
uint64_t vd_cgroup_read(const char *root, vd_cgroup_limit limit)
{
    char text[4096];
    uint64_t lowest = UINT64_MAX;
    if (!read_text(root, "proc/self/cgroup", text, sizeof text))
        return lowest;
    char *rest = NULL;
    for (char *line = strtok_r(text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        char *const first = strchr(line, ':');
        char *const second = first != NULL ? strchr(first + 1, ':') : NULL;
        if (second == NULL)
            continue;
        *second = '\0';
        if (second == first + 1)
            lowest = vd_min64(
                lowest, lowest_above(root, "", second + 1, places[limit].version2_file, limit));
        else if (lists(first + 1, places[limit].controller))
            lowest = vd_min64(lowest, lowest_above(root, places[limit].controller, second + 1,
                                                   places[limit].version1_file, limit));
    }
    return lowest;
}
