/* The vdiff command. */
#include "compressed.h"
#include "destination.h"
#include "job.h"
#include "scratch.h"

#include <errno.h>
#include <unistd.h>

enum {
    OLD,
    NEW,
    PATCH,
    OPERAND_COUNT
};

typedef struct diff_run {
    job *work;
    source *inputs; /* OLD and NEW */
    destination patch;
    scratch held; /* a patch that cannot be taken back waits here for --verify */
    report summary;
} diff_run;

static exit_code make_patch(diff_run *run, vdiff_output *output, const char *name)
{
    job *const work = run->work;
    const source *const inputs = run->inputs;
    progress_begin_stage(&work->progress, "diffing");
    const vdiff_status status =
        source_is_directory(&inputs[OLD])
            ? vdiff_diff_trees(work->context, inputs[OLD].path, inputs[NEW].path, output)
            : vdiff_diff(work->context, inputs[OLD].input, inputs[NEW].input, output);
    progress_end_stage(&work->progress, status == VDIFF_OK);
    facts_take(&run->summary.facts, work->context);
    TRY(sources_check_unchanged(inputs, PATCH));
    return job_verdict(work, status, (file_names){inputs[OLD].name, inputs[NEW].name, name});
}

static exit_code apply_and_compare(diff_run *run, vdiff_input *patch, vdiff_output *nowhere)
{
    job *const work = run->work;
    const source *const old_version = &run->inputs[OLD];
    facts applied;
    /* The diff's budget is no limit on the patcher. */
    vdiff_set_option(work->context, VDIFF_OPTION_MEMORY, 0);
    progress_begin_stage(&work->progress, "verifying");
    const vdiff_status status =
        source_is_directory(old_version)
            ? vdiff_check_tree(work->context, old_version->path, &patch, 1)
            : vdiff_apply(work->context, old_version->input, patch, nowhere);
    progress_end_stage(&work->progress, status == VDIFF_OK);
    facts_take(&applied, work->context);
    TRY(sources_check_unchanged(run->inputs, PATCH));
    TRY(job_verdict(work, status,
                    (file_names){old_version->name, run->inputs[NEW].name, run->patch.name}));
    if (!versions_match(&applied.new_version, &run->summary.facts.new_version))
        return FAIL(CODE_BAD_PATCH, run->patch.name,
                    "the patch does not reproduce %s, and was not written; try another level",
                    run->inputs[NEW].name);
    return CODE_DONE;
}

/* Reads the patch back from its file, so that the bytes tested are the bytes published. */
static exit_code verify(diff_run *run, int fd)
{
    if (lseek(fd, 0, SEEK_SET) != 0)
        return FAIL_ERRNO(run->patch.name, "read it back", errno);
    vdiff_input *const patch = vdiff_input_from_fd(fd);
    vdiff_output *const nowhere = vdiff_output_to_nowhere();
    const exit_code code = apply_and_compare(run, patch, nowhere);
    vdiff_output_free(nowhere);
    vdiff_input_free(patch);
    return code;
}

static exit_code write_patch(diff_run *run)
{
    destination *const patch = &run->patch;
    const bool verifying = run->work->options.verify;
    if (verifying && patch->folder == NULL) {
        TRY(scratch_open(&run->held, NULL));
        TRY(make_patch(run, run->held.output, run->held.folder));
        TRY(verify(run, run->held.fd));
        return scratch_send(&run->held, patch->file.fd, patch->name);
    }
    TRY(make_patch(run, patch->output, patch->name));
    return verifying ? verify(run, patch->file.fd) : CODE_DONE;
}

static exit_code refuse_mixed_kinds(const source *inputs)
{
    const bool old_is_directory = source_is_directory(&inputs[OLD]);
    if (old_is_directory == source_is_directory(&inputs[NEW]))
        return CODE_DONE;
    return FAIL(CODE_USAGE, inputs[old_is_directory ? OLD : NEW].name,
                "it is a directory and %s is not; give two files or two directories",
                inputs[old_is_directory ? NEW : OLD].name);
}

static exit_code diff(diff_run *run)
{
    job *const work = run->work;
    TRY(sources_open(work->options.operands, PATCH, &run->inputs));
    TRY(refuse_mixed_kinds(run->inputs));
    work->names =
        (file_names){run->inputs[OLD].name, run->inputs[NEW].name, work->options.operands[PATCH]};
    TRY(destination_open(&run->patch, (destination_request){.path = work->options.operands[PATCH],
                                                            .force = work->options.force,
                                                            .inputs = run->inputs,
                                                            .input_count = PATCH}));
    if (run->patch.is_standard_output)
        job_yield_standard_output(work);
    TRY(write_patch(run));
    TRY(destination_publish(&run->patch));
    job_report(work, &run->summary);
    hint_if_compressed(work->context, &run->inputs[OLD], &run->inputs[NEW], &run->summary.facts);
    return CODE_DONE;
}

static exit_code run_vdiff(job *work)
{
    if (work->options.operand_count != OPERAND_COUNT)
        return FAIL(CODE_USAGE, NULL, "too %s arguments; usage: vdiff OLD NEW PATCH (see --help)",
                    work->options.operand_count < OPERAND_COUNT ? "few" : "many");
    diff_run run = {.work = work};
    const exit_code code = diff(&run);
    scratch_close(&run.held);
    destination_close(&run.patch);
    sources_close(run.inputs, PATCH);
    return code;
}

int main(int argc, char **argv)
{
    static const command vdiff = {
        .id = FOR_VDIFF,
        .name = "vdiff",
        .synopsis =
            "Usage: vdiff [options] OLD NEW PATCH\n"
            "\n"
            "Writes a patch with which vpatch turns OLD into NEW. They are two files or two\n"
            "directories. A file named - is standard input or output.\n",
        .examples = "  vdiff app-1.0 app-1.1 app.patch\n"
                    "  vdiff -9 --verify release-1.0/ release-1.1/ release.patch\n"
                    "  vdiff --format=bsdiff app-1.0 app-1.1 app.bsdiff\n"
                    "  vdiff <(zcat old.tar.gz) <(zcat new.tar.gz) - > tar.patch\n",
        .run = run_vdiff,
    };
    return job_main(&vdiff, argc, argv);
}
