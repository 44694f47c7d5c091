#include "container/dir/entry.h"

#include "container/dir/carried.h"

static const vd_entry *listed(const vdiff_entry *entry)
{
    return vd_entry_at(entry->manifest, entry->index, entry->side);
}

vdiff_entry_type vdiff_entry_get_type(const vdiff_entry *entry)
{
    if (listed(entry)->type == VD_FILE)
        return VDIFF_ENTRY_FILE;
    return listed(entry)->type == VD_FOLDER ? VDIFF_ENTRY_FOLDER : VDIFF_ENTRY_SYMLINK;
}

unsigned vdiff_entry_get_mode(const vdiff_entry *entry)
{
    if (listed(entry)->type == VD_SYMLINK)
        return 0777;
    /* A patch has OLD's setuid bits only where NEW has the same type, and not for a link. */
    const bool known =
        entry->side == VD_NEW || vd_carried_link(entry->manifest, entry->index) == VD_NO_NODE;
    return listed(entry)->mode |
           (known ? vd_attributes_of(entry->manifest, entry->index)->set_id[entry->side] : 0U);
}

uint64_t vdiff_entry_get_size(const vdiff_entry *entry)
{
    const char *const target = vdiff_entry_get_target(entry);
    return target != NULL ? strlen(target) : listed(entry)->size;
}

const char *vdiff_entry_get_target(const vdiff_entry *entry)
{
    return listed(entry)->type == VD_SYMLINK ? vd_text_at(entry->manifest, listed(entry)->target)
                                             : NULL;
}

int vdiff_entry_get_mtime(const vdiff_entry *entry, int64_t *seconds, uint32_t *nanoseconds)
{
    const vd_node_attributes *const attributes = vd_attributes_of(entry->manifest, entry->index);
    if (entry->side == VD_OLD || !attributes->has_time)
        return 0;
    *seconds = attributes->time.seconds;
    *nanoseconds = attributes->time.nanoseconds;
    return 1;
}

const char *vdiff_entry_get_hard_link(const vdiff_entry *entry)
{
    return entry->link;
}

const char *vdiff_entry_next_xattr(const vdiff_entry *entry, size_t *cursor, const void **value,
                                   size_t *size)
{
    const uint8_t *rest = vd_xattrs_of(entry->manifest, entry->index) + *cursor;
    vd_xattr item;
    if (entry->side == VD_OLD || entry->link != NULL || !vd_xattrs_next(&rest, &item))
        return NULL;
    *cursor += vd_xattr_item_size(&item);
    *value = item.value;
    *size = item.size;
    return item.name;
}
