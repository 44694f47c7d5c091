#include "container/dir/attributes.h"

/* A node's attributes, and its place among the files that share inodes. */
#define MEMORY_PER_NODE 64
#define SIZE_BYTES 4

vdiff_status vd_attributes_extend(vd_manifest *manifest)
{
    vd_buffer *const all = &manifest->attributes;
    const size_t missing = vd_node_count(manifest) * sizeof(vd_node_attributes) - all->size;
    if (missing > 0 && vd_buffer_reserve(all, missing)) {
        memset(all->bytes + all->size, 0, missing);
        all->size += missing;
    }
    return vd_buffer_status(all);
}

const vd_node_attributes *vd_attributes_of(const vd_manifest *manifest, uint32_t index)
{
    static const vd_node_attributes none;
    if (manifest->carried == 0)
        return &none;
    const vd_node_attributes *const own = vd_own_attributes(manifest, index);
    return own->link != 0 ? vd_own_attributes(manifest, own->link) : own;
}

/* Taking a capability away gives nobody anything, but dropping an ACL or a label can. */
static bool is_privileged(const vd_xattr *item)
{
    return strncmp(item->name, "user.", strlen("user.")) != 0 &&
           (item->value != NULL || strcmp(item->name, VD_CAPABILITY_XATTR) != 0);
}

unsigned vd_node_privileges(const vd_manifest *manifest, uint32_t index)
{
    unsigned needed =
        vd_attributes_of(manifest, index)->set_id[VD_NEW] != 0 ? VDIFF_PRESERVE_SETUID : 0;
    vd_xattr item;
    for (const uint8_t *list = vd_xattrs_of(manifest, index); vd_xattrs_next(&list, &item);)
        if (is_privileged(&item))
            needed |= VDIFF_PRESERVE_XATTRS;
    return needed;
}

unsigned vd_manifest_privileges(const vd_manifest *manifest)
{
    unsigned needed = 0;
    for (uint32_t index = 0; manifest->carried != 0 && index < vd_node_count(manifest); index++)
        if (vd_own_attributes(manifest, index)->link == 0)
            needed |= vd_node_privileges(manifest, index);
    return needed;
}

/* A privilege is shown even where the patch calls it unchanged, which may be a lie. */
bool vd_node_is_shown(const vd_manifest *manifest, uint32_t index)
{
    if (vd_node_differs(vd_node_at(manifest, index)))
        return true;
    if (manifest->carried == 0)
        return false;
    const vd_node_attributes *const own = vd_own_attributes(manifest, index);
    return own->changed || (own->link == 0 && vd_node_privileges(manifest, index) != 0);
}

uint64_t vd_attributes_memory(unsigned carried, uint64_t node_count)
{
    return carried != 0 ? node_count * MEMORY_PER_NODE : 0;
}

bool vd_xattrs_next(const uint8_t **list, vd_xattr *item)
{
    if (**list == 0)
        return false;
    const char *const name = (const char *)*list;
    const uint8_t *const value = *list + strlen(name) + 1 + SIZE_BYTES;
    const uint32_t stored = vd_load32(value - SIZE_BYTES);
    *item = stored != 0 ? (vd_xattr){name, value, stored - 1} : (vd_xattr){name, NULL, 0};
    *list = value + item->size;
    return true;
}

size_t vd_xattr_item_size(const vd_xattr *item)
{
    return strlen(item->name) + 1 + SIZE_BYTES + item->size;
}

size_t vd_xattrs_size(const uint8_t *list)
{
    size_t size = 1;
    for (vd_xattr item; vd_xattrs_next(&list, &item);)
        size += vd_xattr_item_size(&item);
    return size;
}

bool vd_xattrs_equal(const uint8_t *a, const uint8_t *b)
{
    const size_t size = vd_xattrs_size(a);
    return size == vd_xattrs_size(b) && memcmp(a, b, size) == 0;
}

void vd_xattrs_put(vd_buffer *list, const vd_xattr *item)
{
    uint8_t size[SIZE_BYTES];
    vd_store32(size, item->value != NULL ? (uint32_t)item->size + 1 : 0);
    vd_buffer_put(list, item->name, strlen(item->name) + 1);
    vd_buffer_put(list, size, sizeof size);
    if (item->value != NULL)
        vd_buffer_put(list, item->value, item->size);
}

static void merge(const uint8_t *lower, const uint8_t *upper, vd_buffer *merged)
{
    while (*lower != 0 || *upper != 0) {
        const int order = *lower == 0   ? 1
                          : *upper == 0 ? -1
                                        : strcmp((const char *)lower, (const char *)upper);
        vd_xattr item = {"", NULL, 0};
        if (order <= 0)
            vd_xattrs_next(&lower, &item);
        if (order >= 0)
            vd_xattrs_next(&upper, &item);
        vd_xattrs_put(merged, &item);
    }
    vd_buffer_put_byte(merged, 0);
}

vdiff_status vd_xattrs_add_merged(vd_manifest *manifest, const uint8_t *lower, const uint8_t *upper,
                                  uint32_t *offset)
{
    *offset = 0;
    if (*lower == 0 && *upper == 0)
        return VDIFF_OK;
    vd_buffer merged = {0};
    merge(lower, upper, &merged);
    vdiff_status status = vd_buffer_status(&merged);
    if (status == VDIFF_OK && merged.size > VD_MAX_TEXT - manifest->text.size)
        status = VDIFF_ERROR_LIMIT;
    if (status == VDIFF_OK) {
        const size_t start = manifest->text.size;
        vd_buffer_put(&manifest->text, merged.bytes, merged.size);
        status = vd_buffer_status(&manifest->text);
        *offset = status == VDIFF_OK ? (uint32_t)start : 0;
    }
    vd_buffer_free(&merged);
    return status;
}
