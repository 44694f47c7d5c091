/* Recognising an entry again, also after a restart that has changed the numbers of inodes. */
#ifndef VD_UPDATE_TREE_FINGERPRINT_H
#define VD_UPDATE_TREE_FINGERPRINT_H

#include "container/dir/tree.h"

typedef struct vd_fingerprint {
    uint8_t digest[VDIFF_HASH_SIZE]; /* of a file's contents or a symlink's target */
    uint32_t state;                  /* these two are a vd_stamp's */
    uint32_t inode;
    uint16_t mode;
    uint8_t type; /* a vd_type */
} vd_fingerprint;

/* `content` has a file's digest. These two return 0 or an errno value. */
int vd_fingerprint_take(vd_tree *tree, const char *path, const vd_content *content,
                        vd_fingerprint *print);
/* Another kind, for an inode of any type whatever is written to it. Compare their digests. */
int vd_fingerprint_inode(vd_tree *tree, const char *path, vd_fingerprint *print);

/* Each includes those before it, from VD_SAME_CONTENTS on. */
typedef enum vd_likeness {
    VD_NOTHING_THERE,
    VD_DIFFERENT,
    VD_SAME_CONTENTS,
    VD_SAME_STATE, /* also the mode, owner and time */
    VD_SAME_INODE
} vd_likeness;

/* Reads a file only if it is not the same inode in the same state. */
vdiff_status vd_fingerprint_compare(vd_tree *tree, const char *path, const vd_fingerprint *print,
                                    vd_likeness *likeness);

#endif
