/* The optional part of a manifest: times, hard links, extended attributes and setuid bits.
 *
 * They say what NEW has, and what OLD had that NEW drops. Whatever else a path has on the disk is
 * its owner's affair. A tree's hash covers none of them, so patches with and without them chain. */
#ifndef VD_CONTAINER_DIR_ATTRIBUTES_H
#define VD_CONTAINER_DIR_ATTRIBUTES_H

#include "container/dir/manifest.h"

#define VD_SET_ID_MASK 06000U /* setuid and setgid */
#define VD_MAX_SECONDS ((INT64_C(1) << 60) - 1)
#define VD_MAX_XATTR_VALUE 65536
#define VD_CAPABILITY_XATTR "security.capability"

typedef struct vd_time {
    int64_t seconds; /* within VD_MAX_SECONDS of 1970 */
    uint32_t nanoseconds;
} vd_time;

static inline bool vd_times_equal(vd_time a, vd_time b)
{
    return a.seconds == b.seconds && a.nanoseconds == b.nanoseconds;
}

/* Of a node's NEW entry. All zeros asks for nothing. */
typedef struct vd_node_attributes {
    vd_time time;       /* of the last modification */
    uint32_t link;      /* the earlier node that this is another name of, or 0 */
    uint32_t xattrs;    /* a list in the text; the one at 0 is empty */
    uint16_t set_id[2]; /* by vd_side, within VD_SET_ID_MASK */
    bool has_time;
    bool changed; /* they are not those of OLD's entry; this only serves listings */
} vd_node_attributes;

/* Gives every node that has none yet its zeroed attributes. */
vdiff_status vd_attributes_extend(vd_manifest *manifest);

/* A hard link uses only `link` and `changed` of these. */
static inline vd_node_attributes *vd_own_attributes(const vd_manifest *manifest, uint32_t index)
{
    return &VD_ITEMS(&manifest->attributes, vd_node_attributes)[index];
}

/* Those that hold for a node: for a hard link, its file's. Any manifest will do. */
const vd_node_attributes *vd_attributes_of(const vd_manifest *manifest, uint32_t index);

/* The VDIFF_PRESERVE_ bits that setting a node's attributes takes, and setting those of all. */
unsigned vd_node_privileges(const vd_manifest *manifest, uint32_t index);
unsigned vd_manifest_privileges(const vd_manifest *manifest);
/* Whether a listing of the patch shows the node. */
bool vd_node_is_shown(const vd_manifest *manifest, uint32_t index);

/* About how much memory a call holds for them, beyond vd_manifest_memory(). */
uint64_t vd_attributes_memory(unsigned carried, uint64_t node_count);

/* ---- Lists of extended attributes ----
 *
 * A list is its items in order of name, and then a NUL. An item is its name and a NUL, four bytes
 * for 1 + the value's size or 0 if it is dropped, and the value. */

typedef struct vd_xattr {
    const char *name;
    const uint8_t *value; /* NULL if OLD has it and NEW does not */
    size_t size;
} vd_xattr;

static inline const uint8_t *vd_xattrs_of(const vd_manifest *manifest, uint32_t index)
{
    return manifest->text.bytes + vd_attributes_of(manifest, index)->xattrs;
}

/* Takes the first item off a list, unless it is empty. */
bool vd_xattrs_next(const uint8_t **list, vd_xattr *item);
/* With the last NUL. */
size_t vd_xattrs_size(const uint8_t *list);
bool vd_xattrs_equal(const uint8_t *a, const uint8_t *b);
size_t vd_xattr_item_size(const vd_xattr *item);
void vd_xattrs_put(vd_buffer *list, const vd_xattr *item);

/* Sets `offset` to a list of the items of `upper`, and of `lower` those with other names. `lower`
 * and `upper` may lie in the text. Fails like vd_manifest_add_text(). */
vdiff_status vd_xattrs_add_merged(vd_manifest *manifest, const uint8_t *lower, const uint8_t *upper,
                                  uint32_t *offset);

#endif
