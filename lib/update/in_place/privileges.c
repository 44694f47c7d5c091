#include "update/in_place/privileges.h"

#include "os/inode.h"
#include "os/space.h"
#include "os/sync.h"

#define CAPABILITIES "security.capability"
#define SETID_BITS ((mode_t)(S_ISUID | S_ISGID))
#define MODE_BITS ((mode_t)07777)

static bool has_any(const vd_privileges *privileges)
{
    return privileges->mode != 0 || privileges->capabilities_size > 0;
}

static int set_capabilities(int fd, const vd_privileges *privileges)
{
    if (privileges->capabilities_size == 0)
        return 0;
    return vd_inode_set_xattr(fd, CAPABILITIES, privileges->capabilities,
                              privileges->capabilities_size);
}

/* Setting them to what they are shows whether they can be set. */
static int try_setting(int fd, const struct stat *info, const vd_privileges *privileges)
{
    if ((privileges->mode & S_ISGID) != 0 && !vd_may_set_group_bit(info->st_gid))
        return EPERM;
    const int error = privileges->mode != 0 ? vd_inode_set_mode(fd, info->st_mode & MODE_BITS) : 0;
    return error != 0 ? error : set_capabilities(fd, privileges);
}

vdiff_status vd_privileges_read(vdiff_context *context, int fd, vd_privileges *privileges)
{
    struct stat info;
    size_t size = 0;
    *privileges = (vd_privileges){0};
    if (fd < 0)
        return VDIFF_OK;
    int error = vd_file_stat(fd, &info);
    if (error == 0)
        error = vd_inode_get_xattr(fd, CAPABILITIES, privileges->capabilities,
                                   sizeof privileges->capabilities, &size);
    if (error != 0 && error != ENODATA && error != ENOTSUP)
        return vd_fail_errno(context, VDIFF_SUBJECT_OLD, "read its attributes", error);
    privileges->capabilities_size = error == 0 ? (uint32_t)size : 0;
    privileges->mode = info.st_mode & SETID_BITS;
    if (!has_any(privileges))
        return VDIFF_OK;
    privileges->user = info.st_uid;
    privileges->group = info.st_gid;
    error = try_setting(fd, &info, privileges);
    if (error != 0)
        return vd_fail(context, VDIFF_ERROR_SYSTEM, VDIFF_SUBJECT_OLD,
                       "writing would clear its setuid or setgid bit or its capabilities, and they "
                       "cannot be set again (%s); update it as root",
                       vd_describe_errno(error).text);
    return VDIFF_OK;
}

static vdiff_status sync_after(vdiff_context *context, int fd, const char *action, int error)
{
    if (error == 0)
        error = vd_sync(fd);
    return error == 0 ? VDIFF_OK : vd_fail_errno(context, VDIFF_SUBJECT_OLD, action, error);
}

vdiff_status vd_privileges_take_off(vdiff_context *context, int fd, const vd_privileges *privileges)
{
    struct stat info;
    if (fd < 0 || !has_any(privileges))
        return VDIFF_OK;
    int error = vd_file_stat(fd, &info);
    if (error == 0 && (info.st_mode & SETID_BITS) != 0)
        error = vd_inode_set_mode(fd, info.st_mode & MODE_BITS & ~SETID_BITS);
    if (error == 0 && privileges->capabilities_size > 0)
        error = vd_inode_remove_xattr(fd, CAPABILITIES);
    return sync_after(context, fd, "take off its privileges", error == ENODATA ? 0 : error);
}

vdiff_status vd_privileges_put_back(vdiff_context *context, int fd, const vd_privileges *privileges)
{
    struct stat info;
    if (fd < 0 || !has_any(privileges))
        return VDIFF_OK;
    int error = vd_file_stat(fd, &info);
    if (error == 0 && (info.st_uid != privileges->user || info.st_gid != privileges->group)) {
        vd_notice(context, VDIFF_WARNING, VDIFF_SUBJECT_OLD, VDIFF_REMEDY_NONE,
                  "its owner or group changed during the update, so its setuid and setgid bits and "
                  "its capabilities were not put back");
        return VDIFF_OK;
    }
    if (error == 0 && privileges->mode != 0)
        error = vd_inode_set_mode(fd, (info.st_mode & MODE_BITS) | (privileges->mode & SETID_BITS));
    if (error == 0)
        error = set_capabilities(fd, privileges);
    return sync_after(context, fd, "put back its privileges", error);
}
