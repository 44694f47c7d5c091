#include "update/tree/chain.h"

#include "container/dir/carried.h"
#include "container/dir/delta.h"
#include "container/dir/dir.h"
#include "format/format.h"

#include <inttypes.h>
#include <stdlib.h>

static vdiff_status refuse_other_patch(vdiff_context *context, vd_reader *patch, bool is_first)
{
    const vd_format_reader *format;
    VD_TRY(vd_format_recognise(context, patch, &format));
    /* The first bytes are also those of a native patch. */
    if (patch->end < VD_TREE_MAGIC_SIZE)
        return vd_cut_short(context);
    if (!is_first)
        return vd_fail(context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_PATCH,
                       "it is for a file, and the chain is for a directory; leave it out");
    return vd_fail(context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                   "it is a directory, and the patch is for a file; name that file");
}

static vdiff_status read_header(vdiff_context *context, const vd_options *options,
                                vdiff_input *input, vd_tree_patch *patch, bool is_first)
{
    bool is_tree_patch;
    VD_TRY(vd_input_bind(input, context, VDIFF_SUBJECT_PATCH));
    VD_TRY(vd_reader_open(&patch->reader, input));
    VD_TRY(vd_tree_header_is_ahead(&patch->reader, &is_tree_patch));
    if (!is_tree_patch)
        return refuse_other_patch(context, &patch->reader, is_first);
    VD_TRY(vd_tree_header_read(context, &patch->reader, &patch->header));
    const uint64_t size = patch->header.trees[VD_NEW].size;
    if (size > options->max_output)
        return vd_fail(context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                       "it writes %" PRIu64 " bytes and the limit is %" PRIu64
                       "; raise the limit if that is expected",
                       size, options->max_output);
    return VDIFF_OK;
}

/* Every header stays, with at most the first, the last and one other manifest. */
static uint64_t memory_held(const vd_tree_chain *chain)
{
    uint64_t largest = 0;
    uint64_t others = 0;
    for (size_t i = 0; i < chain->count; i++) {
        largest = vd_max64(largest, vd_tree_header_memory(&chain->patches[i].header));
        others += i > 0 ? VD_READER_CAPACITY + chain->patches[i].header.stored.size : 0;
    }
    return largest * vd_min64(chain->count, 3) + others;
}

vdiff_status vd_tree_chain_open(vd_tree_chain *chain, vdiff_context *context,
                                const vd_options *options, vdiff_input *const *inputs, size_t count)
{
    *chain = (vd_tree_chain){.context = context};
    if (count == 0)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE, "there is no patch");
    chain->patches = calloc(count, sizeof *chain->patches);
    chain->links = calloc(count, sizeof *chain->links);
    if (chain->patches == NULL || chain->links == NULL)
        return VDIFF_ERROR_MEMORY;
    chain->count = count;
    for (size_t i = 0; i < count; i++) {
        chain->current = i;
        VD_TRY(read_header(context, options, inputs[i], &chain->patches[i], i == 0));
        const vd_identity *const trees = chain->patches[i].header.trees;
        chain->links[i] = (vd_chain_link){inputs[i]->name, trees[VD_OLD], trees[VD_NEW]};
    }
    VD_TRY(vd_chain_check_order(context, chain->links, count, &chain->current));
    chain->memory_held = memory_held(chain);
    for (size_t i = 0; i < count; i++) {
        chain->current = i;
        VD_TRY(vd_tree_check_memory(
            context, options,
            chain->memory_held + vd_tree_header_unpacking_memory(&chain->patches[i].header)));
    }
    return VDIFF_OK;
}

void vd_tree_chain_close(vd_tree_chain *chain)
{
    for (size_t i = 0; i < chain->count; i++) {
        vd_reader_close(&chain->patches[i].reader);
        vd_tree_header_free(&chain->patches[i].header);
        vd_manifest_free(&chain->patches[i].manifest);
    }
    free(chain->patches);
    free(chain->links);
}

vdiff_status vd_tree_chain_load(vd_tree_chain *chain, size_t index)
{
    vd_tree_patch *const patch = &chain->patches[index];
    chain->current = index;
    if (vd_node_count(&patch->manifest) > 0)
        return VDIFF_OK;
    return vd_tree_header_unpack(chain->context, &patch->header, &patch->manifest);
}

static const vd_identity *identity_of(const vd_tree_chain *chain, size_t version)
{
    return version < chain->count ? &chain->patches[version].header.trees[VD_OLD]
                                  : &chain->patches[version - 1].header.trees[VD_NEW];
}

static vdiff_status start_inventory(vd_tree_chain *chain, vd_tree *tree, size_t version,
                                    vd_inventory *inventory)
{
    const size_t index = version < chain->count ? version : version - 1;
    vd_inventory_free(inventory);
    VD_TRY(vd_tree_chain_load(chain, index));
    return vd_inventory_start(inventory, tree, &chain->patches[index].manifest,
                              version < chain->count ? VD_OLD : VD_NEW);
}

vdiff_status vd_tree_chain_compare(vd_tree_chain *chain, vd_tree *tree, size_t version,
                                   vd_inventory *inventory, bool *matches)
{
    VD_TRY(start_inventory(chain, tree, version, inventory));
    return vd_inventory_matches(inventory, identity_of(chain, version), matches);
}

typedef struct search {
    vd_tree_chain *chain;
    vd_tree *tree;
    vd_inventory *best; /* zeroed until a version matches */
    size_t version;
    uint32_t misspelt; /* in the best */
    size_t closest;    /* the version with the fewest faults, of those that a patch is for */
    uint32_t fewest_faults;
    bool deletion_is_due; /* on the way to the next version */
} search;

/* Unknown files are allowed, and so are some missing ones, so a tree can be several versions. It is
 * the one that accounts for most of it, and then the one whose spelling and modes it has. But a
 * whole version always beats an earlier one with gaps, which may be just what its patch has
 * deleted. */
static bool would_be_better(const search *self, size_t version, const vd_inventory *inventory,
                            uint32_t misspelt)
{
    const vd_inventory *const best = self->best;
    if (best->contents == NULL || (best->faults > 0 && inventory->faults == 0))
        return true;
    if (inventory->faults > 0 || inventory->entries != best->entries)
        return inventory->entries - inventory->faults > best->entries - best->faults;
    if (misspelt != self->misspelt)
        return misspelt < self->misspelt;
    if (inventory->other_modes != best->other_modes)
        return inventory->other_modes < best->other_modes;
    return vd_identities_agree(identity_of(self->chain, version),
                               identity_of(self->chain, self->version));
}

/* When a patch only deletes, its NEW matches a tree that still has some of those files, altered or
 * not. That is no sign that it has been applied, nor the patches after it that add no contents. */
static bool has_deletion_due(const vd_inventory *old, bool due)
{
    for (uint32_t index = 0; index < vd_node_count(old->manifest); index++) {
        const vd_node *const node = vd_node_at(old->manifest, index);
        if (node->same)
            continue;
        if (node->entries[VD_NEW].type != VD_ABSENT)
            return false;
        const uint8_t finding = old->contents[index].finding;
        due = due || (node->entries[VD_OLD].type != VD_FOLDER &&
                      (finding == VD_AS_LISTED || finding == VD_CHANGED));
    }
    return due;
}

static vdiff_status try_version(search *self, size_t version, vd_inventory *inventory)
{
    bool matches = false;
    uint32_t misspelt = 0;
    VD_TRY(start_inventory(self->chain, self->tree, version, inventory));
    if (inventory->faults == 0)
        VD_TRY(vd_inventory_count_misspelt(inventory, &misspelt));
    if (!self->deletion_is_due && would_be_better(self, version, inventory, misspelt))
        VD_TRY(vd_inventory_matches(inventory, identity_of(self->chain, version), &matches));
    if (version < self->chain->count) {
        if (!self->deletion_is_due && inventory->faults < self->fewest_faults) {
            self->fewest_faults = inventory->faults;
            self->closest = version;
        }
        self->deletion_is_due = has_deletion_due(inventory, self->deletion_is_due);
    }
    if (matches) {
        const vd_inventory worse = *self->best;
        *self->best = *inventory;
        *inventory = worse;
        self->version = version;
        self->misspelt = misspelt;
    }
    return VDIFF_OK;
}

/* Hashes do not cover the attributes that a patch carries. If it changes only those, they tell. */
static vdiff_status step_back_for_attributes(vd_tree_chain *chain, vd_tree *tree, size_t *version,
                                             vd_inventory *inventory)
{
    const size_t found = *version;
    for (; *version > 0; --*version) {
        vd_tree_patch *const patch = &chain->patches[*version - 1];
        uint32_t differences;
        if (patch->header.carried == 0 ||
            !vd_identities_agree(&patch->header.trees[VD_OLD], &patch->header.trees[VD_NEW]))
            break;
        VD_TRY(vd_tree_chain_load(chain, *version - 1));
        VD_TRY(vd_carried_compare(tree, &patch->manifest, NULL, &differences));
        vd_manifest_free(&patch->manifest);
        if (differences == 0)
            break;
    }
    bool matches = true;
    if (*version != found)
        VD_TRY(vd_tree_chain_compare(chain, tree, *version, inventory, &matches));
    return matches ? VDIFF_OK : vd_inventory_complain(inventory);
}

vdiff_status vd_tree_chain_find_version(vd_tree_chain *chain, vd_tree *tree, size_t *version,
                                        vd_inventory *inventory)
{
    search self = {.chain = chain, .tree = tree, .best = inventory, .fewest_faults = UINT32_MAX};
    vd_inventory_free(inventory);
    for (size_t tried = 0; tried <= chain->count; tried++) {
        vd_inventory candidate = {0};
        const vdiff_status status = try_version(&self, tried, &candidate);
        vd_inventory_free(&candidate);
        VD_TRY(status);
        for (size_t i = 0; i + 1 < chain->count; i++)
            if (&chain->patches[i].manifest != inventory->manifest)
                vd_manifest_free(&chain->patches[i].manifest);
    }
    *version = self.version;
    if (inventory->contents != NULL)
        return step_back_for_attributes(chain, tree, version, inventory);
    VD_TRY(start_inventory(chain, tree, self.closest, inventory));
    return vd_inventory_complain(inventory);
}
