/* What a call has learned of one tree's files, and the hash that sums a tree up. */
#ifndef VD_CONTAINER_DIR_CONTENTS_H
#define VD_CONTAINER_DIR_CONTENTS_H

#include "base/context.h"
#include "container/dir/manifest.h"

#include <sys/stat.h>

typedef enum vd_finding {
    VD_AS_LISTED,
    VD_MISSING,
    VD_CHANGED,
    VD_EXCUSED /* missing, or to be taken as such, and no fault */
} vd_finding;

/* Checksums of what stat() says, to notice changes without reading. */
typedef struct vd_stamp {
    uint32_t state; /* the type, mode and owner, and but for a folder the size and the time */
    uint32_t inode;
    uint32_t ctime; /* moves with any change at all, a new hard link too */
} vd_stamp;

vd_stamp vd_stamp_of(const struct stat *info);

/* Comes in arrays, parallel to a manifest's nodes. */
typedef struct vd_content {
    uint64_t size;
    uint8_t digest[VDIFF_HASH_SIZE];
    vd_stamp stamp;
    uint8_t finding; /* a vd_finding */
    bool binary;
    bool touched; /* see vd_inventory_confirm() */
    bool is_link; /* it was made as another name of a file that is complete without it */
} vd_content;

/* Returns a zeroed array for free(), or NULL. */
vd_content *vd_contents_new(const vd_manifest *manifest);

/* The sum of the files' sizes, or VD_MAX_TREE_SIZE if it is that or more. */
uint64_t vd_contents_size(const vd_manifest *manifest, vd_side side, const vd_content *contents);

/* The size and hash of one side. The modes are the manifest's, not those on the disk. */
vdiff_status vd_contents_identify(const vd_manifest *manifest, vd_side side,
                                  const vd_content *contents, vd_identity *identity);

/* vd_identities_match() for a stored hash, which a fuzzer is excused from. The sizes still count.
 */
bool vd_identities_agree(const vd_identity *a, const vd_identity *b);

#endif
