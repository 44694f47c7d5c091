/* One walk serves both directions: it codes each value in place, so encoding leaves the manifest as
 * it was and decoding fills it in. Only decoding checks the values. */
#include "container/dir/coding.h"

#include "container/dir/attribute_coding.h"
#include "container/dir/checks.h"
#include "container/dir/fields.h"

typedef struct coder {
    vdiff_context *context;
    vd_manifest *manifest;
    bool decoding;
    uint32_t node_count;
    size_t text_size;
    uint32_t next; /* the first node that is not coded yet */
    uint32_t last_source;
    vd_fields fields;
    vd_path text;
} coder;

static vdiff_status require(const coder *self, bool condition, const char *otherwise)
{
    return condition || !self->decoding ? VDIFF_OK : vd_damaged(self->context, otherwise);
}

static const char *name_of(const coder *self, uint32_t index)
{
    return vd_text_at(self->manifest, vd_node_at(self->manifest, index)->name);
}

/* Leaves the string in self->text. `value` is NULL when decoding. */
static vdiff_status code_text(coder *self, const char *folder, const char *like, size_t longest,
                              const char *value)
{
    if (value != NULL)
        memcpy(self->text.text, value, strlen(value) + 1);
    return require(self, vd_code_text(&self->fields, folder, like, longest, self->text.text),
                   "a name is too long");
}

/* Nothing may outgrow what was reserved, since the walk holds pointers into both buffers. */
static vdiff_status require_room(const coder *self)
{
    return require(self, strlen(self->text.text) < self->text_size - self->manifest->text.size,
                   "it has more names than it says");
}

static vdiff_status code_target(coder *self, vd_node *node, vd_side side)
{
    vd_manifest *const manifest = self->manifest;
    vd_entry *const entry = &node->entries[side];
    const vd_entry *const before = &node->entries[VD_OLD];
    if (side == VD_NEW && node->same) {
        entry->target = before->target;
        return VDIFF_OK;
    }
    const uint32_t like =
        side == VD_NEW && before->type == VD_SYMLINK ? before->target : node->name;
    VD_TRY(code_text(self, "", vd_text_at(manifest, like), VD_MAX_PATH,
                     self->decoding ? NULL : vd_text_at(manifest, entry->target)));
    if (!self->decoding)
        return VDIFF_OK;
    VD_TRY(require(self, self->text.text[0] != '\0', "a symlink has no target"));
    VD_TRY(require_room(self));
    return vd_manifest_add_text(manifest, self->text.text, &entry->target);
}

static void code_mode(coder *self, vd_node *node, vd_side side)
{
    vd_entry *const entry = &node->entries[side];
    const vd_entry *const before = &node->entries[VD_OLD];
    if (side == VD_NEW && before->type == entry->type &&
        vd_code_symbol(&self->fields, VD_FIELD_MODE_KEPT, 0, 1, entry->mode == before->mode))
        entry->mode = before->mode;
    else
        entry->mode = (uint16_t)vd_code_symbol(&self->fields, VD_FIELD_MODE, entry->type,
                                               VD_MODE_BITS, entry->mode);
}

static void code_aligned(coder *self, vd_entry *entry, uint32_t given)
{
    entry->aligned = vd_code_symbol(&self->fields, VD_FIELD_ALIGNED, given, 1, entry->aligned);
}

static void code_old_file(coder *self, vd_node *node)
{
    vd_entry *const entry = &node->entries[VD_OLD];
    if (vd_node_differs(node))
        entry->size = vd_code_number(&self->fields, VD_FIELD_SIZE, 0, entry->size);
    if (!node->same)
        code_aligned(self, entry, 2);
}

static vdiff_status code_new_file(coder *self, vd_node *node)
{
    vd_fields *const fields = &self->fields;
    vd_entry *const entry = &node->entries[VD_NEW];
    const vd_entry *const before = &node->entries[VD_OLD];
    if (node->same) {
        entry->size = before->size;
        return VDIFF_OK;
    }
    node->origin = (uint8_t)vd_code_symbol(fields, VD_FIELD_ORIGIN, before->type, 2, node->origin);
    if (node->origin != VD_FROM_DELTA) {
        const uint64_t step = vd_zigzag((uint64_t)node->source - self->last_source);
        const uint64_t source =
            self->last_source + vd_unzigzag(vd_code_number(fields, VD_FIELD_SOURCE, 0, step));
        self->last_source = node->source = (uint32_t)source;
        return require(self, node->origin <= VD_FROM_NEW && source < self->node_count,
                       "a file is a copy of nothing");
    }
    if (before->type == VD_FILE)
        entry->size =
            before->size + vd_unzigzag(vd_code_number(fields, VD_FIELD_GROWTH, 0,
                                                      vd_zigzag(entry->size - before->size)));
    else
        entry->size = vd_code_number(fields, VD_FIELD_SIZE, 0, entry->size);
    code_aligned(self, entry, before->type == VD_FILE ? before->aligned : 2);
    return VDIFF_OK;
}

static bool has_folder(const vd_node *node, vd_side side)
{
    return node->entries[side].type == VD_FOLDER;
}

static vdiff_status code_types(coder *self, vd_node *node)
{
    vd_entry *const before = &node->entries[VD_OLD];
    vd_entry *const after = &node->entries[VD_NEW];
    const vd_node *const parent = vd_node_at(self->manifest, node->parent);
    const uint32_t types =
        vd_code_symbol(&self->fields, VD_FIELD_TYPES,
                       4U * parent->entries[VD_OLD].type + parent->entries[VD_NEW].type, 4,
                       4U * before->type + after->type);
    before->type = (uint8_t)(types / 4);
    after->type = (uint8_t)(types % 4);
    if (before->type == after->type)
        node->same = before->type == VD_FOLDER ||
                     vd_code_symbol(&self->fields, VD_FIELD_SAME, before->type, 1, node->same);
    VD_TRY(require(self, types != 0, "a path is in neither tree"));
    return require(self,
                   (before->type == VD_ABSENT || has_folder(parent, VD_OLD)) &&
                       (after->type == VD_ABSENT || has_folder(parent, VD_NEW)),
                   "a path leads through something that is not a folder");
}

static vdiff_status code_entries(coder *self, vd_node *node)
{
    for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
        if (node->entries[side].type == VD_SYMLINK)
            VD_TRY(code_target(self, node, side));
        else if (node->entries[side].type != VD_ABSENT)
            code_mode(self, node, side);
    }
    if (node->entries[VD_OLD].type == VD_FILE)
        code_old_file(self, node);
    return node->entries[VD_NEW].type == VD_FILE ? code_new_file(self, node) : VDIFF_OK;
}

static vdiff_status add_decoded_node(coder *self, uint32_t parent, const char *previous,
                                     unsigned depth)
{
    const char *const name = self->text.text;
    VD_TRY(require(self,
                   strchr(name, '/') == NULL && strcmp(name, ".") != 0 && strcmp(name, "..") != 0,
                   "a name is not a plain one"));
    VD_TRY(require(self, strcmp(previous, name) < 0, "a name is repeated or out of order"));
    VD_TRY(require(self, self->next < self->node_count, "it has more paths than it says"));
    VD_TRY(require(self, depth <= VD_MAX_DEPTH, "a path is too deep"));
    VD_TRY(require_room(self));
    const vdiff_status status = vd_manifest_add_node(self->manifest, parent, name);
    VD_TRY(require(self, status != VDIFF_ERROR_LIMIT, "a path is too long"));
    return status;
}

/* An empty name ends a folder. */
static vdiff_status code_children(coder *self, uint32_t parent, unsigned depth)
{
    vd_node *const folder = vd_node_at(self->manifest, parent);
    for (const char *previous = "";;) {
        const uint32_t index = self->next;
        const char *const name = index < folder->end ? name_of(self, index) : "";
        VD_TRY(vd_progress(self->context, 0));
        VD_TRY(code_text(self, name_of(self, parent), previous, VD_MAX_NAME,
                         self->decoding ? NULL : name));
        if (self->text.text[0] == '\0')
            break;
        if (self->decoding)
            VD_TRY(add_decoded_node(self, parent, previous, depth));
        vd_node *const node = vd_node_at(self->manifest, self->next++);
        previous = name_of(self, index);
        vd_fields_set_name(&self->fields, previous);
        VD_TRY(code_types(self, node));
        VD_TRY(code_entries(self, node));
        if (has_folder(node, VD_OLD) || has_folder(node, VD_NEW))
            VD_TRY(code_children(self, index, depth + 1));
    }
    folder->end = self->next;
    return VDIFF_OK;
}

/* A copy has the size of its source, which may come after it or have none recorded. */
static vdiff_status code_size_of_copy(coder *self, uint32_t index)
{
    vd_node *const node = vd_node_at(self->manifest, index);
    vd_entry *const entry = &node->entries[VD_NEW];
    if (node->origin == VD_FROM_DELTA)
        return VDIFF_OK;
    const vd_node *const source = vd_node_at(self->manifest, node->source);
    const vd_side side = node->origin == VD_FROM_OLD ? VD_OLD : VD_NEW;
    VD_TRY(require(self,
                   side == VD_OLD ? source->entries[VD_OLD].type == VD_FILE
                                  : node->source < index && vd_node_is_in_delta(source),
                   "a file is a copy of something that it cannot be"));
    entry->size = vd_node_differs(source)
                      ? source->entries[side].size
                      : vd_code_number(&self->fields, VD_FIELD_SIZE, 0, entry->size);
    return VDIFF_OK;
}

static void code_checks(coder *self)
{
    vd_manifest *const manifest = self->manifest;
    vd_range *const range = &self->fields.model.coder;
    const vd_check_plan plan = vd_checks_plan(manifest);
    for (uint32_t index = 0; index < self->next; index++) {
        vd_node *const node = vd_node_at(manifest, index);
        if (node->entries[VD_OLD].type == VD_FILE)
            node->check = (uint16_t)vd_range_raw(range, plan.check_bits, node->check);
    }
    for (unsigned i = 0; i < plan.locator_size; i++)
        manifest->locator[i] = (uint32_t)vd_range_raw(range, VD_LOCATOR_BITS, manifest->locator[i]);
}

static vdiff_status code_manifest(coder *self)
{
    vd_node *const top = vd_node_at(self->manifest, self->next++);
    top->entries[VD_OLD].type = top->entries[VD_NEW].type = VD_FOLDER;
    top->same = true;
    VD_TRY(code_entries(self, top));
    VD_TRY(code_children(self, 0, 1));
    VD_TRY(require(self, self->next == self->node_count, "it has fewer paths than it says"));
    vd_fields_set_name(&self->fields, "");
    for (uint32_t index = 0; index < self->next; index++)
        VD_TRY(code_size_of_copy(self, index));
    self->manifest->sorted_from =
        vd_code_number(&self->fields, VD_FIELD_SIZE, 0, self->manifest->sorted_from);
    code_checks(self);
    VD_TRY(vd_code_attributes(self->context, &self->fields, self->manifest, self->decoding,
                              self->text_size));
    if (self->decoding || self->manifest->has_first_byte)
        self->manifest->first_byte =
            (uint8_t)vd_range_raw(&self->fields.model.coder, 8, self->manifest->first_byte);
    return require(self, self->manifest->text.size == self->text_size,
                   "it has fewer names than it says");
}

vdiff_status vd_manifest_encode(vdiff_context *context, vd_manifest *manifest, vd_buffer *stored)
{
    coder self = {.context = context,
                  .manifest = manifest,
                  .node_count = vd_node_count(manifest),
                  .text_size = manifest->text.size};
    VD_TRY(vd_model_open(&self.fields.model, self.text_size));
    vd_range_start_encoding(&self.fields.model.coder, stored);
    const vdiff_status status = code_manifest(&self);
    vd_range_finish_encoding(&self.fields.model.coder);
    vd_model_close(&self.fields.model);
    return status == VDIFF_OK ? vd_buffer_status(stored) : status;
}

vdiff_status vd_manifest_decode(vdiff_context *context, const vd_buffer *stored,
                                uint32_t node_count, size_t text_size, vd_manifest *manifest)
{
    coder self = {.context = context,
                  .manifest = manifest,
                  .decoding = true,
                  .node_count = node_count,
                  .text_size = text_size};
    VD_TRY(require(&self, node_count > 0 && text_size >= node_count, "its counts are impossible"));
    if (!vd_buffer_reserve(&manifest->nodes, node_count * sizeof(vd_node)) ||
        !vd_buffer_reserve(&manifest->text, text_size))
        return VDIFF_ERROR_MEMORY;
    VD_TRY(vd_manifest_add_node(manifest, VD_NO_NODE, ""));
    VD_TRY(vd_model_open(&self.fields.model, text_size));
    vd_range_start_decoding(&self.fields.model.coder, stored->bytes, stored->size);
    const vdiff_status status = code_manifest(&self);
    vd_model_close(&self.fields.model);
    return status;
}
