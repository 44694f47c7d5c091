#include "os/mounts.h"

#if defined(__linux__) && !defined(VD_POSIX_ONLY)

#include "os/place.h"

#include <linux/magic.h>
#include <stdio.h>
#include <sys/vfs.h>

/* Room for two paths of the greatest length, with escapes. The rest of a line finds nothing. */
#define LONGEST_LINE (16 * VD_KIB)

/* The fifth field of a line of mountinfo, where a space is written \040. Uses up the line. */
static const char *mount_point_in(char *line)
{
    for (unsigned field = 1; field < 5 && line != NULL; field++)
        line = strchr(line + 1, ' ');
    if (line == NULL)
        return "";
    char *out = ++line;
    for (const char *in = line; *in != ' ' && *in != '\0'; out++) {
        const bool is_escape = in[0] == '\\' && strspn(in + 1, "01234567") >= 3;
        *out = (char)(is_escape ? (in[1] & 7) << 6 | (in[2] & 7) << 3 | (in[3] & 7) : in[0]);
        in += is_escape ? 4 : 1;
    }
    *out = '\0';
    return line;
}

bool vd_find_mount_below(const char *folder, char *path, size_t capacity)
{
    char line[LONGEST_LINE];
    const size_t size = strlen(folder);
    bool found = false;
    FILE *const table = fopen("/proc/self/mountinfo", "re");
    if (table == NULL)
        return false;
    while (!found && fgets(line, sizeof line, table) != NULL) {
        const char *const point = mount_point_in(line);
        /* A later mount further up can hide one, and with it the path. */
        found = strncmp(point, folder, size) == 0 && point[size] == '/' &&
                vd_place_exists((vd_place){AT_FDCWD, point});
        if (found)
            (void)snprintf(path, capacity, "%s", point + size + 1);
    }
    (void)fclose(table);
    return found;
}

bool vd_is_on_overlay(int fd)
{
    struct statfs info;
    return fstatfs(fd, &info) == 0 && info.f_type == OVERLAYFS_SUPER_MAGIC;
}

#else

bool vd_find_mount_below(const char *folder, char *path, size_t capacity)
{
    (void)folder;
    if (capacity > 0)
        path[0] = '\0';
    return false;
}

bool vd_is_on_overlay(int fd)
{
    (void)fd;
    return false;
}

#endif
