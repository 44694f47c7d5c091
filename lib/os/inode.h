/* The attributes of an open file or folder. All return 0 or an errno value: ENOTSUP where the
 * system or the file system has no such attribute. */
#ifndef VD_OS_INODE_H
#define VD_OS_INODE_H

#include "os/place.h"

#define VD_SAME_USER ((uid_t)-1)
#define VD_SAME_GROUP ((gid_t)-1)

/* The user whose permissions this process has. */
uid_t vd_current_user(void);

int vd_inode_set_mode(int fd, mode_t mode);
int vd_inode_set_owner(int fd, uid_t user, gid_t group);
int vd_inode_set_time(int fd, struct timespec modified);

/* The most that Linux allows for a list of names, and for a value. */
#define VD_XATTR_ROOM 65536

/* The names have a NUL after each. With no capacity, these two store only the size. */
int vd_inode_list_xattrs(int fd, char *names, size_t capacity, size_t *size);
int vd_inode_get_xattr(int fd, const char *name, void *value, size_t capacity, size_t *size);
int vd_inode_set_xattr(int fd, const char *name, const void *value, size_t size);
int vd_inode_remove_xattr(int fd, const char *name);

/* What chattr sets. Comparable with memcmp(). */
typedef struct vd_inode_flags {
    uint32_t layout;  /* flags on how contents are stored or handed down; set them while empty */
    uint32_t other;   /* the other flags that a new inode can be given */
    uint32_t project; /* for quotas */
    uint32_t has_verity;
} vd_inode_flags;

/* Stores zeros where there are no flags. */
void vd_inode_get_flags(int fd, vd_inode_flags *flags);
/* These make no call that changes nothing. The first also sets the project. */
int vd_inode_set_layout_flags(int fd, const vd_inode_flags *flags);
int vd_inode_set_other_flags(int fd, const vd_inode_flags *flags);

/* A folder's encryption policy. Comparable with memcmp(). */
typedef struct vd_encryption {
    uint32_t size; /* 0 if it is not encrypted */
    uint8_t policy[60];
} vd_encryption;

int vd_inode_get_encryption(int fd, vd_encryption *encryption);
/* The folder must be empty. */
int vd_inode_set_encryption(int fd, const vd_encryption *encryption);

#endif
