#include "container/dir/layout.h"

#include <stdlib.h>

#define PAGE UINT64_C(4096)

/* A path has one rank in both layouts, so that they run in step. */
static uint64_t rank_of(const vd_manifest *manifest, const vd_node *node)
{
    if (node->same)
        return UINT64_MAX;
    const uint64_t size = node->entries[vd_node_is_in_delta(node) ? VD_NEW : VD_OLD].size;
    return size < manifest->sorted_from ? 0 : size;
}

static int compare_members(const void *first, const void *second)
{
    const vd_member *const a = first;
    const vd_member *const b = second;
    if (a->start != b->start)
        return a->start < b->start ? -1 : 1;
    return (a->node > b->node) - (a->node < b->node);
}

static uint64_t size_in_layout(const vd_node *node, const vd_content *old_content)
{
    if (old_content != NULL)
        return node->entries[VD_OLD].type == VD_FILE ? old_content->size : 0;
    return vd_node_is_in_delta(node) ? node->entries[VD_NEW].size : 0;
}

static vdiff_status lay_out(vd_layout *layout, const vd_manifest *manifest,
                            const vd_content *old_contents)
{
    const vd_side side = old_contents != NULL ? VD_OLD : VD_NEW;
    *layout = (vd_layout){.members = calloc(vd_node_count(manifest), sizeof(vd_member))};
    if (layout->members == NULL)
        return VDIFF_ERROR_MEMORY;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        const vd_node *const node = vd_node_at(manifest, index);
        const uint64_t size = size_in_layout(node, side == VD_OLD ? &old_contents[index] : NULL);
        /* Until they are in order, a member's start is its rank. */
        if (size > 0)
            layout->members[layout->count++] = (vd_member){rank_of(manifest, node), size, index};
    }
    qsort(layout->members, layout->count, sizeof(vd_member), compare_members);
    for (vd_member *member = layout->members; member < layout->members + layout->count; member++) {
        member->start = vd_entry_at(manifest, member->node, side)->aligned
                            ? (layout->size + PAGE - 1) / PAGE * PAGE
                            : layout->size;
        layout->size = member->start + member->size;
    }
    return VDIFF_OK;
}

vdiff_status vd_layout_old(vd_layout *layout, const vd_manifest *manifest,
                           const vd_content *contents)
{
    return lay_out(layout, manifest, contents);
}

vdiff_status vd_layout_new(vd_layout *layout, const vd_manifest *manifest)
{
    return lay_out(layout, manifest, NULL);
}

void vd_layout_free(vd_layout *layout)
{
    free(layout->members);
    *layout = (vd_layout){0};
}
