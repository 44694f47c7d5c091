#include "chain.h"

chain_link chain_link_take(const vdiff_context *context, const char *name)
{
    facts known;
    facts_take(&known, context);
    return (chain_link){
        .name = name,
        .is_directory = known.is_directory,
        .proves_old = (known.verified & VDIFF_VERIFIED_OLD) != 0,
        .old_version = known.old_version,
        .new_version = known.new_version,
    };
}

static bool leads_to(const chain_link *first, const chain_link *second)
{
    return versions_match(&first->new_version, &second->old_version);
}

/* links[at] cannot follow the link before it. */
static exit_code explain_break(const chain_link *links, size_t count, size_t at)
{
    const chain_link *const before = &links[at - 1];
    const chain_link *const link = &links[at];
    for (const chain_link *other = links; other < link; other++)
        if (versions_match(&other->old_version, &link->old_version))
            return FAIL(CODE_WRONG_OLD, link->name,
                        "it starts from the same version as %s; give only one of them",
                        other->name);
    if (leads_to(link, links))
        return FAIL(CODE_WRONG_OLD, link->name, "it is out of order; it belongs before %s",
                    links->name);
    for (const chain_link *other = link + 1; other < links + count; other++) {
        if (leads_to(before, other))
            return FAIL(CODE_WRONG_OLD, other->name,
                        "it is out of order; it belongs between %s and %s", before->name,
                        link->name);
        if (leads_to(other, links))
            return FAIL(CODE_WRONG_OLD, other->name, "it is out of order; it belongs before %s",
                        links->name);
    }
    return FAIL(CODE_WRONG_OLD, link->name,
                "it is not for the version that %s makes; a patch is missing between them",
                before->name);
}

exit_code chain_check(const chain_link *links, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        if (links[i].is_directory != links[0].is_directory)
            return FAIL(CODE_WRONG_OLD, links[i].name,
                        "it cannot follow %s: one is for a directory and the other for a file",
                        links[i - 1].name);
        if (versions_differ(&links[i - 1].new_version, &links[i].old_version))
            return explain_break(links, count, i);
    }
    return CODE_DONE;
}
