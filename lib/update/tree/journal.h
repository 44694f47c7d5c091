/* What an update of a tree writes down, so that another run can finish it. A journal is written
 * once and never changed; its name says how far the update has come. Numbers are little-endian.
 *
 *     journal:      magic (8), kind (1), its own inode (8), the two tops (8 each), patch (20),
 *                   records, and a checksum (4) of all before it
 *     record:       path and NUL, role (1), node (varint), fingerprints of OLD and NEW
 *     fingerprint:  type (1) and, unless absent, mode (varint), state (4), inode (4), digest (16)
 */
#ifndef VD_UPDATE_TREE_JOURNAL_H
#define VD_UPDATE_TREE_JOURNAL_H

#include "update/tree/fingerprint.h"

#define VD_PATCH_ID_SIZE (VDIFF_HASH_SIZE + 4)

typedef enum vd_tree_journal_kind {
    VD_JOURNAL_OF_OUTPUT, /* no records: whichever top is hidden is to be removed */
    VD_JOURNAL_OF_SWAP,
    VD_JOURNAL_OF_STEPS, /* in place */
    VD_JOURNAL_ELSEWHERE /* no records: stands for one that the caller has named */
} vd_tree_journal_kind;

typedef enum vd_role {
    /* In a swap. A path can have several records. */
    VD_ROLE_LISTED,   /* an entry of OLD or NEW, or a folder that both trees were given */
    VD_ROLE_LINKED,   /* an unknown inode that was given a name in the new tree */
    VD_ROLE_STAND_IN, /* an unknown entry for which the new tree was given a symlink */
    /* In place, in the order of the manifest. */
    VD_ROLE_STAGING,       /* a folder that holds a staging folder */
    VD_ROLE_REPLACE,       /* a file or symlink comes, goes or changes */
    VD_ROLE_REMOVE_FOLDER, /* if it is empty by then */
    VD_ROLE_ADD_LATE,      /* a folder, or what needs the name of one that goes */
    VD_ROLE_ADJUST         /* only attributes change; NEW's fingerprint has just the mode */
} vd_role;

typedef struct vd_tree_record {
    const char *path;
    vd_role role;
    uint32_t node;
    vd_fingerprint sides[2]; /* by vd_side */
} vd_tree_record;

/* Starts zeroed. */
typedef struct vd_tree_journal {
    vd_tree_journal_kind kind;
    /* The inodes of the trees, by vd_side. In place, the second is 0 or, in a journal outside the
     * tree, a checksum of the tree's path. */
    uint64_t tops[2];
    uint8_t patch[VD_PATCH_ID_SIZE];
    bool inodes_hold; /* they are numbered as when it was written, which FAT's and a copy's are not
                       */
    vd_buffer bytes;  /* of the records */
    const char **index; /* where each starts; in a swap, in order of path */
    size_t count;
} vd_tree_journal;

void vd_tree_journal_free(vd_tree_journal *journal);
/* Running out of memory shows when it is written. */
void vd_tree_journal_add(vd_tree_journal *journal, const vd_tree_record *record);

/* These return 0 or an errno value, and leave the records ready to be looked up. */

/* Creates the file and syncs it, but not its folder. */
int vd_tree_journal_write(vd_tree_journal *journal, vd_place place);
/* Gives EPERM for another user's file, since a journal says what may be deleted; EINVAL for a file
 * that is no journal; and EBADMSG for one that is incomplete or damaged. */
int vd_tree_journal_read(vd_tree_journal *journal, vd_place place);
/* The same, from the bytes of the file with that inode. It takes them over. */
int vd_tree_journal_parse(vd_tree_journal *journal, vd_buffer *file, uint64_t inode);

vd_tree_record vd_tree_journal_at(const vd_tree_journal *journal, size_t index);
/* In a swap, the records of a path are those from the result up to `end`. */
size_t vd_tree_journal_find(const vd_tree_journal *journal, const char *path, size_t *end);

#endif
