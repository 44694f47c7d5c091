#include "update/chain.h"

#include <stdio.h>

typedef struct link_name {
    char text[VD_LONGEST_MESSAGE / 3];
} link_name;

static link_name name_of(const vd_chain_link *links, size_t index)
{
    link_name name;
    if (links[index].name != NULL)
        (void)snprintf(name.text, sizeof name.text, "%s", links[index].name);
    else
        (void)snprintf(name.text, sizeof name.text, "patch %zu of the chain", index + 1);
    return name;
}

static bool leads_to(const vd_chain_link *first, const vd_chain_link *second)
{
    return vd_identities_match(&first->new_version, &second->old_version);
}

#define misplaced(context, ...)                                                                    \
    vd_fail(context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_PATCH, __VA_ARGS__)

/* links[at] cannot follow the link before it. */
static vdiff_status explain_break(vdiff_context *context, const vd_chain_link *links, size_t count,
                                  size_t at, size_t *culprit)
{
    *culprit = at;
    for (size_t other = 0; other < at; other++)
        if (vd_identities_match(&links[other].old_version, &links[at].old_version))
            return misplaced(context,
                             "it starts from the same version as %s; give only one of them",
                             name_of(links, other).text);
    for (size_t other = at; other < count; other++) {
        *culprit = other;
        if (other > at && leads_to(&links[at - 1], &links[other]))
            return misplaced(context, "it is out of order; it belongs between %s and %s",
                             name_of(links, at - 1).text, name_of(links, at).text);
        if (leads_to(&links[other], &links[0]))
            return misplaced(context, "it is out of order; it belongs before %s",
                             name_of(links, 0).text);
    }
    *culprit = at;
    return misplaced(context,
                     "it is not for the version that %s makes; a patch is missing between them",
                     name_of(links, at - 1).text);
}

vdiff_status vd_chain_check_order(vdiff_context *context, const vd_chain_link *links, size_t count,
                                  size_t *culprit)
{
    for (size_t i = 1; i < count; i++)
        if (vd_identities_differ(&links[i - 1].new_version, &links[i].old_version))
            return explain_break(context, links, count, i, culprit);
    return VDIFF_OK;
}

vdiff_status vd_chain_refuse_start(vdiff_context *context, const vd_chain_link *links, size_t count,
                                   size_t version)
{
    if (version == count)
        return vd_fail(context, VDIFF_ERROR_ALREADY_NEW, VDIFF_SUBJECT_OLD,
                       "this is already the new version; %s",
                       count == 1 ? "the patch is for the one before it"
                                  : "the patches are for earlier ones");
    return vd_fail(context, VDIFF_ERROR_WRONG_OLD, VDIFF_SUBJECT_OLD,
                   "it has already had %zu of the patches; start with %s", version,
                   name_of(links, version).text);
}
