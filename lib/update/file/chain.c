#include "update/file/chain.h"

#include "base/hash.h"
#include "update/file/link.h"

#include <stdlib.h>

/* Reads the header of a patch, and compares `file` with it unless that is NULL. */
static vdiff_status read_header(vd_file_chain *chain, size_t index, vdiff_input *file,
                                vd_facts *facts)
{
    const vd_read_request request = {
        .files = {.context = chain->context,
                  .options = chain->options,
                  .goal = file != NULL ? VD_GOAL_CHECK_OLD : VD_GOAL_READ_HEADER,
                  .old_version = file}};
    chain->current = index;
    return vd_link_read(&request, chain->patches[index], facts);
}

vdiff_status vd_file_chain_read(vd_file_chain *chain)
{
    chain->links = calloc(chain->count, sizeof *chain->links);
    chain->proves_old = calloc(chain->count, sizeof *chain->proves_old);
    if (chain->links == NULL || chain->proves_old == NULL)
        return VDIFF_ERROR_MEMORY;
    for (size_t i = 0; i < chain->count; i++) {
        vd_facts facts;
        VD_TRY(read_header(chain, i, NULL, &facts));
        const char *const name = chain->patches[i]->name;
        if (facts.is_directory == 1)
            return vd_fail(chain->context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                           "it is a file, but %s is for a directory; check the names",
                           name != NULL ? name : "a patch");
        chain->links[i] = (vd_chain_link){name, facts.old_version, facts.new_version};
        chain->proves_old[i] = (facts.verified & VDIFF_VERIFIED_OLD) != 0;
    }
    return vd_chain_check_order(chain->context, chain->links, chain->count, &chain->current);
}

/* Whether the file is the version before a link (VDIFF_OK), the one after it, or neither. */
static vdiff_status compare(vd_file_chain *chain, size_t index, vdiff_input *file,
                            const vd_identity *identity)
{
    const vd_chain_link *const link = &chain->links[index];
    if (vd_identities_match(&link->new_version, identity))
        return VDIFF_ERROR_ALREADY_NEW;
    if (!chain->proves_old[index])
        return VDIFF_ERROR_WRONG_OLD;
    /* One hash of the file serves every link, unless it is a partition with an image at its start,
     * or the format has checksums of its own. */
    if (link->old_version.hashed && !chain->options->old_may_be_longer)
        return vd_identities_match(&link->old_version, identity) ? VDIFF_OK : VDIFF_ERROR_WRONG_OLD;
    vd_facts facts;
    const vdiff_status status = read_header(chain, index, file, &facts);
    if (status == VDIFF_ERROR_WRONG_OLD || status == VDIFF_ERROR_ALREADY_NEW)
        vd_forget_failure(chain->context);
    return status;
}

/* Searches from the end, because after a rollback a version occurs twice. */
vdiff_status vd_file_chain_locate(vd_file_chain *chain, vdiff_input *file, size_t *version)
{
    VD_TRY(vd_input_bind_random(file, chain->context, VDIFF_SUBJECT_OLD));
    vd_identity identity = {.size = file->size, .hashed = !chain->options->old_may_be_longer};
    if (identity.hashed)
        VD_TRY(vd_hash_input(file, identity.size, identity.hash));
    *version = 0;
    for (size_t i = chain->count; i-- > 0;) {
        const vdiff_status status = compare(chain, i, file, &identity);
        if (status == VDIFF_OK || status == VDIFF_ERROR_ALREADY_NEW) {
            *version = status == VDIFF_OK ? i : i + 1;
            return VDIFF_OK;
        }
        if (status != VDIFF_ERROR_WRONG_OLD)
            return status;
    }
    return VDIFF_OK;
}

void vd_file_chain_free(vd_file_chain *chain)
{
    free(chain->links);
    free(chain->proves_old);
}
