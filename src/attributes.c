#include "attributes.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

exit_code copy_owner(const source *old_version, int fd)
{
    const struct stat *const wanted = &old_version->info;
    struct stat info;
    if (fstat(fd, &info) == 0 && info.st_uid == wanted->st_uid && info.st_gid == wanted->st_gid)
        return CODE_DONE;
    if (fchown(fd, wanted->st_uid, wanted->st_gid) == 0)
        return CODE_DONE;
    return FAIL(CODE_SYSTEM, old_version->name,
                "cannot keep its owner and group: %s; run as root, or write to a new name",
                strerror(errno));
}

#if defined(HAVE_FLISTXATTR) && defined(HAVE_SYS_XATTR_H) && defined(__linux__) &&                 \
    !defined(VD_POSIX_ONLY)

#include <sys/xattr.h>

/* The most that Linux allows for a list of names, and for a value. */
#define ATTRIBUTE_ROOM 65536

void copy_extended_attributes(const source *old_version, int fd)
{
    static char names[ATTRIBUTE_ROOM];
    static char value[ATTRIBUTE_ROOM];
    const ssize_t length = flistxattr(old_version->fd, names, sizeof names);
    for (const char *name = names; name - names < length; name += strlen(name) + 1) {
        /* These two are signatures of the old contents. */
        if (strcmp(name, "security.ima") == 0 || strcmp(name, "security.evm") == 0)
            continue;
        const ssize_t size = fgetxattr(old_version->fd, name, value, sizeof value);
        if (size < 0 || fsetxattr(fd, name, value, (size_t)size, 0) != 0)
            notice(old_version->name, "cannot keep its attribute %s: %s", name, strerror(errno));
    }
}

#else

void copy_extended_attributes(const source *old_version, int fd)
{
    (void)old_version;
    (void)fd;
}

#endif

exit_code copy_permissions(const source *old_version, int fd, const char *name)
{
    mode_t mode = old_version->info.st_mode & 07777;
    struct stat info;
    if (fstat(fd, &info) != 0)
        return FAIL_ERRNO(name, "set its permissions", errno);
    if (info.st_uid != old_version->info.st_uid)
        mode &= (mode_t) ~(S_ISUID | S_ISGID);
    if (info.st_gid != old_version->info.st_gid)
        mode &= (mode_t)~S_ISGID;
    if (fchmod(fd, mode) == 0)
        return CODE_DONE;
    if (errno != EPERM && errno != ENOTSUP)
        return FAIL_ERRNO(name, "set its permissions", errno);
    notice(name, "its file system does not take the permissions %04o", (unsigned)mode);
    return CODE_DONE;
}
