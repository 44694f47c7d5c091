#include "os/inode.h"

#include <stdio.h>
#include <unistd.h>

#if defined(__linux__) && defined(HAVE_FLISTXATTR) && defined(HAVE_SYS_XATTR_H) &&                 \
    !defined(VD_POSIX_ONLY)
#define LINUX_CALLS
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/xattr.h>
#endif

static int result_of(ssize_t returned)
{
    if (returned >= 0)
        return 0;
    return errno == ENOSYS || errno == ENOTTY ? ENOTSUP : errno;
}

uid_t vd_current_user(void)
{
    return geteuid();
}

int vd_inode_set_mode(int fd, mode_t mode)
{
    return result_of(fchmod(fd, mode));
}

int vd_inode_set_owner(int fd, uid_t user, gid_t group)
{
    return result_of(fchown(fd, user, group));
}

int vd_inode_set_time(int fd, struct timespec modified)
{
    const struct timespec times[2] = {{.tv_nsec = UTIME_OMIT}, modified};
    return result_of(futimens(fd, times));
}

#ifdef LINUX_CALLS

/* The descriptor of a symlink serves these calls only through its name in /proc. */
typedef struct proc_name {
    char text[32];
} proc_name;

static proc_name name_of(int fd)
{
    proc_name name;
    (void)snprintf(name.text, sizeof name.text, "/proc/self/fd/%d", fd);
    return name;
}

int vd_inode_list_xattrs(int fd, char *names, size_t capacity, size_t *size)
{
    ssize_t got = flistxattr(fd, names, capacity);
    if (got < 0 && errno == EBADF && (got = listxattr(name_of(fd).text, names, capacity)) < 0 &&
        errno == ENOENT)
        errno = ENOTSUP;
    *size = got < 0 ? 0 : (size_t)got;
    return result_of(got);
}

int vd_inode_get_xattr(int fd, const char *name, void *value, size_t capacity, size_t *size)
{
    ssize_t got = fgetxattr(fd, name, value, capacity);
    if (got < 0 && errno == EBADF)
        got = getxattr(name_of(fd).text, name, value, capacity);
    *size = got < 0 ? 0 : (size_t)got;
    return result_of(got);
}

int vd_inode_set_xattr(int fd, const char *name, const void *value, size_t size)
{
    const int error = result_of(fsetxattr(fd, name, value, size, 0));
    return error == EBADF ? result_of(setxattr(name_of(fd).text, name, value, size, 0)) : error;
}

int vd_inode_remove_xattr(int fd, const char *name)
{
    const int error = result_of(fremovexattr(fd, name));
    return error == EBADF ? result_of(removexattr(name_of(fd).text, name)) : error;
}

/* Older kernel headers lack these. */
#define VERITY_FLAG 0x00100000U
#define DAX_FLAG 0x02000000U
#define CASEFOLD_FLAG 0x40000000U

#define LAYOUT_FLAGS                                                                               \
    (FS_COMPR_FL | FS_NOCOMP_FL | FS_NOCOW_FL | FS_PROJINHERIT_FL | DAX_FLAG | CASEFOLD_FLAG)
#define OTHER_FLAGS                                                                                \
    (FS_SECRM_FL | FS_UNRM_FL | FS_SYNC_FL | FS_NODUMP_FL | FS_NOATIME_FL | FS_JOURNAL_DATA_FL |   \
     FS_NOTAIL_FL | FS_DIRSYNC_FL | FS_TOPDIR_FL)

/* The request is declared with a long, which FUSE fills, though the kernel uses an int. */
typedef union flag_word {
    unsigned bits;
    long room;
} flag_word;

static unsigned all_flags(int fd)
{
    flag_word word = {.room = 0};
    return ioctl(fd, FS_IOC_GETFLAGS, &word) == 0 ? word.bits : 0;
}

void vd_inode_get_flags(int fd, vd_inode_flags *flags)
{
    const unsigned bits = all_flags(fd);
    struct fsxattr extra = {0};
    *flags = (vd_inode_flags){.layout = bits & LAYOUT_FLAGS,
                              .other = bits & OTHER_FLAGS,
                              .project =
                                  ioctl(fd, FS_IOC_FSGETXATTR, &extra) == 0 ? extra.fsx_projid : 0,
                              .has_verity = (bits & VERITY_FLAG) != 0};
}

static int set_flags(int fd, unsigned mask, unsigned wanted)
{
    const unsigned bits = all_flags(fd);
    flag_word word = {.room = 0};
    word.bits = (bits & ~mask) | wanted;
    return word.bits == bits ? 0 : result_of(ioctl(fd, FS_IOC_SETFLAGS, &word));
}

int vd_inode_set_layout_flags(int fd, const vd_inode_flags *flags)
{
    struct fsxattr extra = {0};
    if (ioctl(fd, FS_IOC_FSGETXATTR, &extra) == 0 && extra.fsx_projid != flags->project) {
        extra.fsx_projid = flags->project;
        if (ioctl(fd, FS_IOC_FSSETXATTR, &extra) != 0)
            return errno;
    }
    return set_flags(fd, LAYOUT_FLAGS, flags->layout);
}

int vd_inode_set_other_flags(int fd, const vd_inode_flags *flags)
{
    return set_flags(fd, OTHER_FLAGS, flags->other);
}

int vd_inode_get_encryption(int fd, vd_encryption *encryption)
{
    *encryption = (vd_encryption){0};
    if ((all_flags(fd) & FS_ENCRYPT_FL) == 0)
        return 0;
#ifdef FS_IOC_GET_ENCRYPTION_POLICY_EX
    struct fscrypt_get_policy_ex_arg answer = {.policy_size = sizeof answer.policy};
    _Static_assert(sizeof answer.policy <= sizeof encryption->policy, "a policy must fit");
    if (ioctl(fd, FS_IOC_GET_ENCRYPTION_POLICY_EX, &answer) != 0)
        return errno;
    encryption->size = (uint32_t)answer.policy_size;
    memcpy(encryption->policy, &answer.policy, encryption->size);
    return 0;
#else
    return ENOTSUP;
#endif
}

int vd_inode_set_encryption(int fd, const vd_encryption *encryption)
{
    return result_of(ioctl(fd, FS_IOC_SET_ENCRYPTION_POLICY, encryption->policy));
}

#else

/* NOLINTNEXTLINE(readability-non-const-parameter) */
int vd_inode_list_xattrs(int fd, char *names, size_t capacity, size_t *size)
{
    return vd_inode_get_xattr(fd, "", names, capacity, size);
}

int vd_inode_get_xattr(int fd, const char *name, void *value, size_t capacity, size_t *size)
{
    *size = 0;
    return vd_inode_set_xattr(fd, name, value, capacity);
}

int vd_inode_set_xattr(int fd, const char *name, const void *value, size_t size)
{
    (void)value;
    (void)size;
    return vd_inode_remove_xattr(fd, name);
}

int vd_inode_remove_xattr(int fd, const char *name)
{
    (void)fd;
    (void)name;
    return ENOTSUP;
}

void vd_inode_get_flags(int fd, vd_inode_flags *flags)
{
    (void)fd;
    *flags = (vd_inode_flags){0};
}

int vd_inode_set_layout_flags(int fd, const vd_inode_flags *flags)
{
    (void)fd;
    return flags->layout != 0 || flags->project != 0 ? ENOTSUP : 0;
}

int vd_inode_set_other_flags(int fd, const vd_inode_flags *flags)
{
    (void)fd;
    return flags->other != 0 ? ENOTSUP : 0;
}

int vd_inode_get_encryption(int fd, vd_encryption *encryption)
{
    (void)fd;
    *encryption = (vd_encryption){0};
    return 0;
}

int vd_inode_set_encryption(int fd, const vd_encryption *encryption)
{
    (void)fd;
    (void)encryption;
    return ENOTSUP;
}

#endif
