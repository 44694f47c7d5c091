#include "container/dir/origins.h"

#include <stdlib.h>

/* The shift map needs a program to start on a page, which a smaller file would not repay. */
#define ALIGNED_FROM (8 * VD_KIB)

typedef struct holder {
    const vd_content *content;
    uint32_t index;
    vd_side side;
} holder;

static int compare_contents(const vd_content *a, const vd_content *b)
{
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return memcmp(a->digest, b->digest, sizeof a->digest);
}

static int compare_holders(const void *first, const void *second)
{
    const holder *const a = first;
    const holder *const b = second;
    const int order = compare_contents(a->content, b->content);
    if (order != 0)
        return order;
    if (a->side != b->side)
        return a->side == VD_OLD ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

/* Among files of equal contents, the NEW ones are copies of the first. */
static void point_at_first_holders(vd_manifest *manifest, holder *holders, size_t count)
{
    qsort(holders, count, sizeof *holders, compare_holders);
    for (size_t first = 0, i = 1; i < count; i++) {
        if (compare_contents(holders[first].content, holders[i].content) != 0) {
            first = i;
        } else if (holders[i].side == VD_NEW) {
            vd_node *const node = vd_node_at(manifest, holders[i].index);
            node->origin = holders[first].side == VD_OLD ? VD_FROM_OLD : VD_FROM_NEW;
            node->source = holders[first].index;
            node->entries[VD_NEW].aligned = false;
        }
    }
}

vdiff_status vd_find_origins(vd_manifest *manifest, const vd_content *old_contents,
                             const vd_content *new_contents)
{
    holder *const holders = calloc(vd_node_count(manifest), 2 * sizeof *holders);
    if (holders == NULL)
        return VDIFF_ERROR_MEMORY;
    size_t count = 0;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        vd_node *const node = vd_node_at(manifest, index);
        const vd_content *const contents[2] = {&old_contents[index], &new_contents[index]};
        if (node->entries[VD_OLD].type == VD_FILE && node->entries[VD_NEW].type == VD_FILE)
            node->same = compare_contents(contents[VD_OLD], contents[VD_NEW]) == 0;
        for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
            vd_entry *const entry = &node->entries[side];
            if (entry->type != VD_FILE || entry->size == 0 || (side == VD_NEW && node->same))
                continue;
            entry->aligned = !node->same && contents[side]->binary && entry->size >= ALIGNED_FROM;
            holders[count++] = (holder){contents[side], index, side};
        }
    }
    point_at_first_holders(manifest, holders, count);
    free(holders);
    return VDIFF_OK;
}
