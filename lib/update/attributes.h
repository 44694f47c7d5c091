/* Making a new file or folder give exactly the access that the one it replaces gave.
 *
 * Read the old one's attributes. Create the new one for its owner alone, and prepare it while it is
 * empty. Write it, give it the attributes, and sync it. Before publishing, read the old one's again
 * and compare. */
#ifndef VD_UPDATE_ATTRIBUTES_H
#define VD_UPDATE_ATTRIBUTES_H

#include "base/buffer.h"
#include "base/context.h"
#include "os/inode.h"

#define VD_ACCESS_ACL "system.posix_acl_access"
#define VD_DEFAULT_ACL "system.posix_acl_default"

/* Starts zeroed, and can be read into again and again. */
typedef struct vd_attributes {
    uid_t user;
    gid_t group;
    mode_t mode; /* with the type */
    /* ACLs and capabilities too. Each is a name with its NUL, a varint size, and the value. */
    vd_buffer xattrs;
    vd_inode_flags flags;
    vd_encryption encryption;
    bool sets_time; /* false as read, since new contents get a new time */
    struct timespec modified;
} vd_attributes;

/* Returns 0 or an errno value. */
int vd_attributes_read(vd_attributes *attributes, int fd);
void vd_attributes_free(vd_attributes *attributes);
bool vd_attributes_equal(const vd_attributes *a, const vd_attributes *b);

typedef struct vd_xattr_view {
    const char *name;
    const uint8_t *value;
    size_t size;
} vd_xattr_view;

bool vd_attributes_find(const vd_attributes *attributes, const char *name, vd_xattr_view *found);
/* Adds an extended attribute, or replaces the one of that name; a NULL value removes it. Running
 * out of memory shows when they are given. */
void vd_attributes_put(vd_attributes *attributes, vd_xattr_view xattr);

typedef enum vd_owner_rule {
    VD_OWNER_REQUIRED, /* failing to keep the owner or the group is an error */
    VD_OWNER_WANTED,   /* it is a warning */
    VD_OWNER_OPTIONAL
} vd_owner_rule;

/* What is given attributes. One can serve many files in turn, and then limits their warnings. */
typedef struct vd_recipient {
    vdiff_context *context;
    vdiff_subject subject;
    int fd;
    const char *quoted_path; /* for messages; NULL if it is the subject itself */
    vd_owner_rule owner_rule;
    unsigned warnings; /* these start zeroed */
    bool ignores_modes;
} vd_recipient;

/* Sets what only an empty file or folder can take: encryption, the project, and some flags. */
vdiff_status vd_attributes_prepare(vd_recipient *recipient, const vd_attributes *attributes);
/* Sets what a folder hands down, so that its contents are made as they would be in the old one. */
vdiff_status vd_attributes_hand_down(vd_recipient *recipient, const vd_attributes *attributes);
/* Sets the rest, after the last write, and drops what was inherited from the folder. Fails if the
 * ACL cannot be kept, and warns of anything else that is lost. */
vdiff_status vd_attributes_give(vd_recipient *recipient, const vd_attributes *attributes);

/* The same for a symlink, whose descriptor is from vd_place_open_symlink() or is -1. */
vdiff_status vd_attributes_give_symlink(vd_recipient *recipient, vd_place symlink,
                                        const vd_attributes *attributes);

/* Warns "cannot keep the WHAT of PATH: " and the description of an errno value. */
void vd_warn_not_kept(vd_recipient *recipient, const char *what, int error);

#endif
