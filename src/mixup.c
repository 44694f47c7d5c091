#include "mixup.h"

#include "inspect.h"

#include <fcntl.h>
#include <unistd.h>

/* With a context of its own, so that the run's error is still there to be reported. */
static bool holds_a_patch(vdiff_input *input)
{
    vdiff_context *const context = vdiff_context_new();
    if (context == NULL)
        return false;
    const vdiff_status status = peek_at_patch(context, input);
    vdiff_context_free(context);
    return status == VDIFF_OK || status == VDIFF_ERROR_LIMIT || status == VDIFF_ERROR_UNSUPPORTED;
}

static bool output_is_a_patch(const update *run)
{
    struct stat info;
    if (run->work->options.mode != MODE_WRITE || is_standard_stream(run->new_path) ||
        stat(run->new_path, &info) != 0 || !S_ISREG(info.st_mode))
        return false;
    for (const source *file = run->old_version; file < run->patches + run->count; file++)
        if (source_is_stored_in(file, &info))
            return false;
    const int fd = open(run->new_path, O_RDONLY | O_NONBLOCK);
    if (fd < 0)
        return false;
    vdiff_input *const input = vdiff_input_from_fd(fd);
    const bool answer = holds_a_patch(input);
    vdiff_input_free(input);
    close(fd);
    return answer;
}

exit_code mixup_find_patch(const update *run, const source *stranger)
{
    const char *patch;
    if (holds_a_patch(run->old_version->input))
        patch = run->old_version->name;
    else if (output_is_a_patch(run))
        patch = run->new_path;
    else
        return CODE_DONE;
    const run_mode mode = run->work->options.mode;
    return FAIL(CODE_BAD_PATCH, stranger->name,
                "not a patch, but %s is: the arguments look swapped; the order is %s", patch,
                mode == MODE_REPLACE ? "FILE PATCH"
                : mode == MODE_CHECK ? "OLD PATCH"
                                     : "OLD PATCH NEW");
}

exit_code mixup_check_output(const update *run)
{
    if (run->work->options.force || !output_is_a_patch(run))
        return CODE_DONE;
    const source *const last = &run->patches[run->count - 1];
    if (!source_is_stream(last) && !holds_a_patch(last->input))
        TRY(mixup_find_patch(run, last));
    return FAIL(CODE_SYSTEM, run->new_path,
                "it already exists, and is a patch; name NEW last, or use -f to overwrite it");
}
