#include "chain.h"

#include "inspect.h"

#include <errno.h>
#include <stdlib.h>

/* What the start of a patch says about it. */
typedef struct chain_link {
    const char *name;
    bool proves_old;
    version old_version;
    version new_version;
} chain_link;

static exit_code read_link(const update *run, const source *patch, chain_link *link)
{
    facts known;
    const vdiff_status status = peek_at_patch(run->work->context, patch->input);
    TRY(update_verdict(run, status, patch, patch->name, patch->name));
    facts_take(&known, run->work->context);
    if (known.is_directory)
        return FAIL(CODE_WRONG_OLD, run->old_version->name,
                    "it is a file, but %s is for a directory; check the names", patch->name);
    *link = (chain_link){
        .name = patch->name,
        .proves_old = (known.verified & VDIFF_VERIFIED_OLD) != 0,
        .old_version = known.old_version,
        .new_version = known.new_version,
    };
    return CODE_DONE;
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

static int refuse_write(void *user, const void *bytes, size_t size)
{
    (void)bytes;
    (void)size;
    *(bool *)user = true;
    return ECANCELED;
}

/* Whether the file is the version before a link (VDIFF_OK), the one after it, or neither. */
static vdiff_status fit(const update *run, const chain_link *link, const source *patch,
                        const version *file)
{
    if (versions_match(&link->new_version, file))
        return VDIFF_ERROR_ALREADY_NEW;
    if (link->old_version.hashed || !link->proves_old)
        return versions_match(&link->old_version, file) ? VDIFF_OK : VDIFF_ERROR_WRONG_OLD;
    /* A format with checksums of its own has compared them by its first write. */
    bool wrote = false;
    vdiff_output *const output = vdiff_output_to_callback(refuse_write, &wrote);
    const vdiff_status status =
        vdiff_apply(run->work->context, run->old_version->input, patch->input, output);
    vdiff_output_free(output);
    return wrote ? VDIFF_OK : status;
}

/* Searches from the end, because after a rollback a version occurs twice. */
static exit_code count_skipped(update *run, const chain_link *links)
{
    version file = {.size = VDIFF_UNKNOWN};
    TRY(update_identify_old(run, &file));
    for (size_t i = run->count; i-- > 0;) {
        const vdiff_status status = fit(run, &links[i], &run->patches[i], &file);
        if (status == VDIFF_OK || status == VDIFF_ERROR_ALREADY_NEW) {
            run->summary.patches_skipped = status == VDIFF_OK ? i : i + 1;
            break;
        }
        if (status != VDIFF_ERROR_WRONG_OLD)
            return update_verdict(run, status, &run->patches[i], run->old_version->name,
                                  run->new_path);
    }
    return CODE_DONE;
}

static exit_code plan(update *run, chain_link *links, bool skipping)
{
    for (size_t i = 0; i < run->count; i++)
        TRY(read_link(run, &run->patches[i], &links[i]));
    for (size_t i = 1; i < run->count; i++)
        if (versions_differ(&links[i - 1].new_version, &links[i].old_version))
            return explain_break(links, run->count, i);
    return skipping ? count_skipped(run, links) : CODE_DONE;
}

exit_code chain_plan(update *run, bool skipping)
{
    chain_link *const links = calloc(run->count, sizeof *links);
    const exit_code code = links != NULL ? plan(run, links, skipping) : FAIL_MEMORY();
    free(links);
    return code;
}

/* With a context of its own, so that the run's error is still there to be reported. */
static exit_code count_had(const update *run, size_t *had)
{
    job aside = *run->work;
    update probe = *run;
    probe.work = &aside;
    aside.context = vdiff_context_new();
    const exit_code code = aside.context != NULL ? chain_plan(&probe, true) : FAIL_MEMORY();
    vdiff_context_free(aside.context);
    *had = probe.summary.patches_skipped;
    return code;
}

exit_code chain_check_start(const update *run, vdiff_status status)
{
    size_t had = status == VDIFF_ERROR_ALREADY_NEW;
    if (status != VDIFF_ERROR_ALREADY_NEW && status != VDIFF_ERROR_WRONG_OLD)
        return CODE_DONE;
    /* The hash of a whole device is not that of the image on it. */
    if (!S_ISBLK(run->old_version->info.st_mode))
        TRY(count_had(run, &had));
    if (had == 0)
        return CODE_DONE;
    if (had == run->count)
        return FAIL(CODE_WRONG_OLD, run->old_version->name,
                    "this is already the new version; the patches are for earlier ones");
    return FAIL(CODE_WRONG_OLD, run->old_version->name,
                "it has already had %zu of the patches; start with %s", had,
                run->patches[had].name);
}
