#include "container/dir/manifest.h"

/* A node, and its place in two arrays of file contents and two of members. */
#define MEMORY_PER_NODE 184

void vd_manifest_free(vd_manifest *manifest)
{
    vd_buffer_free(&manifest->nodes);
    vd_buffer_free(&manifest->text);
    vd_buffer_free(&manifest->attributes);
    manifest->carried = 0;
}

vdiff_status vd_manifest_add_text(vd_manifest *manifest, const char *text, uint32_t *offset)
{
    const size_t size = strlen(text) + 1;
    if (size > VD_MAX_TEXT - manifest->text.size)
        return VDIFF_ERROR_LIMIT;
    *offset = (uint32_t)manifest->text.size;
    vd_buffer_put(&manifest->text, text, size);
    return vd_buffer_status(&manifest->text);
}

vdiff_status vd_manifest_add_node(vd_manifest *manifest, uint32_t parent, const char *name)
{
    const uint32_t index = vd_node_count(manifest);
    const size_t name_size = strlen(name);
    size_t path_size = name_size;
    if (parent != VD_NO_NODE && parent != 0)
        path_size += vd_node_at(manifest, parent)->path_size + 1U;
    if (index == VD_MAX_NODES || name_size > VD_MAX_NAME || path_size > VD_MAX_PATH)
        return VDIFF_ERROR_LIMIT;
    vd_node node = {.parent = parent, .end = index + 1, .path_size = (uint16_t)path_size};
    VD_TRY(vd_manifest_add_text(manifest, name, &node.name));
    vd_buffer_put(&manifest->nodes, &node, sizeof node);
    return vd_buffer_status(&manifest->nodes);
}

const char *vd_manifest_path(const vd_manifest *manifest, uint32_t index, vd_path *path)
{
    path->text[vd_node_at(manifest, index)->path_size] = '\0';
    while (index != 0) {
        const vd_node *const node = vd_node_at(manifest, index);
        size_t start = vd_node_at(manifest, node->parent)->path_size;
        if (node->parent != 0)
            path->text[start++] = '/';
        memcpy(path->text + start, vd_text_at(manifest, node->name), node->path_size - start);
        index = node->parent;
    }
    return path->text;
}

vd_children vd_children_of(const vd_manifest *manifest, uint32_t folder)
{
    if (folder == VD_NO_NODE)
        return (vd_children){manifest, 0, 0};
    return (vd_children){manifest, folder + 1, vd_node_at(manifest, folder)->end};
}

uint32_t vd_children_find(vd_children *children, const char *name, vd_side side)
{
    while (children->next < children->end) {
        const vd_node *const node = vd_node_at(children->manifest, children->next);
        const int order = strcmp(vd_text_at(children->manifest, node->name), name);
        if (order >= 0)
            return order == 0 && node->entries[side].type != VD_ABSENT ? children->next
                                                                       : VD_NO_NODE;
        children->next = node->end;
    }
    return VD_NO_NODE;
}

uint64_t vd_manifest_memory(uint64_t node_count, uint64_t text_size)
{
    return node_count * MEMORY_PER_NODE + text_size;
}
