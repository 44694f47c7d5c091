#include "container/dir/inodes.h"

#include <stdlib.h>

void vd_inodes_add(vd_buffer *inodes, const struct stat *info, uint32_t node)
{
    const vd_inode inode = {(uint64_t)info->st_dev, (uint64_t)info->st_ino, node};
    if (S_ISREG(info->st_mode) && info->st_nlink > 1)
        vd_buffer_put(inodes, &inode, sizeof inode);
}

static int compare_inodes(const void *first, const void *second)
{
    const vd_inode *const a = first;
    const vd_inode *const b = second;
    if (a->device != b->device)
        return a->device < b->device ? -1 : 1;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    return (a->node > b->node) - (a->node < b->node);
}

vdiff_status vd_inodes_find_links(vd_buffer *inodes, uint32_t node_count, uint32_t **links)
{
    *links = inodes->failed ? NULL : calloc(node_count, sizeof **links);
    if (*links == NULL)
        return VDIFF_ERROR_MEMORY;
    vd_inode *const all = VD_ITEMS(inodes, vd_inode);
    const size_t count = VD_ITEM_COUNT(inodes, vd_inode);
    if (count > 1)
        qsort(all, count, sizeof *all, compare_inodes);
    for (size_t first = 0, i = 1; i < count; i++) {
        if (all[i].device == all[first].device && all[i].number == all[first].number)
            (*links)[all[i].node] = all[first].node;
        else
            first = i;
    }
    return VDIFF_OK;
}
