/* Looking into a directory patch. */
#include "container/dir/carried.h"
#include "container/dir/delta.h"
#include "container/dir/dir.h"
#include "container/dir/entry.h"
#include "container/dir/layout.h"

typedef struct inspection {
    const vd_read_request *request;
    vd_tree_header header;
    vd_manifest manifest;
    vd_layout layout;
} inspection;

static const vdiff_entry *unless_absent(const vdiff_entry *entry)
{
    return vd_entry_at(entry->manifest, entry->index, entry->side)->type != VD_ABSENT ? entry
                                                                                      : NULL;
}

static vdiff_status show_changes(const inspection *self)
{
    const vd_manifest *const manifest = &self->manifest;
    for (uint32_t index = 0; index < vd_node_count(manifest); index++) {
        if (!vd_node_is_shown(manifest, index))
            continue;
        vd_path path;
        vd_path link_path;
        const uint32_t link = vd_carried_link(manifest, index);
        const vdiff_entry before = {manifest, index, VD_OLD, NULL};
        const vdiff_entry after = {manifest, index, VD_NEW,
                                   link != VD_NO_NODE ? vd_manifest_path(manifest, link, &link_path)
                                                      : NULL};
        if (self->request->visit_change(self->request->files.user,
                                        index == 0 ? "." : vd_manifest_path(manifest, index, &path),
                                        unless_absent(&before), unless_absent(&after)) != 0)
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
