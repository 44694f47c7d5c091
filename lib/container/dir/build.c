#include "container/dir/build.h"

#include "container/dir/carried.h"
#include "container/dir/delta.h"
#include "container/dir/joined.h"
#include "container/dir/writer.h"

typedef struct builder {
    const vd_build_params *params;
    const vd_build_target *target;
    vdiff_context *context;
    const vd_manifest *manifest;
    vd_content *contents;
    vd_joined old_files;
    vd_layout layout;
    size_t member;     /* the one that the delta's output has reached */
    uint64_t position; /* in that output */
    vd_writer writer;
    vd_path path;
    bool has_split_links;
} builder;

/* The OLD file that a NEW file is all of, or VD_NO_NODE. */
static uint32_t old_source(const vd_node *node, uint32_t index)
{
    if (node->same)
        return index;
    return node->origin == VD_FROM_OLD ? node->source : VD_NO_NODE;
}

/* Holds the patch to the size that it states, before anything is written. */
static vdiff_status settle_sizes(builder *self)
{
    bool consistent = true;
    for (uint32_t index = 0; index < vd_node_count(self->manifest); index++) {
        const vd_node *const node = vd_node_at(self->manifest, index);
        const uint32_t source = old_source(node, index);
        const uint64_t recorded = node->entries[VD_NEW].size;
        self->contents[index].size =
            source != VD_NO_NODE ? self->params->old->contents[source].size : recorded;
        consistent = consistent && (node->same || self->contents[index].size == recorded);
    }
    if (!consistent || vd_contents_size(self->manifest, VD_NEW, self->contents) !=
                           self->params->header->trees[VD_NEW].size)
        return vd_damaged(self->context, "the sizes of its files do not add up");
    return VDIFF_OK;
}

/* NULL if the node is not to be made. */
static const char *target_path(const builder *self, uint32_t index, vd_path *path)
{
    const vd_build_target *const target = self->target;
    return target != NULL ? target->path_of(target->user, index, path) : NULL;
}

static vdiff_status start_file(builder *self, uint32_t index)
{
    const vd_build_target *const target = self->target;
    const char *const path = target_path(self, index, &self->path);
    VD_TRY(vd_writer_open(&self->writer, path != NULL ? target->tree : NULL, path));
    return path != NULL ? target->prepare(target->user, index, self->writer.output.fd) : VDIFF_OK;
}

static vdiff_status make_folder(builder *self, uint32_t index, vd_place place)
{
    const vd_build_target *const target = self->target;
    int fd = -1;
    int error = vd_place_make_private_folder(place);
    if (error == 0)
        error = vd_place_open_folder(place, &fd);
    VD_TRY(vd_tree_check(target->tree, "create", self->path.text, error));
    const vdiff_status status = target->prepare(target->user, index, fd);
    (void)vd_file_close(fd);
    return status;
}

static vdiff_status share(builder *self, uint32_t index, bool *shared)
{
    const vd_build_target *const target = self->target;
    *shared = false;
    if (!vd_node_at(self->manifest, index)->same || target->share == NULL)
        return VDIFF_OK;
    return target->share(target->user, index, shared);
}

/* Makes the folders, the symlinks and the empty files, for which the delta has no bytes. */
static vdiff_status make_frame(builder *self, uint32_t index)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    const vd_entry *const entry = &node->entries[VD_NEW];
    if (vd_node_is_in_delta(node) && entry->size == 0)
        return vd_writer_close(&self->writer, start_file(self, index), &self->contents[index]);
    if ((entry->type != VD_FOLDER && entry->type != VD_SYMLINK) ||
        target_path(self, index, &self->path) == NULL)
        return VDIFF_OK;
    vd_tree *const tree = self->target->tree;
    const char *const path = self->path.text;
    bool shared = false;
    if (entry->type == VD_SYMLINK)
        VD_TRY(share(self, index, &shared));
    if (shared)
        return VDIFF_OK;
    vd_place place;
    VD_TRY(vd_tree_check(tree, "create", path, vd_tree_locate(tree, path, &place)));
    if (entry->type == VD_FOLDER)
        return make_folder(self, index, place);
    return vd_tree_check(tree, "create", path,
                         vd_place_make_symlink(place, vd_text_at(self->manifest, entry->target)));
}

/* Takes the start of the delta's next bytes: some of a gap, or some of a file. */
static vdiff_status take_some(builder *self, const uint8_t *bytes, size_t size, size_t *taken)
{
    if (self->member == self->layout.count)
        return vd_damaged(self->context, "its delta does not fit its list of files");
    const vd_member *const member = &self->layout.members[self->member];
    if (self->position < member->start) {
        *taken = vd_min_size(member->start - self->position, size);
        return VDIFF_OK;
    }
    if (self->position == member->start)
        VD_TRY(start_file(self, member->node));
    const uint64_t left = member->start + member->size - self->position;
    *taken = vd_min_size(left, size);
    VD_TRY(vd_writer_add(&self->writer, bytes, *taken));
    if (*taken < left)
        return VDIFF_OK;
    self->member++;
    return vd_writer_close(&self->writer, VDIFF_OK, &self->contents[member->node]);
}

static int split_into_files(void *user, const void *bytes, size_t size)
{
    builder *const self = user;
    for (size_t done = 0, taken = 0; done < size; done += taken) {
        const vdiff_status status =
            take_some(self, (const uint8_t *)bytes + done, size - done, &taken);
        if (status != VDIFF_OK) {
            /* A callback has only errno values to speak with, and the first record stands. */
            vd_record_failure(self->context, status, VDIFF_SUBJECT_NONE, "%s",
                              vdiff_status_text(status));
            return EIO;
        }
        self->position += taken;
    }
    return 0;
}

static vdiff_status apply_delta(builder *self)
{
    const vd_build_params *const params = self->params;
    vdiff_output output = {.kind = VD_OUTPUT_CALLBACK, .write = split_into_files, .user = self};
    VD_TRY(vd_output_bind(&output, self->context, VDIFF_SUBJECT_NEW));
    VD_TRY(vd_joined_open(&self->old_files, params->old));
    const vd_apply_params files = {.context = self->context,
                                   .options = params->options,
                                   .goal = VD_GOAL_APPLY,
                                   .old_version = self->old_files.input,
                                   .skips_old_check = params->old->lacks_files,
                                   .new_version = &output};
    const vdiff_status status = vd_tree_delta_read(&files, params->patch, self->layout.size,
                                                   params->memory_held, params->facts);
    if (status != VDIFF_ERROR_WRONG_OLD && status != VDIFF_ERROR_ALREADY_NEW)
        return status;
    vd_forget_failure(self->context);
    return vd_damaged(self->context, "its delta is for other files than it lists");
}

/* Where a file of NEW that has been dealt with can be read. */
static const char *made_path(const builder *self, uint32_t index, vd_path *path)
{
    const char *const made = target_path(self, index, path);
    return made != NULL ? made : vd_manifest_path(self->manifest, index, path);
}

/* Not every file system has hard links, so a failure leaves the file to be copied. */
static bool join(builder *self, uint32_t index, uint32_t first)
{
    vd_tree *const tree = self->target->tree;
    vd_path source;
    const int error = vd_tree_link(tree, made_path(self, first, &source), tree, self->path.text);
    if (error != 0 && !self->has_split_links) {
        self->has_split_links = true;
        vd_notice(self->context, VDIFF_WARNING, tree->subject, VDIFF_REMEDY_NONE,
                  "%s, and perhaps more, is a copy instead of a hard link: %s",
                  vd_quote_path(vd_manifest_path(self->manifest, index, &source)).text,
                  vd_describe_errno(error).text);
    }
    return error == 0;
}

static vdiff_status copy_file(builder *self, uint32_t index, uint32_t source, bool from_old)
{
    const vd_inventory *const old = self->params->old;
    const vd_content *const original = &(from_old ? old->contents : self->contents)[source];
    vd_content *const copy = &self->contents[index];
    vd_tree *const from = from_old ? old->tree : self->target->tree;
    vd_path space;
    const char *const path = from_old ? vd_manifest_path(self->manifest, source, &space)
                                      : made_path(self, source, &space);
    vdiff_status status = start_file(self, index);
    if (status == VDIFF_OK)
        status = vd_tree_read_file(from, path, original->size, vd_writer_add, &self->writer);
    VD_TRY(vd_writer_close(&self->writer, status, copy));
    if (memcmp(copy->digest, original->digest, sizeof copy->digest) != 0)
        return vd_tree_changed(from, path);
    return VDIFF_OK;
}

static vdiff_status make_copy(builder *self, uint32_t index)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    if (node->entries[VD_NEW].type != VD_FILE || vd_node_is_in_delta(node))
        return VDIFF_OK;
    const bool from_old = node->origin != VD_FROM_NEW;
    const uint32_t source = node->same ? index : node->source;
    const uint32_t first = vd_carried_link(self->manifest, index);
    const vd_content *original = &(from_old ? self->params->old->contents : self->contents)[source];
    vd_content *const copy = &self->contents[index];
    if (first != VD_NO_NODE &&
        memcmp(original->digest, self->contents[first].digest, sizeof original->digest) != 0)
        return vd_damaged(self->context, "it joins files that differ");
    if (target_path(self, index, &self->path) != NULL) {
        bool linked;
        if (first != VD_NO_NODE && self->target->makes_links)
            linked = copy->is_link = join(self, index, first);
        else
            VD_TRY(share(self, index, &linked));
        if (!linked)
            return copy_file(self, index, source, from_old);
    }
    copy->size = original->size;
    memcpy(copy->digest, original->digest, sizeof copy->digest);
    return vd_progress(self->context, copy->size);
}

static vdiff_status for_each_node(builder *self, vdiff_status (*make)(builder *, uint32_t))
{
    for (uint32_t index = 1; index < vd_node_count(self->manifest); index++) {
        VD_TRY(vd_progress(self->context, 0));
        VD_TRY(make(self, index));
    }
    return VDIFF_OK;
}

static vdiff_status build(builder *self)
{
    const vd_identity *const expected = &self->params->header->trees[VD_NEW];
    vd_identity made;
    VD_TRY(settle_sizes(self));
    VD_TRY(vd_layout_new(&self->layout, self->manifest));
    const uint64_t delta_weight = vd_min64(self->layout.size, expected->size);
    vd_stages_next(self->params->stages, delta_weight);
    VD_TRY(for_each_node(self, make_frame));
    VD_TRY(apply_delta(self));
    vd_stages_next(self->params->stages, expected->size - delta_weight);
    VD_TRY(for_each_node(self, make_copy));
    VD_TRY(vd_contents_identify(self->manifest, VD_NEW, self->contents, &made));
    if (!vd_identities_agree(&made, expected))
        return vd_damaged(self->context, "the result is not the tree that it describes");
    return VDIFF_OK;
}

/* What looks like damage may be the doing of OLD. */
static vdiff_status find_cause(const builder *self)
{
    vd_inventory *const old = self->params->old;
    char message[VD_LONGEST_MESSAGE];
    memcpy(message, self->context->message, sizeof message);
    vd_forget_failure(self->context);
    VD_TRY(vd_inventory_confirm(old));
    if (old->lacks_files)
        return vd_inventory_complain(old);
    return vd_fail(self->context, VDIFF_ERROR_DAMAGED, VDIFF_SUBJECT_PATCH, "%s", message);
}

vdiff_status vd_tree_build(const vd_build_params *params)
{
    builder self = {.params = params,
                    .target = params->target,
                    .context = params->old->tree->context,
                    .manifest = params->old->manifest,
                    .contents = params->contents};
    const vdiff_status status = build(&self);
    /* A file is still open only after a failure. */
    (void)vd_writer_close(&self.writer, VDIFF_ERROR_CANCELLED, NULL);
    vd_joined_close(&self.old_files);
    vd_layout_free(&self.layout);
    return status == VDIFF_ERROR_DAMAGED ? find_cause(&self) : status;
}
