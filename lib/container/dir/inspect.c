/* Looking into a directory patch. */
#include "container/dir/delta.h"
#include "container/dir/dir.h"
#include "container/dir/layout.h"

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
    const vd_read_request *request;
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
            self->request->visit_change(self->request->files.user,
                                        index == 0 ? "." : vd_manifest_path(manifest, index, &path),
                                        show_entry(manifest, &node->entries[VD_OLD], &before),
                                        show_entry(manifest, &node->entries[VD_NEW], &after)) != 0)
            return VDIFF_ERROR_CANCELLED;
    }
    return VDIFF_OK;
}

/* The list of files stays packed. Whatever follows it is the delta, whose header counts too. */
static vdiff_status read_headers(inspection *self, vd_reader *patch, vd_facts *facts)
{
    const uint8_t *next;
    size_t size;
    VD_TRY(vd_tree_header_read(self->request->files.context, patch, &self->header));
    VD_TRY(vd_reader_peek(patch, 1, &next, &size));
    const vd_read_request delta = {.files = self->request->files, .outer = VD_CONTAINER_DIRECTORY};
    const vdiff_status status = size > 0 ? vd_container_read(&delta, patch, facts) : VDIFF_OK;
    vd_tree_header_set_facts(facts, &self->header);
    facts->patch_size = patch->input->random ? patch->input->size : VDIFF_UNKNOWN;
    return status;
}

static vdiff_status inspect(inspection *self, vd_reader *patch, vd_facts *facts)
{
    const vd_apply_params *const files = &self->request->files;
    VD_TRY(vd_tree_header_read(files->context, patch, &self->header));
    const uint64_t memory_held = vd_tree_header_memory(&self->header);
    VD_TRY(vd_tree_check_memory(files->context, files->options,
                                memory_held + vd_tree_header_unpacking_memory(&self->header)));
    VD_TRY(vd_tree_header_unpack(files->context, &self->header, &self->manifest));
    VD_TRY(vd_layout_new(&self->layout, &self->manifest));
    const vdiff_status status =
        vd_tree_delta_read(files, patch, self->layout.size, memory_held, facts);
    vd_tree_header_set_facts(facts, &self->header);
    VD_TRY(status);
    facts->patch_size = patch->input->random ? patch->input->size : patch->offset;
    return self->request->visit_change != NULL ? show_changes(self) : VDIFF_OK;
}

static vdiff_status read_patch(const vd_read_request *request, vd_reader *patch, vd_facts *facts)
{
    if (request->files.old_version != NULL)
        return vd_fail(request->files.context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                       "it is a file, and the patch is for a directory; name that directory");
    inspection self = {.request = request};
    const vdiff_status status = request->files.goal == VD_GOAL_READ_HEADER
                                    ? read_headers(&self, patch, facts)
                                    : inspect(&self, patch, facts);
    vd_layout_free(&self.layout);
    vd_manifest_free(&self.manifest);
    vd_tree_header_free(&self.header);
    return status;
}

const vd_container_reader vd_directory_reader = {.recognises = vd_is_tree_magic,
                                                 .read = read_patch};
