/* The order matters. Giving a file away clears its setuid bits and capabilities, so those come
 * last. But a process that may give files away may still lack the right to change others' files
 * (CAP_FOWNER), so all else comes before that. The group is first, so that no other group ever
 * holds the group's permissions. */
#include "update/attributes.h"

#include <stdio.h>
#include <stdlib.h>

#define CAPABILITIES "security.capability"
#define SECURITY_LABEL "security.selinux"
#define PERMISSIONS 07777
#define SET_ID (S_ISUID | S_ISGID)
#define MOST_WARNINGS 100

static bool next_xattr(vd_cursor *cursor, vd_xattr_view *xattr)
{
    if (cursor->left == 0)
        return false;
    xattr->name = (const char *)cursor->bytes;
    (void)vd_cursor_take(cursor, strnlen(xattr->name, cursor->left) + 1);
    xattr->size = (size_t)vd_cursor_varint(cursor);
    xattr->value = vd_cursor_take(cursor, xattr->size);
    return !cursor->failed;
}

static vd_cursor xattrs_of(const vd_attributes *attributes)
{
    return vd_cursor_over(attributes->xattrs.bytes, attributes->xattrs.size);
}

static void append_xattr(vd_buffer *xattrs, vd_xattr_view xattr)
{
    vd_buffer_put(xattrs, xattr.name, strlen(xattr.name) + 1);
    vd_buffer_put_varint(xattrs, xattr.size);
    vd_buffer_put(xattrs, xattr.value, xattr.size);
}

bool vd_attributes_find(const vd_attributes *attributes, const char *name, vd_xattr_view *found)
{
    for (vd_cursor cursor = xattrs_of(attributes); next_xattr(&cursor, found);)
        if (strcmp(found->name, name) == 0)
            return true;
    return false;
}

void vd_attributes_put(vd_attributes *attributes, vd_xattr_view xattr)
{
    vd_buffer kept = {.failed = attributes->xattrs.failed};
    vd_xattr_view other;
    for (vd_cursor cursor = xattrs_of(attributes); next_xattr(&cursor, &other);)
        if (strcmp(other.name, xattr.name) != 0)
            append_xattr(&kept, other);
    if (xattr.value != NULL)
        append_xattr(&kept, xattr);
    vd_buffer_free(&attributes->xattrs);
    attributes->xattrs = kept;
}

/* These are signatures of the contents, and the kernel's to write. */
static bool is_signature(const char *name)
{
    return strcmp(name, "security.ima") == 0 || strcmp(name, "security.evm") == 0;
}

static int read_xattrs(vd_buffer *xattrs, int fd)
{
    size_t length;
    int error = vd_inode_list_xattrs(fd, NULL, 0, &length);
    if (error != 0 || length == 0)
        return error == ENOTSUP ? 0 : error;
    char *const names = malloc((size_t)2 * VD_XATTR_ROOM);
    if (names == NULL)
        return ENOMEM;
    uint8_t *const value = (uint8_t *)names + VD_XATTR_ROOM;
    error = vd_inode_list_xattrs(fd, names, VD_XATTR_ROOM, &length);
    for (size_t at = 0; error == 0 && at < length; at += strlen(names + at) + 1) {
        vd_xattr_view xattr = {.name = names + at, .value = value};
        if (is_signature(xattr.name))
            continue;
        error = vd_inode_get_xattr(fd, xattr.name, value, VD_XATTR_ROOM, &xattr.size);
        if (error == 0)
            append_xattr(xattrs, xattr);
        else if (error == ENODATA || error == ENOTSUP)
            error = 0;
    }
    free(names);
    return error == 0 && xattrs->failed ? ENOMEM : error;
}

int vd_attributes_read(vd_attributes *attributes, int fd)
{
    struct stat info;
    vd_attributes_free(attributes);
    int error = vd_file_stat(fd, &info);
    if (error != 0)
        return error;
    attributes->user = info.st_uid;
    attributes->group = info.st_gid;
    attributes->mode = info.st_mode;
    if (S_ISREG(info.st_mode) || S_ISDIR(info.st_mode))
        vd_inode_get_flags(fd, &attributes->flags);
    if (S_ISDIR(info.st_mode))
        error = vd_inode_get_encryption(fd, &attributes->encryption);
    return error != 0 ? error : read_xattrs(&attributes->xattrs, fd);
}

void vd_attributes_free(vd_attributes *attributes)
{
    vd_buffer_free(&attributes->xattrs);
    *attributes = (vd_attributes){0};
}

static bool has_xattr(const vd_attributes *attributes, vd_xattr_view xattr)
{
    vd_xattr_view found;
    return vd_attributes_find(attributes, xattr.name, &found) && found.size == xattr.size &&
           memcmp(found.value, xattr.value, xattr.size) == 0;
}

bool vd_attributes_equal(const vd_attributes *a, const vd_attributes *b)
{
    vd_xattr_view xattr;
    for (vd_cursor cursor = xattrs_of(a); next_xattr(&cursor, &xattr);)
        if (!has_xattr(b, xattr))
            return false;
    return a->xattrs.size == b->xattrs.size && a->user == b->user && a->group == b->group &&
           a->mode == b->mode && memcmp(&a->flags, &b->flags, sizeof a->flags) == 0;
}

typedef struct phrase {
    char text[800];
} phrase;

static phrase describe(const vd_recipient *recipient, const char *what, int error)
{
    phrase result;
    if (recipient->quoted_path == NULL)
        (void)snprintf(result.text, sizeof result.text, "cannot keep its %s: %s", what,
                       vd_describe_errno(error).text);
    else
        (void)snprintf(result.text, sizeof result.text, "cannot keep the %s of %s: %s", what,
                       recipient->quoted_path, vd_describe_errno(error).text);
    return result;
}

void vd_warn_not_kept(vd_recipient *recipient, const char *what, int error)
{
    if (error == 0 || recipient->warnings > MOST_WARNINGS)
        return;
    vd_notice(recipient->context, VDIFF_WARNING, recipient->subject, VDIFF_REMEDY_NONE, "%s",
              recipient->warnings++ < MOST_WARNINGS ? describe(recipient, what, error).text
                                                    : "more was not kept than is listed here");
}

static vdiff_status require(const vd_recipient *recipient, const char *what, int error)
{
    if (error == 0 || error == ENOMEM)
        return error == 0 ? VDIFF_OK : VDIFF_ERROR_MEMORY;
    return vd_fail(recipient->context, VDIFF_ERROR_SYSTEM, recipient->subject, "%s%s",
                   describe(recipient, what, error).text,
                   error == EPERM ? "; run as root, or write to a new name" : "");
}

/* A refusal by the system is a warning. A full or failing disk is an error, as for any write. */
static vdiff_status want(vd_recipient *recipient, const char *what, int error)
{
    if (error == ENOSPC || error == EDQUOT || error == EIO || error == ENOMEM)
        return require(recipient, what, error);
    vd_warn_not_kept(recipient, what, error);
    return VDIFF_OK;
}

vdiff_status vd_attributes_prepare(vd_recipient *recipient, const vd_attributes *attributes)
{
    const int fd = recipient->fd;
    if (attributes->encryption.size > 0)
        VD_TRY(
            require(recipient, "encryption", vd_inode_set_encryption(fd, &attributes->encryption)));
    return want(recipient, "flags or project", vd_inode_set_layout_flags(fd, &attributes->flags));
}

static bool is_acl(const char *name)
{
    return strncmp(name, "system.", 7) == 0 && strstr(name, "acl") != NULL;
}

static vdiff_status judge_xattr(vd_recipient *recipient, const char *name, int error)
{
    char what[300];
    if (is_acl(name))
        return require(recipient, "ACL", error);
    (void)snprintf(what, sizeof what, "attribute %s", name);
    return want(recipient, what, error);
}

vdiff_status vd_attributes_hand_down(vd_recipient *recipient, const vd_attributes *attributes)
{
    const int fd = recipient->fd;
    vd_xattr_view xattr;
    /* What fails here is tried again, and reported, with the rest. */
    (void)vd_inode_set_other_flags(fd, &attributes->flags);
    if (vd_attributes_find(attributes, SECURITY_LABEL, &xattr))
        (void)vd_inode_set_xattr(fd, xattr.name, xattr.value, xattr.size);
    if (vd_attributes_find(attributes, VD_DEFAULT_ACL, &xattr))
        return require(recipient, "ACL",
                       vd_inode_set_xattr(fd, xattr.name, xattr.value, xattr.size));
    if (vd_inode_get_xattr(fd, VD_DEFAULT_ACL, NULL, 0, &xattr.size) != 0)
        return VDIFF_OK;
    return require(recipient, "ACL", vd_inode_remove_xattr(fd, VD_DEFAULT_ACL));
}

static vdiff_status drop_inherited(vd_recipient *recipient, const vd_attributes *wanted,
                                   const vd_attributes *present)
{
    vd_xattr_view xattr;
    vd_xattr_view found;
    for (vd_cursor cursor = xattrs_of(present); next_xattr(&cursor, &xattr);) {
        if (vd_attributes_find(wanted, xattr.name, &found))
            continue;
        /* A security module does not let go of its label. */
        const int error = vd_inode_remove_xattr(recipient->fd, xattr.name);
        if (is_acl(xattr.name) && error != ENODATA)
            VD_TRY(require(recipient, "ACL", error));
    }
    return VDIFF_OK;
}

/* An ACL can take away the owner's right to set the others, so ACLs are a second round. */
static vdiff_status set_xattrs(vd_recipient *recipient, const vd_attributes *wanted,
                               const vd_attributes *present, bool acls)
{
    vd_xattr_view xattr;
    for (vd_cursor cursor = xattrs_of(wanted); next_xattr(&cursor, &xattr);)
        if (is_acl(xattr.name) == acls && strcmp(xattr.name, CAPABILITIES) != 0 &&
            !has_xattr(present, xattr))
            VD_TRY(judge_xattr(
                recipient, xattr.name,
                vd_inode_set_xattr(recipient->fd, xattr.name, xattr.value, xattr.size)));
    return VDIFF_OK;
}

static vdiff_status judge_owner(vd_recipient *recipient, const char *what, int error)
{
    if (recipient->owner_rule == VD_OWNER_REQUIRED)
        return require(recipient, "owner and group", error);
    if (recipient->owner_rule == VD_OWNER_OPTIONAL && error != EDQUOT && error != EIO)
        return VDIFF_OK;
    return want(recipient, what, error);
}

/* FAT and its like refuse a mode, or take it and show another. */
static vdiff_status set_mode(vd_recipient *recipient, mode_t mode)
{
    struct stat info;
    const int error = vd_inode_set_mode(recipient->fd, mode);
    if (error != EPERM && error != ENOTSUP)
        VD_TRY(require(recipient, "mode", error));
    VD_TRY(require(recipient, "mode", vd_file_stat(recipient->fd, &info)));
    if (((info.st_mode ^ mode) & PERMISSIONS & ~(mode_t)SET_ID) != 0 && !recipient->ignores_modes) {
        recipient->ignores_modes = true;
        vd_notice(recipient->context, VDIFF_WARNING, recipient->subject, VDIFF_REMEDY_NONE,
                  "its file system does not take the permissions %04o", (unsigned)mode);
    }
    return VDIFF_OK;
}

/* Restores what giving the file away has cleared, but never for another user or group. */
static vdiff_status set_privileges(vd_recipient *recipient, const vd_attributes *wanted)
{
    const int fd = recipient->fd;
    const mode_t bits = wanted->mode & SET_ID;
    vd_xattr_view xattr;
    struct stat info;
    if (bits != 0) {
        VD_TRY(require(recipient, "mode", vd_file_stat(fd, &info)));
        const mode_t allowed = (info.st_uid == wanted->user ? S_ISUID : 0) |
                               (info.st_gid == wanted->group ? S_ISGID : 0);
        if ((info.st_mode & SET_ID) != bits)
            (void)vd_inode_set_mode(fd, (info.st_mode & PERMISSIONS) | (bits & allowed));
        VD_TRY(require(recipient, "mode", vd_file_stat(fd, &info)));
        if ((info.st_mode & SET_ID) != bits)
            vd_warn_not_kept(recipient, "setuid or setgid bit", EPERM);
    }
    if (!vd_attributes_find(wanted, CAPABILITIES, &xattr))
        return VDIFF_OK;
    return judge_xattr(recipient, xattr.name,
                       vd_inode_set_xattr(fd, xattr.name, xattr.value, xattr.size));
}

static vdiff_status give(vd_recipient *recipient, const vd_attributes *wanted,
                         const vd_attributes *present)
{
    const int fd = recipient->fd;
    mode_t mode = wanted->mode & PERMISSIONS;
    if (!S_ISDIR(wanted->mode))
        mode &= ~(mode_t)SET_ID;
    if (present->group != wanted->group) {
        const int error = vd_inode_set_owner(fd, VD_SAME_USER, wanted->group);
        VD_TRY(judge_owner(recipient, "group", error));
        if (error != 0)
            mode &= ~(mode_t)S_ISGID;
        /* The group that it has instead gets no more than everyone does. */
        if (error != 0 && recipient->owner_rule == VD_OWNER_WANTED)
            mode &= ~(mode_t)S_IRWXG | (mode & S_IRWXO) << 3;
    }
    VD_TRY(drop_inherited(recipient, wanted, present));
    VD_TRY(set_xattrs(recipient, wanted, present, false));
    if (wanted->flags.other != present->flags.other)
        VD_TRY(want(recipient, "flags", vd_inode_set_other_flags(fd, &wanted->flags)));
    if (wanted->flags.has_verity && !present->flags.has_verity)
        vd_warn_not_kept(recipient, "verity", ENOTSUP);
    if (wanted->sets_time)
        VD_TRY(want(recipient, "time", vd_inode_set_time(fd, wanted->modified)));
    VD_TRY(set_xattrs(recipient, wanted, present, true));
    VD_TRY(set_mode(recipient, mode));
    if (present->user != wanted->user)
        VD_TRY(
            judge_owner(recipient, "owner", vd_inode_set_owner(fd, wanted->user, VD_SAME_GROUP)));
    return set_privileges(recipient, wanted);
}

vdiff_status vd_attributes_give(vd_recipient *recipient, const vd_attributes *attributes)
{
    vd_attributes present = {0};
    VD_TRY(vd_buffer_status(&attributes->xattrs));
    vdiff_status status =
        require(recipient, "attributes", vd_attributes_read(&present, recipient->fd));
    /* The umask may have denied even the owner what setting extended attributes takes. */
    if (status == VDIFF_OK && (present.mode & S_IWUSR) == 0)
        (void)vd_inode_set_mode(recipient->fd, (present.mode & PERMISSIONS) | S_IWUSR);
    if (status == VDIFF_OK)
        status = give(recipient, attributes, &present);
    vd_attributes_free(&present);
    return status;
}

vdiff_status vd_attributes_give_symlink(vd_recipient *recipient, vd_place symlink,
                                        const vd_attributes *attributes)
{
    const vd_attributes none = {0};
    struct stat info;
    VD_TRY(require(recipient, "owner", vd_place_stat(symlink, &info)));
    if (recipient->fd >= 0)
        VD_TRY(set_xattrs(recipient, attributes, &none, false));
    if (info.st_uid == attributes->user && info.st_gid == attributes->group)
        return VDIFF_OK;
    const int error = vd_place_set_owner(symlink, attributes->user, attributes->group);
    if (error != 0)
        (void)vd_place_set_owner(symlink, VD_SAME_USER, attributes->group);
    return judge_owner(recipient, "owner", error);
}
