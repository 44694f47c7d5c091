#include "swapped.h"

#include <fcntl.h>
#include <unistd.h>

/* With a context of its own, so that the run's error is still there to be reported. */
static bool holds_a_patch(vdiff_input *input)
{
    vdiff_context *const context = vdiff_context_new();
    if (context == NULL)
        return false;
    const vdiff_status status = vdiff_read_header(context, input);
    vdiff_context_free(context);
    return status == VDIFF_OK || status == VDIFF_ERROR_LIMIT || status == VDIFF_ERROR_UNSUPPORTED;
}

static bool output_is_a_patch(const update *run)
{
    struct stat info;
    if (run->work->options.mode != MODE_WRITE || run->new_version.is_direct ||
        stat(run->new_version.path, &info) != 0 || !S_ISREG(info.st_mode))
        return false;
    for (const source *file = run->old_version; file < run->patches + run->count; file++)
        if (is_same_file(&file->info, &info))
            return false;
    const int fd = open(run->new_version.path, O_RDONLY | O_NONBLOCK);
    if (fd < 0)
        return false;
    vdiff_input *const input = vdiff_input_from_fd(fd);
    const bool answer = holds_a_patch(input);
    vdiff_input_free(input);
    close(fd);
    return answer;
}

exit_code swapped_find_patch(const update *run, const source *stranger)
{
    const char *patch;
    if (holds_a_patch(run->old_version->input))
        patch = run->old_version->name;
    else if (output_is_a_patch(run))
        patch = run->new_version.path;
    else
        return CODE_DONE;
    const options *const chosen = &run->work->options;
    return FAIL(CODE_BAD_PATCH, stranger->name,
                "not a patch, but %s is: the arguments look swapped; the order is %s", patch,
                options_keep_name(chosen)    ? "FILE PATCH"
                : chosen->mode == MODE_CHECK ? "OLD PATCH"
                                             : "OLD PATCH NEW");
}

exit_code swapped_check_output(const update *run)
{
    if (run->work->options.force || !output_is_a_patch(run))
        return CODE_DONE;
    const source *const last = &run->patches[run->count - 1];
    if (!source_is_stream(last) && !holds_a_patch(last->input))
        TRY(swapped_find_patch(run, last));
    return FAIL(CODE_SYSTEM, run->new_version.path,
                "it already exists, and is a patch; name NEW last, or use -f to overwrite it");
}
