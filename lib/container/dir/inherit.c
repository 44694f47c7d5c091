/* The attributes of a chain's last patch, made to stand for the whole chain. */
#include "container/dir/attributes.h"
#include "container/dir/carried.h"

#include <stdlib.h>

/* Hard links that come apart each get a copy of their file's list, so the text could balloon. */
#define SPARE_TEXT (16 * VD_MIB)

typedef struct heir {
    vd_manifest *later;
    const vd_manifest *earlier;
    /* By the earlier node of a file: the first later node that is still that file, or 0. NULL if
     * the later patch has its own hard links, or the earlier has none. */
    uint32_t *survivors;
    uint64_t text_limit;
} heir;

/* A signature of the contents does not outlive them. */
static void put_lasting_xattrs(const uint8_t *list, bool same_contents, vd_buffer *lasting)
{
    for (vd_xattr item; vd_xattrs_next(&list, &item);)
        if (same_contents || strcmp(item.name, "security.ima") != 0)
            vd_xattrs_put(lasting, &item);
    vd_buffer_put_byte(lasting, 0);
}

static vdiff_status inherit_xattrs(heir *self, uint32_t index, uint32_t before)
{
    const uint8_t *const list = vd_xattrs_of(self->earlier, before);
    if (*list == 0)
        return VDIFF_OK;
    if (self->later->text.size > self->text_limit)
        return VDIFF_ERROR_LIMIT;
    vd_buffer lasting = {0};
    put_lasting_xattrs(list, vd_node_at(self->later, index)->same, &lasting);
    vdiff_status status = vd_buffer_status(&lasting);
    if (status == VDIFF_OK)
        status = vd_xattrs_add_merged(self->later, lasting.bytes, vd_xattrs_of(self->later, index),
                                      &vd_own_attributes(self->later, index)->xattrs);
    vd_buffer_free(&lasting);
    return status;
}

static bool could_be_one_file(const vd_manifest *manifest, uint32_t first, uint32_t second)
{
    const vd_node_attributes *const a = vd_own_attributes(manifest, first);
    const vd_node_attributes *const b = vd_own_attributes(manifest, second);
    return vd_entry_at(manifest, first, VD_NEW)->mode ==
               vd_entry_at(manifest, second, VD_NEW)->mode &&
           vd_times_equal(a->time, b->time) && a->set_id[VD_NEW] == b->set_id[VD_NEW] &&
           vd_xattrs_equal(vd_xattrs_of(manifest, first), vd_xattrs_of(manifest, second));
}

static void inherit_link(heir *self, uint32_t index, uint32_t before)
{
    const uint32_t link = vd_own_attributes(self->earlier, before)->link;
    uint32_t *const survivor = &self->survivors[link != 0 ? link : before];
    if (*survivor == 0)
        *survivor = index;
    else if (could_be_one_file(self->later, *survivor, index))
        vd_own_attributes(self->later, index)->link = *survivor;
}

static vdiff_status inherit_entry(heir *self, uint32_t index, uint32_t before)
{
    const vd_node *const node = vd_node_at(self->later, index);
    const vd_node_attributes *const old = vd_attributes_of(self->earlier, before);
    vd_node_attributes *const own = vd_own_attributes(self->later, index);
    if (own->link != 0)
        return VDIFF_OK;
    if (!own->has_time && node->same) {
        own->has_time = old->has_time;
        own->time = old->time;
    }
    own->set_id[VD_NEW] |= (uint16_t)(old->set_id[VD_NEW] & ~own->set_id[VD_OLD]);
    own->set_id[VD_OLD] |= old->set_id[VD_OLD];
    VD_TRY(inherit_xattrs(self, index, before));
    if (self->survivors != NULL && node->same && node->entries[VD_NEW].type == VD_FILE)
        inherit_link(self, index, before);
    return VDIFF_OK;
}

/* `before` is the earlier manifest's node for the same path. */
static vdiff_status inherit_below(heir *self, uint32_t index, uint32_t before)
{
    if (vd_entry_at(self->later, index, VD_NEW)->type !=
        vd_entry_at(self->earlier, before, VD_NEW)->type)
        return VDIFF_OK;
    VD_TRY(inherit_entry(self, index, before));
    vd_children children = vd_children_of(self->earlier, before);
    for (uint32_t child = index + 1; child < vd_node_at(self->later, index)->end;
         child = vd_node_at(self->later, child)->end) {
        const uint32_t found = vd_children_find(
            &children, vd_text_at(self->later, vd_node_at(self->later, child)->name), VD_NEW);
        if (found != VD_NO_NODE)
            VD_TRY(inherit_below(self, child, found));
    }
    return VDIFF_OK;
}

vdiff_status vd_carried_inherit(vd_manifest *later, const vd_manifest *earlier)
{
    if (earlier->carried == 0)
        return VDIFF_OK;
    VD_TRY(vd_attributes_extend(later));
    heir self = {later, earlier, NULL,
                 2 * (uint64_t)later->text.size + earlier->text.size + SPARE_TEXT};
    if ((earlier->carried & ~later->carried & VDIFF_PRESERVE_LINKS) != 0) {
        self.survivors = calloc(vd_node_count(earlier), sizeof *self.survivors);
        if (self.survivors == NULL)
            return VDIFF_ERROR_MEMORY;
    }
    later->carried |= earlier->carried;
    const vdiff_status status = inherit_below(&self, 0, 0);
    free(self.survivors);
    return status;
}
