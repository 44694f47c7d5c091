#include "update/tree/chain.h"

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

static vdiff_status read_link(vdiff_context *context, const vd_options *options, vdiff_input *patch,
                              vd_link *link, bool is_first)
{
    bool is_tree_patch;
    VD_TRY(vd_input_bind(patch, context, VDIFF_SUBJECT_PATCH));
    VD_TRY(vd_reader_open(&link->reader, patch));
    VD_TRY(vd_tree_header_is_ahead(&link->reader, &is_tree_patch));
    if (!is_tree_patch)
        return refuse_other_patch(context, &link->reader, is_first);
    VD_TRY(vd_tree_header_read(context, &link->reader, &link->header));
    const uint64_t size = link->header.trees[VD_NEW].size;
    if (size > options->max_output)
        return vd_fail(context, VDIFF_ERROR_LIMIT, VDIFF_SUBJECT_PATCH,
                       "it writes %" PRIu64 " bytes and the limit is %" PRIu64
                       "; raise the limit if that is expected",
                       size, options->max_output);
    return VDIFF_OK;
}

static bool follows(const vd_link *earlier, const vd_link *later)
{
    return vd_identities_agree(&earlier->header.trees[VD_NEW], &later->header.trees[VD_OLD]);
}

static vdiff_status check_fit(vd_chain *chain, size_t index)
{
    const vd_link *const links = chain->links;
    chain->current = index;
    if (follows(&links[index - 1], &links[index]))
        return VDIFF_OK;
    for (size_t other = 0; other < index; other++)
        if (vd_identities_agree(&links[other].header.trees[VD_OLD],
                                &links[index].header.trees[VD_OLD]))
            return vd_fail(
                chain->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_PATCH,
                "it starts from the same version as patch %zu of the chain; give only one of them",
                other + 1);
    for (size_t other = 0; other < chain->count; other++) {
        if (other != index && follows(&links[other], &links[index]))
            return vd_fail(chain->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_PATCH,
                           "it is out of order: it belongs after patch %zu of the chain",
                           other + 1);
        if (other < index && follows(&links[index], &links[other]))
            return vd_fail(chain->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_PATCH,
                           "it is out of order: it belongs before patch %zu of the chain",
                           other + 1);
    }
    return vd_fail(chain->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_PATCH,
                   "it is not for the version that the patch before it makes; a patch is missing "
                   "between them");
}

/* Every header stays, with at most the first, the last and one other manifest. */
static uint64_t memory_held(const vd_chain *chain)
{
    uint64_t largest = 0;
    uint64_t others = 0;
    for (size_t i = 0; i < chain->count; i++) {
        largest = vd_max64(largest, vd_tree_header_memory(&chain->links[i].header));
        others += i > 0 ? VD_READER_CAPACITY + chain->links[i].header.stored.size : 0;
    }
    return largest * vd_min64(chain->count, 3) + others;
}

vdiff_status vd_chain_open(vd_chain *chain, vdiff_context *context, const vd_options *options,
                           vdiff_input *const *patches, size_t count)
{
    *chain = (vd_chain){.context = context};
    if (count == 0)
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE, "there is no patch");
    chain->links = calloc(count, sizeof *chain->links);
    if (chain->links == NULL)
        return VDIFF_ERROR_MEMORY;
    chain->count = count;
    for (size_t i = 0; i < count; i++) {
        chain->current = i;
        VD_TRY(read_link(context, options, patches[i], &chain->links[i], i == 0));
    }
    for (size_t i = 1; i < count; i++)
        VD_TRY(check_fit(chain, i));
    chain->memory_held = memory_held(chain);
    for (size_t i = 0; i < count; i++) {
        chain->current = i;
        VD_TRY(vd_tree_check_memory(context, options,
                                    chain->memory_held +
                                        vd_tree_header_unpacking_memory(&chain->links[i].header)));
    }
    return VDIFF_OK;
}

void vd_chain_close(vd_chain *chain)
{
    for (size_t i = 0; i < chain->count; i++) {
        vd_reader_close(&chain->links[i].reader);
        vd_tree_header_free(&chain->links[i].header);
        vd_manifest_free(&chain->links[i].manifest);
    }
    free(chain->links);
}

vdiff_status vd_chain_load(vd_chain *chain, size_t index)
{
    vd_link *const link = &chain->links[index];
    chain->current = index;
    if (vd_node_count(&link->manifest) > 0)
        return VDIFF_OK;
    return vd_tree_header_unpack(chain->context, &link->header, &link->manifest);
}

static const vd_identity *identity_of(const vd_chain *chain, size_t version)
{
    return version < chain->count ? &chain->links[version].header.trees[VD_OLD]
                                  : &chain->links[version - 1].header.trees[VD_NEW];
}

static vdiff_status start_survey(vd_chain *chain, vd_tree *tree, size_t version, vd_survey *survey)
{
    const size_t index = version < chain->count ? version : version - 1;
    VD_TRY(vd_chain_load(chain, index));
    return vd_survey_start(survey, tree, &chain->links[index].manifest,
                           version < chain->count ? VD_OLD : VD_NEW);
}

vdiff_status vd_chain_compare(vd_chain *chain, vd_tree *tree, size_t version, vd_survey *survey,
                              bool *matches)
{
    VD_TRY(start_survey(chain, tree, version, survey));
    return vd_survey_matches(survey, identity_of(chain, version), matches);
}

typedef struct search {
    vd_chain *chain;
    vd_tree *tree;
    vd_survey *best; /* zeroed until a version matches */
    size_t version;
    size_t closest; /* the version with the fewest faults, of those that a patch is for */
    uint32_t fewest_faults;
    bool deletion_is_due; /* on the way to the next version */
} search;

/* Unknown files are allowed, so a tree can be several versions. It is the one that accounts for
 * most of it, and then the one whose modes it has. */
static bool would_be_better(const search *self, size_t version, const vd_survey *survey)
{
    const vd_survey *const best = self->best;
    if (best->contents == NULL || survey->entries != best->entries)
        return survey->entries > best->entries;
    if (survey->other_modes != best->other_modes)
        return survey->other_modes < best->other_modes;
    return vd_identities_agree(identity_of(self->chain, version),
                               identity_of(self->chain, self->version));
}

/* When a patch only deletes, its NEW matches a tree that still has some of those files, altered or
 * not. That is no sign that it has been applied, nor the patches after it that add no contents. */
static bool has_deletion_due(const vd_survey *old, bool due)
{
    for (uint32_t index = 0; index < vd_node_count(old->manifest); index++) {
        const vd_node *const node = vd_node_at(old->manifest, index);
        if (node->same)
            continue;
        if (node->entries[VD_NEW].type != VD_ABSENT)
            return false;
        due = due || (node->entries[VD_OLD].type != VD_FOLDER &&
                      old->contents[index].finding != VD_MISSING);
    }
    return due;
}

static vdiff_status try_version(search *self, size_t version, vd_survey *survey)
{
    bool matches = false;
    VD_TRY(start_survey(self->chain, self->tree, version, survey));
    if (!self->deletion_is_due && would_be_better(self, version, survey))
        VD_TRY(vd_survey_matches(survey, identity_of(self->chain, version), &matches));
    if (version < self->chain->count) {
        if (!self->deletion_is_due && survey->faults < self->fewest_faults) {
            self->fewest_faults = survey->faults;
            self->closest = version;
        }
        self->deletion_is_due = has_deletion_due(survey, self->deletion_is_due);
    }
    if (matches) {
        const vd_survey worse = *self->best;
        *self->best = *survey;
        *survey = worse;
        self->version = version;
    }
    return VDIFF_OK;
}

vdiff_status vd_chain_find_version(vd_chain *chain, vd_tree *tree, size_t *version,
                                   vd_survey *survey)
{
    search self = {.chain = chain, .tree = tree, .best = survey, .fewest_faults = UINT32_MAX};
    for (size_t tried = 0; tried <= chain->count; tried++) {
        vd_survey candidate = {0};
        const vdiff_status status = try_version(&self, tried, &candidate);
        vd_survey_free(&candidate);
        VD_TRY(status);
        for (size_t i = 0; i + 1 < chain->count; i++)
            if (&chain->links[i].manifest != survey->manifest)
                vd_manifest_free(&chain->links[i].manifest);
    }
    *version = self.version;
    if (survey->contents != NULL)
        return VDIFF_OK;
    VD_TRY(start_survey(chain, tree, self.closest, survey));
    return vd_survey_complain(survey);
}
