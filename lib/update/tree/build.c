#include "update/tree/build.h"

#include "container/dir/delta.h"
#include "container/dir/joined.h"
#include "update/tree/writer.h"

#include <errno.h>
#include <stdlib.h>

typedef struct builder {
    const vd_build_order *order;
    vdiff_context *context;
    const vd_manifest *manifest;
    vd_content *contents;
    vd_joined old_files;
    vd_layout layout;
    size_t member;     /* the one that the delta's output has reached */
    uint64_t position; /* in that output */
    vd_writer writer;
    vd_path path;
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
            source != VD_NO_NODE ? self->order->old->contents[source].size : recorded;
        consistent = consistent && (node->same || self->contents[index].size == recorded);
    }
    if (!consistent || vd_contents_size(self->manifest, VD_NEW, self->contents) !=
                           self->order->header->trees[VD_NEW].size)
        return vd_damaged(self->context, "the sizes of its files do not add up");
    return VDIFF_OK;
}

/* Makes the folders, the symlinks and the empty files, for which the delta has no bytes. */
static vdiff_status make_frame(builder *self, uint32_t index)
{
    const vd_node *const node = vd_node_at(self->manifest, index);
    const vd_entry *const entry = &node->entries[VD_NEW];
    vd_tree *const target = self->order->target;
    const char *const path = vd_manifest_path(self->manifest, index, &self->path);
    if (vd_node_is_in_delta(node) && entry->size == 0)
        return vd_writer_close(&self->writer, vd_writer_open(&self->writer, target, path),
                               &self->contents[index]);
    int error = 0;
    if (target != NULL && entry->type == VD_FOLDER)
        error = vd_tree_make_folder(target, path);
    else if (target != NULL && entry->type == VD_SYMLINK)
        error = vd_tree_make_symlink(target, path, vd_text_at(self->manifest, entry->target));
    return vd_tree_check(target, "create", path, error);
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
        VD_TRY(vd_writer_open(&self->writer, self->order->target,
                              vd_manifest_path(self->manifest, member->node, &self->path)));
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
    const vd_build_order *const order = self->order;
    vdiff_output output = {.kind = VD_OUTPUT_CALLBACK, .write = split_into_files, .user = self};
    VD_TRY(vd_output_bind(&output, self->context, VDIFF_SUBJECT_NEW));
    VD_TRY(vd_joined_open(&self->old_files, order->old));
    const vd_apply_params files = {.context = self->context,
                                   .options = order->options,
                                   .goal = VD_GOAL_APPLY,
                                   .old_version = self->old_files.input,
                                   .new_version = &output};
    const vdiff_status status = vd_tree_delta_read(&files, order->patch, self->layout.size,
                                                   order->memory_held, order->facts);
    if (status != VDIFF_ERROR_WRONG_OLD && status != VDIFF_ERROR_ALREADY_NEW)
        return status;
    /* The tree had the right hash, so either it has changed since or the patch is at fault. */
    vd_forget_failure(self->context);
    VD_TRY(vd_survey_confirm(order->old));
    return vd_damaged(self->context, "its delta is for other files than it lists");
}

/* Not every file system has hard links, so a failure just leaves the file to be copied. */
static bool share(const builder *self, const vd_node *node, const char *path)
{
    const vd_build_order *const order = self->order;
    struct stat info;
    if (!node->same || order->sharing == VD_SHARE_NONE)
        return false;
    if (order->sharing == VD_SHARE_IF_MODE_IS_RIGHT &&
        (vd_tree_stat(order->old->tree, path, &info) != 0 ||
         (info.st_mode & VD_MODE_MASK) != node->entries[VD_NEW].mode))
        return false;
    return vd_tree_link(order->old->tree, order->target, path) == 0;
}

static vdiff_status make_copy(builder *self, uint32_t index)
{
    const vd_build_order *const order = self->order;
    const vd_node *const node = vd_node_at(self->manifest, index);
    if (node->entries[VD_NEW].type != VD_FILE || vd_node_is_in_delta(node))
        return VDIFF_OK;
    const bool from_old = node->origin != VD_FROM_NEW;
    const uint32_t source = node->same ? index : node->source;
    const vd_content *const original = &(from_old ? order->old->contents : self->contents)[source];
    vd_content *const copy = &self->contents[index];
    const char *const path = vd_manifest_path(self->manifest, index, &self->path);
    if (order->target == NULL || share(self, node, path)) {
        *copy = *original;
        return vd_progress(self->context, copy->size);
    }
    vd_tree *const from = from_old ? order->old->tree : order->target;
    vd_path source_path;
    VD_TRY(vd_copy_file(from, vd_manifest_path(self->manifest, source, &source_path),
                        original->size, order->target, path, copy));
    if (memcmp(copy->digest, original->digest, sizeof copy->digest) != 0)
        return vd_tree_changed(from, source_path.text);
    return VDIFF_OK;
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
    const vd_identity *const expected = &self->order->header->trees[VD_NEW];
    vd_identity made;
    VD_TRY(settle_sizes(self));
    VD_TRY(vd_layout_new(&self->layout, self->manifest));
    const uint64_t delta_weight = vd_min64(self->layout.size, expected->size);
    vd_stages_next(self->order->stages, delta_weight);
    VD_TRY(for_each_node(self, make_frame));
    VD_TRY(apply_delta(self));
    vd_stages_next(self->order->stages, expected->size - delta_weight);
    VD_TRY(for_each_node(self, make_copy));
    VD_TRY(vd_contents_identify(self->manifest, VD_NEW, self->contents, &made));
    if (!vd_identities_agree(&made, expected))
        return vd_damaged(self->context, "the result is not the tree that it describes");
    return VDIFF_OK;
}

vdiff_status vd_build(const vd_build_order *order)
{
    builder self = {.order = order,
                    .context = order->old->tree->context,
                    .manifest = order->old->manifest,
                    .contents = vd_contents_new(order->old->manifest)};
    if (self.contents == NULL)
        return VDIFF_ERROR_MEMORY;
    const vdiff_status status = build(&self);
    /* A file is still open only after a failure. */
    (void)vd_writer_close(&self.writer, VDIFF_ERROR_CANCELLED, NULL);
    vd_joined_close(&self.old_files);
    vd_layout_free(&self.layout);
    free(self.contents);
    return status;
}
