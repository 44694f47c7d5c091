/* Looking into a patch, whether it is for a file or a directory. */
#include "dir/delta.h"
#include "dir/layout.h"
#include "driver.h"
#include "format/format.h"

struct vdiff_entry {
    const vd_entry *entry;
    const char *target;
};

vdiff_entry_type vdiff_entry_get_type(const vdiff_entry *entry)
{
    if (entry->entry->type == VD_FILE)
        return VDIFF_ENTRY_FILE;
    return entry->entry->type == VD_FOLDER ? VDIFF_ENTRY_FOLDER : VDIFF_ENTRY_SYMLINK;
}

unsigned vdiff_entry_get_mode(const vdiff_entry *entry)
{
    return entry->target != NULL ? 0777 : entry->entry->mode;
}

uint64_t vdiff_entry_get_size(const vdiff_entry *entry)
{
    return entry->target != NULL ? strlen(entry->target) : entry->entry->size;
}

const char *vdiff_entry_get_target(const vdiff_entry *entry)
{
    return entry->target;
}

typedef struct inspection {
    vdiff_context *context;
    vdiff_instruction_fn visit_instruction;
    vdiff_change_fn visit_change;
    void *user;
    vd_reader reader;
    vd_tree_header header;
    vd_manifest manifest;
    vd_layout layout;
} inspection;

static const vdiff_entry *show_entry(const vd_manifest *manifest, const vd_entry *entry,
                                     vdiff_entry *shown)
{
    *shown = (vdiff_entry){entry,
                           entry->type == VD_SYMLINK ? vd_text_at(manifest, entry->target) : NULL};
    return entry->type != VD_ABSENT ? shown : NULL;
}

static vdiff_status show_changes(const inspection *self)
{
    const vd_manifest *const manifest = &self->manifest;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        const vd_node *const node = vd_node_at(manifest, index);
        vdiff_entry before;
        vdiff_entry after;
        vd_path path;
        if (vd_node_differs(node) &&
            self->visit_change(self->user,
                               index == 0 ? "." : vd_manifest_path(manifest, index, &path),
                               show_entry(manifest, &node->entries[VD_OLD], &before),
                               show_entry(manifest, &node->entries[VD_NEW], &after)) != 0)
            return VDIFF_ERROR_CANCELLED;
    }
    return VDIFF_OK;
}

static vdiff_status inspect_tree_patch(inspection *self)
{
    vdiff_context *const context = self->context;
    VD_TRY(vd_tree_header_read(context, &self->reader, &self->header));
    const uint64_t memory_held = vd_tree_header_memory(&self->header);
    VD_TRY(vd_tree_check_memory(context,
                                memory_held + vd_tree_header_unpacking_memory(&self->header)));
    VD_TRY(vd_tree_header_unpack(context, &self->header, &self->manifest));
    VD_TRY(vd_layout_new(&self->layout, &self->manifest));
    const vdiff_status status = vd_tree_delta_list(
        &self->reader, self->layout.size, self->visit_instruction, self->user, memory_held);
    vd_tree_header_set_facts(context, &self->header);
    VD_TRY(status);
    context->facts.patch_size = self->reader.offset;
    return self->visit_change != NULL ? show_changes(self) : VDIFF_OK;
}

static vdiff_status inspect(inspection *self, vdiff_input *patch)
{
    bool is_tree_patch;
    VD_TRY(vd_input_bind(patch, self->context, VDIFF_SUBJECT_PATCH));
    VD_TRY(vd_reader_open(&self->reader, patch));
    VD_TRY(vd_tree_header_is_ahead(&self->reader, &is_tree_patch));
    return is_tree_patch
               ? inspect_tree_patch(self)
               : vd_list(self->context, &self->reader, self->visit_instruction, self->user);
}

static vdiff_status perform(inspection *self, vdiff_input *patch)
{
    vd_call_begin(self->context);
    const vdiff_status status = inspect(self, patch);
    vd_layout_free(&self->layout);
    vd_manifest_free(&self->manifest);
    vd_tree_header_free(&self->header);
    vd_reader_close(&self->reader);
    return vd_call_end(self->context, status);
}

vdiff_status vdiff_inspect(vdiff_context *context, vdiff_input *patch, vdiff_instruction_fn visit,
                           void *user)
{
    inspection self = {.context = context, .visit_instruction = visit, .user = user};
    return perform(&self, patch);
}

vdiff_status vdiff_inspect_changes(vdiff_context *context, vdiff_input *patch,
                                   vdiff_change_fn visit, void *user)
{
    inspection self = {.context = context, .visit_change = visit, .user = user};
    return perform(&self, patch);
}

vdiff_status vdiff_is_tree_patch(vdiff_context *context, vdiff_input *patch, int *answer)
{
    uint8_t head[VD_TREE_MAGIC_SIZE];
    size_t size = sizeof head;
    vd_call_begin(context);
    vdiff_status status = vd_input_bind(patch, context, VDIFF_SUBJECT_PATCH);
    if (status == VDIFF_OK)
        status = vd_input_peek(patch, head, &size);
    *answer = status == VDIFF_OK && vd_is_tree_magic(head, size);
    return vd_call_end(context, status);
}
