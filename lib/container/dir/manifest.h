/* The manifest: every path of either tree, and what each tree has there. */
#ifndef VD_CONTAINER_DIR_MANIFEST_H
#define VD_CONTAINER_DIR_MANIFEST_H

#include "base/buffer.h"

#define VD_MAX_NODES 10000000
#define VD_MAX_TEXT (1024 * VD_MIB)
#define VD_MAX_DEPTH 256
#define VD_MAX_NAME 255
#define VD_MAX_PATH 4095 /* also of a symlink's target */
#define VD_MAX_TREE_SIZE (UINT64_C(1) << 60)

/* The permissions and the sticky bit. Setuid and setgid are attributes, which are optional. */
#define VD_MODE_BITS 10
#define VD_MODE_MASK ((1U << VD_MODE_BITS) - 1)

#define VD_NO_NODE UINT32_MAX
#define VD_LOCATOR_SIZE 32

typedef enum vd_side {
    VD_OLD,
    VD_NEW
} vd_side;

typedef enum vd_type {
    VD_ABSENT,
    VD_FILE,
    VD_FOLDER,
    VD_SYMLINK
} vd_type;

/* Where the contents of a NEW file come from, when OLD does not have them at the same path. */
typedef enum vd_origin {
    VD_FROM_DELTA,
    VD_FROM_OLD, /* all of another OLD file */
    VD_FROM_NEW  /* all of an earlier NEW file that comes from the delta */
} vd_origin;

typedef struct vd_entry {
    uint64_t size;   /* of a file; a patch records it only where the trees differ */
    uint32_t target; /* of a symlink, in the text */
    uint16_t mode;
    uint8_t type; /* a vd_type */
    bool aligned; /* the file starts on a page boundary in the delta's input */
} vd_entry;

typedef struct vd_node {
    vd_entry entries[2]; /* by vd_side */
    uint32_t name;       /* in the text */
    uint32_t parent;
    uint32_t end;    /* the node after the last one below this */
    uint32_t source; /* the node that `origin` speaks of */
    uint16_t path_size;
    uint16_t check; /* a few bits of the OLD file's digest */
    uint8_t origin; /* a vd_origin */
    bool same;      /* both trees have the same type and contents here */
} vd_node;

/* Starts zeroed. Node 0 is the top; a folder is followed by its contents, in order of name. */
typedef struct vd_manifest {
    vd_buffer nodes;
    vd_buffer text;       /* names and targets, each with a NUL; lists of xattrs */
    unsigned carried;     /* the kinds of attribute it has, as VDIFF_PRESERVE_ bits */
    vd_buffer attributes; /* see dir/attributes.h */
    /* Of the delta's OLD, for when its file is missing. A patch that has none gives any value. */
    bool has_first_byte;
    uint8_t first_byte;
    uint64_t sorted_from;              /* see dir/layout.h */
    uint32_t locator[VD_LOCATOR_SIZE]; /* see dir/checks.h */
} vd_manifest;

typedef struct vd_path {
    char text[VD_MAX_PATH + 1]; /* empty for the top */
} vd_path;

static inline uint32_t vd_node_count(const vd_manifest *manifest)
{
    return (uint32_t)VD_ITEM_COUNT(&manifest->nodes, vd_node);
}

static inline vd_node *vd_node_at(const vd_manifest *manifest, uint32_t index)
{
    return &VD_ITEMS(&manifest->nodes, vd_node)[index];
}

static inline const vd_entry *vd_entry_at(const vd_manifest *manifest, uint32_t index, vd_side side)
{
    return &vd_node_at(manifest, index)->entries[side];
}

static inline const char *vd_text_at(const vd_manifest *manifest, uint32_t offset)
{
    return (const char *)manifest->text.bytes + offset;
}

static inline bool vd_node_differs(const vd_node *node)
{
    return !node->same || node->entries[VD_OLD].mode != node->entries[VD_NEW].mode;
}

static inline bool vd_node_is_in_delta(const vd_node *node)
{
    return node->entries[VD_NEW].type == VD_FILE && !node->same && node->origin == VD_FROM_DELTA;
}

void vd_manifest_free(vd_manifest *manifest);

/* These two fail with VDIFF_ERROR_LIMIT or VDIFF_ERROR_MEMORY, and record nothing. */
vdiff_status vd_manifest_add_text(vd_manifest *manifest, const char *text, uint32_t *offset);
/* Appends a node with no entries. The top has VD_NO_NODE for a parent and an empty name. */
vdiff_status vd_manifest_add_node(vd_manifest *manifest, uint32_t parent, const char *name);

/* Builds a node's path, and returns its text. */
const char *vd_manifest_path(const vd_manifest *manifest, uint32_t index, vd_path *path);

/* Looks up names in one folder, in rising order. */
typedef struct vd_children {
    const vd_manifest *manifest;
    uint32_t next;
    uint32_t end;
} vd_children;

/* VD_NO_NODE has no children. */
vd_children vd_children_of(const vd_manifest *manifest, uint32_t folder);
/* The child with this name that `side` has, or VD_NO_NODE. */
uint32_t vd_children_find(vd_children *children, const char *name, vd_side side);

/* About how much memory a call holds for a manifest and what it learns of the files. */
uint64_t vd_manifest_memory(uint64_t node_count, uint64_t text_size);

#endif
