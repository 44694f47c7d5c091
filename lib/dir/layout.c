#include "dir/layout.h"

#include <stdlib.h>

#define PAGE UINT64_C(4096)

static vdiff_status start(vd_layout *layout, const vd_manifest *manifest)
{
    *layout = (vd_layout){.pieces = calloc(vd_node_count(manifest), sizeof(vd_piece))};
    return layout->pieces != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

static void add(vd_layout *layout, uint32_t node, uint64_t size, bool aligned)
{
    if (size == 0)
        return;
    if (aligned)
        layout->size = (layout->size + PAGE - 1) / PAGE * PAGE;
    layout->pieces[layout->count++] = (vd_piece){layout->size, size, node};
    layout->size += size;
}

static void add_old_files(vd_layout *layout, const vd_manifest *manifest,
                          const vd_content *contents, bool same)
{
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        const vd_node *const node = vd_node_at(manifest, index);
        if (node->entries[VD_OLD].type == VD_FILE && node->same == same)
            add(layout, index, contents[index].size, node->entries[VD_OLD].aligned);
    }
}

vdiff_status vd_layout_old(vd_layout *layout, const vd_manifest *manifest,
                           const vd_content *contents)
{
    VD_TRY(start(layout, manifest));
    add_old_files(layout, manifest, contents, false);
    add_old_files(layout, manifest, contents, true);
    return VDIFF_OK;
}

vdiff_status vd_layout_new(vd_layout *layout, const vd_manifest *manifest)
{
    VD_TRY(start(layout, manifest));
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        const vd_node *const node = vd_node_at(manifest, index);
        if (vd_node_is_in_delta(node))
            add(layout, index, node->entries[VD_NEW].size, node->entries[VD_NEW].aligned);
    }
    return VDIFF_OK;
}

void vd_layout_free(vd_layout *layout)
{
    free(layout->pieces);
    *layout = (vd_layout){0};
}
