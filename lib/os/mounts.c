#include "os/mounts.h"

#if defined(__linux__) && !defined(VD_POSIX_ONLY)

#include "os/place.h"

#include <linux/magic.h>
#include <stdio.h>
#include <sys/vfs.h>

/* Room for two paths of the greatest length, with escapes. The rest of a line finds nothing. */
#define LONGEST_LINE (16 * VD_KIB)

/* The third to fifth fields of a line of mountinfo. */
typedef struct mount_entry {
    char line[LONGEST_LINE];
    const char *device;
    const char *root; /* the folder of the file system that is mounted */
    const char *point;
} mount_entry;

/* Ends the next field with a NUL, and decodes it: a space is written \040. */
static const char *take_field(char **rest)
{
    char *const field = *rest;
    char *out = field;
    char *in = field;
    while (*in != ' ' && *in != '\0') {
        const bool is_escape = in[0] == '\\' && strspn(in + 1, "01234567") >= 3;
        *out++ = (char)(is_escape ? (in[1] & 7) << 6 | (in[2] & 7) << 3 | (in[3] & 7) : in[0]);
        in += is_escape ? 4 : 1;
    }
    *rest = in + (*in != '\0');
    *out = '\0';
    return field;
}

static bool read_entry(FILE *table, mount_entry *entry)
{
    char *rest = entry->line;
    if (fgets(entry->line, sizeof entry->line, table) == NULL)
        return false;
    for (unsigned field = 1; field <= 3; field++)
        entry->device = take_field(&rest);
    entry->root = take_field(&rest);
    entry->point = take_field(&rest);
    return true;
}

/* What follows `top` in a path that is at or below it: nothing, or a slash and more. Else NULL. */
static const char *after(const char *top, const char *path)
{
    const size_t size = strcmp(top, "/") == 0 ? 0 : strlen(top);
    return top[0] == '/' && strncmp(path, top, size) == 0 &&
                   (path[size] == '/' || path[size] == '\0')
               ? path + size
               : NULL;
}

/* Where a folder is within its file system. */
typedef struct location {
    char device[32];
    char path[LONGEST_LINE / 2];
    size_t point_size;
} location;

static vd_mount_tie find_in(FILE *table, const char *folder, char *path, size_t capacity)
{
    mount_entry entry;
    location own = {"", "", 0};
    struct stat info;
    while (read_entry(table, &entry)) {
        const char *rest = after(folder, entry.point);
        /* A later mount further up can hide one, and with it the path. */
        if (rest != NULL && rest[0] != '\0' && vd_place_exists((vd_place){AT_FDCWD, entry.point})) {
            (void)snprintf(path, capacity, "%s", rest + 1);
            return VD_MOUNTED_ON;
        }
        if ((rest = after(entry.point, folder)) != NULL && strlen(entry.point) >= own.point_size) {
            own.point_size = strlen(entry.point);
            (void)snprintf(own.device, sizeof own.device, "%s", entry.device);
            (void)snprintf(own.path, sizeof own.path, "%s%s",
                           strcmp(entry.root, "/") == 0 ? "" : entry.root, rest);
        }
    }
    if (fseek(table, 0, SEEK_SET) != 0)
        return VD_NO_MOUNT;
    while (read_entry(table, &entry)) {
        const char *const rest = after(own.path, entry.root);
        if (rest != NULL && strcmp(entry.device, own.device) == 0 &&
            strstr(rest, "//deleted") == NULL &&
            vd_place_stat((vd_place){AT_FDCWD, entry.point}, &info) == 0 && S_ISDIR(info.st_mode)) {
            (void)snprintf(path, capacity, "%s", rest + (rest[0] != '\0'));
            return VD_MOUNTED_FROM;
        }
    }
    return VD_NO_MOUNT;
}

vd_mount_tie vd_find_mount_within(const char *folder, char *path, size_t capacity)
{
    FILE *const table = fopen("/proc/self/mountinfo", "re");
    if (table == NULL)
        return VD_NO_MOUNT;
    const vd_mount_tie tie = find_in(table, folder, path, capacity);
    (void)fclose(table);
    return tie;
}

bool vd_is_on_overlay(int fd)
{
    struct statfs info;
    return fstatfs(fd, &info) == 0 && info.f_type == OVERLAYFS_SUPER_MAGIC;
}

#else

vd_mount_tie vd_find_mount_within(const char *folder, char *path, size_t capacity)
{
    (void)folder;
    if (capacity > 0)
        path[0] = '\0';
    return VD_NO_MOUNT;
}

bool vd_is_on_overlay(int fd)
{
    (void)fd;
    return false;
}

#endif
