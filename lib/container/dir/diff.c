/* Making a directory patch. */
#include "base/progress.h"
#include "container/dir/attributes.h"
#include "container/dir/checks.h"
#include "container/dir/dir.h"
#include "container/dir/gather.h"
#include "container/dir/header.h"
#include "container/dir/joined.h"
#include "container/dir/origins.h"
#include "container/dir/removed.h"
#include "container/dir/scan.h"
#include "diff/strategy.h"
#include "os/inode.h"

#include <inttypes.h>

#define SORTED_FROM (64 * VD_KIB)
/* Hashing the trees takes about one part in so many of the time. */
#define HASHING_PART 16

/* The arrays are by vd_side. */
typedef struct differ {
    vdiff_context *context;
    const vd_options *options;
    vd_facts *facts;
    vdiff_output *patch;
    vd_stages stages;
    vd_tree trees[2];
    vd_inventory inventories[2];
    vd_joined joined[2];
    vd_removed removed;
    vd_manifest manifest;
    vd_tree_header header;
} differ;

static uint64_t memory_held(const differ *self)
{
    const uint32_t node_count = vd_node_count(&self->manifest);
    return vd_manifest_memory(node_count, self->manifest.text.size) +
           vd_attributes_memory(self->options->preserve, node_count);
}

static vdiff_status check_memory(const differ *self)
{
    const uint64_t budget = self->options->memory;
    if (budget != 0 && memory_held(self) > budget / 2)
        return vd_fail(self->context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_NEW,
                       "trees of so many files need %" PRIu64 " MiB of memory; raise the limit",
                       2 * memory_held(self) / VD_MIB + 1);
    return VDIFF_OK;
}

static vdiff_status scan(differ *self)
{
    struct stat patch;
    const bool is_file = self->patch->kind == VD_OUTPUT_FD &&
                         vd_file_stat(self->patch->fd, &patch) == 0 && S_ISREG(patch.st_mode);
    VD_TRY(vd_scan(self->trees, self->options, is_file ? &patch : NULL, &self->manifest));
    return check_memory(self);
}

static vdiff_status hash_trees(differ *self)
{
    uint64_t size = 0;
    for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
        vd_inventory *const found = &self->inventories[side];
        VD_TRY(vd_inventory_start(found, &self->trees[side], &self->manifest, side));
        if (found->faults > 0)
            return vd_inventory_confirm(found);
        const uint64_t tree_size = vd_contents_size(&self->manifest, side, found->contents);
        if (tree_size == VD_MAX_TREE_SIZE)
            return vd_fail(self->context, VDIFF_ERROR_LIMIT, self->trees[side].subject,
                           "a tree must hold under 2^60 bytes");
        size += tree_size;
    }
    self->stages.total = size;
    vd_stages_next(&self->stages, size / HASHING_PART);
    vd_progress_expect(self->context, size);
    for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
        VD_TRY(vd_inventory_hash(&self->inventories[side]));
        VD_TRY(vd_contents_identify(&self->manifest, side, self->inventories[side].contents,
                                    &self->header.trees[side]));
    }
    vd_stages_next(&self->stages, size - size / HASHING_PART);
    return VDIFF_OK;
}

static bool has_delta(const differ *self)
{
    return self->joined[VD_NEW].layout.size > 0;
}

static vdiff_status join_files(differ *self)
{
    VD_TRY(vd_joined_open(&self->joined[VD_NEW], &self->inventories[VD_NEW]));
    if (!has_delta(self))
        return VDIFF_OK;
    VD_TRY(vd_joined_open(&self->joined[VD_OLD], &self->inventories[VD_OLD]));
    VD_TRY(vd_removed_open(&self->removed, &self->joined[VD_OLD]));
    self->manifest.has_first_byte = vd_removed_comes_first(&self->removed);
    return self->manifest.has_first_byte
               ? vd_input_read_at(self->joined[VD_OLD].input, 0, &self->manifest.first_byte, 1)
               : VDIFF_OK;
}

static vdiff_status write_delta(differ *self)
{
    vd_options options = *self->options;
    if (options.memory > VD_SMALLEST_BUDGET)
        options.memory = vd_max64(options.memory - memory_held(self), VD_SMALLEST_BUDGET);
    const vd_diff_request request = {
        .files = {.context = self->context,
                  .options = &options,
                  .old_version = self->joined[VD_OLD].input,
                  .new_version = self->joined[VD_NEW].input,
                  .patch = self->patch,
                  .filter = self->removed.files.size > 0 ? vd_removed_filter : NULL,
                  .filter_user = &self->removed},
        .outer = VD_CONTAINER_DIRECTORY};
    return vd_container_diff(&request, self->facts);
}

static vdiff_status diff(differ *self, const char *old_path, const char *new_path)
{
    vdiff_context *const context = self->context;
    VD_TRY(vd_tree_open(&self->trees[VD_OLD], context, VDIFF_SUBJECT_OLD, old_path));
    VD_TRY(vd_tree_open(&self->trees[VD_NEW], context, VDIFF_SUBJECT_NEW, new_path));
    VD_TRY(scan(self));
    VD_TRY(hash_trees(self));
    VD_TRY(vd_find_origins(&self->manifest, self->inventories[VD_OLD].contents,
                           self->inventories[VD_NEW].contents));
    VD_TRY(vd_gather_attributes(self->trees, self->options->preserve,
                                self->inventories[VD_NEW].contents, &self->manifest));
    VD_TRY(check_memory(self));
    self->manifest.sorted_from = SORTED_FROM;
    vd_checks_make(&self->manifest, self->inventories[VD_OLD].contents);
    VD_TRY(join_files(self));
    VD_TRY(vd_tree_header_pack(context, &self->manifest, &self->header));
    VD_TRY(vd_tree_header_write(&self->header, self->patch));
    if (has_delta(self))
        VD_TRY(write_delta(self));
    /* The files were read twice, and a patch made from two different states would never apply. */
    VD_TRY(vd_inventory_confirm(&self->inventories[VD_OLD]));
    VD_TRY(vd_inventory_confirm(&self->inventories[VD_NEW]));
    vd_tree_header_set_facts(self->facts, &self->header);
    self->facts->patch_size = self->patch->size;
    vd_stages_next(&self->stages, 0);
    return vd_progress(context, 0);
}

static vdiff_status diff_trees(const vd_diff_request *request, vd_facts *facts)
{
    const vd_diff_params *const files = &request->files;
    differ self = {.context = files->context,
                   .options = files->options,
                   .facts = facts,
                   .patch = files->patch};
    vd_stages_begin(&self.stages, self.context);
    const vdiff_status status = diff(&self, request->old_path, request->new_path);
    vd_stages_end(&self.stages);
    for (vd_side side = VD_OLD; side <= VD_NEW; side++) {
        vd_joined_close(&self.joined[side]);
        vd_inventory_free(&self.inventories[side]);
        vd_tree_close(&self.trees[side]);
    }
    vd_removed_close(&self.removed);
    vd_manifest_free(&self.manifest);
    vd_tree_header_free(&self.header);
    return status;
}

static bool accepts(const vd_diff_request *request)
{
    return request->old_path != NULL;
}

const vd_container_writer vd_directory_writer = {.accepts = accepts, .diff = diff_trees};
