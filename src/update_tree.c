#include "signals.h"
#include "update.h"

#include <stdlib.h>
#include <unistd.h>

/* /dev/stdout is a symlink, to a regular file if that is where the output is redirected. */
static bool is_special(const char *path)
{
    struct stat named;
    struct stat info;
    if (lstat(path, &named) != 0 || stat(path, &info) != 0 || S_ISDIR(info.st_mode))
        return false;
    for (int fd = STDIN_FILENO; S_ISLNK(named.st_mode) && fd <= STDERR_FILENO; fd++) {
        struct stat standard;
        if (fstat(fd, &standard) == 0 && standard.st_dev == info.st_dev &&
            standard.st_ino == info.st_ino)
            return true;
    }
    return !S_ISREG(info.st_mode);
}

/* With -f the library removes what is at NEW, with all that is in it. */
static exit_code check_output(const update *run)
{
    struct stat info;
    if (is_standard_stream(run->new_path))
        return FAIL(CODE_USAGE, "standard output",
                    "a directory cannot be written there; give it a name");
    if (lstat(run->new_path, &info) != 0)
        return CODE_DONE;
    for (const source *file = run->old_version; file < run->patches + run->count; file++) {
        struct stat followed;
        if (stat(run->new_path, &followed) == 0 && source_is_stored_in(file, &followed))
            return source_refuse_as_output(file, run->new_path, file == run->old_version);
        if (!is_standard_stream(file->path) && path_is_inside(file->path, &info))
            return FAIL(CODE_USAGE, run->new_path,
                        "the output holds the input %s; choose another name", file->name);
    }
    if (is_special(run->new_path))
        return FAIL(CODE_USAGE, run->new_path,
                    "a directory cannot be written to a device or pipe; choose another name");
    return CODE_DONE;
}

static vdiff_status apply(const update *run, vdiff_input *const *patches)
{
    vdiff_context *const context = run->work->context;
    const options *const chosen = &run->work->options;
    const char *const path = run->old_version->path;
    if (chosen->mode == MODE_CHECK)
        return vdiff_check_tree(context, path, patches, run->count);
    if (chosen->mode == MODE_REPLACE)
        return vdiff_replace_tree(context, path, patches, run->count);
    return vdiff_apply_tree(context, path, patches, run->count, run->new_path,
                            chosen->force ? VDIFF_TREE_OVERWRITE : 0);
}

static exit_code conclude(update *run, vdiff_status status)
{
    const vdiff_context *const context = run->work->context;
    const uint64_t culprit = vdiff_get_fact(context, VDIFF_FACT_CHAIN_INDEX);
    const uint64_t skipped = vdiff_get_fact(context, VDIFF_FACT_CHAIN_SKIPPED);
    const source *const patch = &run->patches[culprit < run->count ? culprit : 0];
    report *const summary = &run->summary;
    facts_take(&summary->facts, context);
    if (status == VDIFF_ERROR_ALREADY_NEW && run->work->options.mode == MODE_REPLACE) {
        summary->patches_skipped = run->count;
        return CODE_DONE;
    }
    summary->patches_skipped = skipped <= run->count ? (size_t)skipped : 0;
    summary->patches_applied = run->count - summary->patches_skipped;
    return status == VDIFF_OK
               ? CODE_DONE
               : update_verdict(run, status, patch, run->old_version->name, run->new_path);
}

exit_code update_tree(update *run)
{
    if (run->work->options.mode == MODE_WRITE)
        TRY(check_output(run));
    vdiff_input **const patches = calloc(run->count, sizeof(vdiff_input *));
    if (patches == NULL)
        return FAIL_MEMORY();
    for (size_t i = 0; i < run->count; i++)
        patches[i] = run->patches[i].input;

    progress_begin_stage(&run->work->progress, "patching");
    signals_defer();
    const vdiff_status status = apply(run, patches);
    progress_end_stage(&run->work->progress, status == VDIFF_OK);
    signals_resume();
    free(patches);
    return conclude(run, status);
}
