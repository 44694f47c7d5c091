/* To find overlaps, each file is followed down through all that it lies on, noting the range of
 * bytes that it takes in each layer. A partition of a loop device gives:
 *
 *     the partition      all of it
 *     the loop device    1 MiB to 5 MiB         exact
 *     the backing file   the same, plus offset  exact
 *     that file's disk   somewhere              not exact
 *
 * Two files overlap if their ranges meet in some layer where at least one is exact. If neither is,
 * a file system or volume manager has dealt out that layer, and keeps them apart. */
#include "os/device.h"

#include "base/bytes.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef __linux__
#include <linux/loop.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#endif

#define MOST_LAYERS 64
#define SECTOR_SIZE 512
#define MTD_MAJOR 90

typedef struct layer {
    bool is_device;
    dev_t device; /* itself, or the one that holds the file */
    ino_t inode;
    uint64_t start;
    uint64_t end;
    bool exact;
} layer;

typedef struct stack {
    layer layers[MOST_LAYERS];
    size_t count;
} stack;

static layer all_of(const struct stat *info)
{
    if (S_ISBLK(info->st_mode))
        return (layer){true, info->st_rdev, 0, 0, UINT64_MAX, true};
    return (layer){false, info->st_dev, info->st_ino, 0, UINT64_MAX, true};
}

static bool layers_meet(const layer *a, const layer *b)
{
    return a->is_device == b->is_device && a->device == b->device && a->inode == b->inode &&
           (a->exact || b->exact) && a->start < b->end && b->start < a->end;
}

#ifdef __linux__

static void push(stack *found, layer next)
{
    if (found->count < MOST_LAYERS)
        found->layers[found->count++] = next;
}

static layer somewhere_on(dev_t device)
{
    return (layer){true, device, 0, 0, UINT64_MAX, false};
}

/* `upper`, as it lies in `lower` if its layer takes `size` bytes from `offset` there. */
static layer lying_in(layer lower, const layer *upper, uint64_t offset, uint64_t size)
{
    lower.start = offset + vd_min64(upper->start, size);
    lower.end = offset + vd_min64(upper->end, size);
    lower.exact = upper->exact;
    return lower;
}

typedef struct sysfs_text {
    char text[PATH_MAX];
} sysfs_text;

static sysfs_text sysfs_path(const char *kind, dev_t device, const char *name)
{
    sysfs_text path;
    (void)snprintf(path.text, sizeof path.text, "/sys/dev/%s/%u:%u/%s", kind, major(device),
                   minor(device), name);
    return path;
}

/* Gives "" if there is no such file. */
static sysfs_text read_text(const char *path)
{
    sysfs_text value = {""};
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return value;
    const ssize_t size = read(fd, value.text, sizeof value.text);
    value.text[size > 0 ? size - 1 : 0] = '\0';
    close(fd);
    return value;
}

static sysfs_text attribute(dev_t device, const char *name)
{
    return read_text(sysfs_path("block", device, name).text);
}

static uint64_t number(dev_t device, const char *name)
{
    return strtoull(attribute(device, name).text, NULL, 10);
}

static dev_t device_in(dev_t device, const char *name)
{
    const sysfs_text value = attribute(device, name);
    char *rest;
    const unsigned long high = strtoul(value.text, &rest, 10);
    return makedev((unsigned)high, *rest == ':' ? (unsigned)strtoul(rest + 1, NULL, 10) : 0);
}

static void push_members(stack *found, dev_t device)
{
    DIR *const members = opendir(sysfs_path("block", device, "slaves").text);
    if (members == NULL)
        return;
    for (const struct dirent *entry; (entry = readdir(members)) != NULL;) {
        char name[NAME_MAX + sizeof "slaves//dev"];
        (void)snprintf(name, sizeof name, "slaves/%s/dev", entry->d_name);
        if (entry->d_name[0] != '.')
            push(found, somewhere_on(device_in(device, name)));
    }
    closedir(members);
}

/* The driver is asked first, since the file may have lost its name, or have none in this mount
 * namespace. */
static bool find_backing_file(dev_t device, layer *backing)
{
    char path[sizeof "/dev/" + NAME_MAX];
    struct loop_info64 status;
    struct stat info;
    const sysfs_text name = attribute(device, "loop/backing_file");
    if (name.text[0] == '\0')
        return false;
    const sysfs_text event = attribute(device, "uevent");
    const char *const key = strstr(event.text, "DEVNAME=");
    const char *const node = key != NULL ? strchr(key, '=') + 1 : "";
    (void)snprintf(path, sizeof path, "/dev/%.*s", (int)strcspn(node, "\n"), node);
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    const bool is_told = fd >= 0 && fstat(fd, &info) == 0 && info.st_rdev == device &&
                         ioctl(fd, LOOP_GET_STATUS64, &status) == 0;
    if (fd >= 0)
        close(fd);
    if (is_told)
        info = (struct stat){.st_mode = status.lo_rdevice != 0 ? S_IFBLK : S_IFREG,
                             .st_dev = status.lo_device,
                             .st_rdev = status.lo_rdevice,
                             .st_ino = status.lo_inode};
    else if (stat(name.text, &info) != 0)
        return false;
    *backing = all_of(&info);
    return true;
}

static void push_what_is_under(stack *found, layer upper)
{
    const dev_t device = upper.device;
    layer backing;
    if (!upper.is_device) {
        push(found, somewhere_on(device));
        return;
    }
    const uint64_t size = number(device, "size") * SECTOR_SIZE;
    if (number(device, "partition") > 0)
        push(found, lying_in(somewhere_on(device_in(device, "../dev")), &upper,
                             number(device, "start") * SECTOR_SIZE, size));
    else if (find_backing_file(device, &backing))
        push(found, lying_in(backing, &upper, number(device, "loop/offset"), size));
    else
        push_members(found, device);
}

static bool is_behind(const char *loop, const struct stat *info)
{
    char path[sizeof "/sys/block//loop/backing_file" + NAME_MAX];
    struct stat backing;
    (void)snprintf(path, sizeof path, "/sys/block/%s/loop/backing_file", loop);
    if (stat(read_text(path).text, &backing) != 0)
        return false;
    const layer ours = all_of(info);
    const layer theirs = all_of(&backing);
    return layers_meet(&ours, &theirs);
}

bool vd_find_loop_device(const struct stat *info, char *name, size_t capacity)
{
    DIR *const devices = opendir("/sys/block");
    bool found = false;
    if (devices == NULL)
        return false;
    for (const struct dirent *entry; !found && (entry = readdir(devices)) != NULL;)
        found = is_behind(entry->d_name, info) && snprintf(name, capacity, "%s", entry->d_name) > 0;
    closedir(devices);
    return found;
}

bool vd_is_raw_flash(const struct stat *info)
{
    char target[PATH_MAX] = "";
    if (!S_ISCHR(info->st_mode))
        return false;
    /* UBI has no fixed number. */
    const ssize_t size =
        readlink(sysfs_path("char", info->st_rdev, "subsystem").text, target, sizeof target - 1);
    return major(info->st_rdev) == MTD_MAJOR ||
           (size >= 4 && strcmp(target + size - 4, "/ubi") == 0);
}

#else

static void push_what_is_under(stack *found, layer upper)
{
    (void)found;
    (void)upper;
}

bool vd_find_loop_device(const struct stat *info, char *name, size_t capacity)
{
    (void)info;
    if (capacity > 0)
        name[0] = '\0';
    return false;
}

bool vd_is_raw_flash(const struct stat *info)
{
    (void)info;
    return false;
}

#endif

static void follow_down(const struct stat *info, bool deep, stack *found)
{
    found->layers[0] = all_of(info);
    found->count = 1;
    for (size_t i = 0; deep && i < found->count; i++)
        push_what_is_under(found, found->layers[i]);
}

bool vd_storage_overlaps(const struct stat *first, const struct stat *second)
{
    /* A terminal or a socket is read and written at once without harm. */
    if (S_ISCHR(first->st_mode) || S_ISSOCK(first->st_mode))
        return false;
    /* Two files of one file system are apart whatever it lies on. */
    const bool deep =
        S_ISBLK(first->st_mode) || S_ISBLK(second->st_mode) || first->st_dev != second->st_dev;
    stack ours;
    stack theirs;
    follow_down(first, deep, &ours);
    follow_down(second, deep, &theirs);
    for (size_t i = 0; i < ours.count; i++)
        for (size_t j = 0; j < theirs.count; j++)
            if (layers_meet(&ours.layers[i], &theirs.layers[j]))
                return true;
    return false;
}

bool vd_is_device_folder(const char *folder)
{
    struct stat info;
    struct stat devices;
    struct stat root;
    char real[PATH_MAX];
    if (stat(folder, &info) != 0 || stat("/dev", &devices) != 0 || info.st_dev != devices.st_dev)
        return false;
    if (stat("/", &root) == 0 && root.st_dev != devices.st_dev)
        return true;
    /* /dev is a plain folder here, as in a chroot. */
    return realpath(folder, real) != NULL &&
           (strcmp(real, "/dev") == 0 || strncmp(real, "/dev/", sizeof "/dev") == 0);
}
