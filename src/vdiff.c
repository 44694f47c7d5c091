/* The vdiff command. */
#include "compressed.h"
#include "job.h"
#include "output.h"
#include "signals.h"

enum {
    OLD,
    NEW,
    PATCH,
    OPERAND_COUNT
};

typedef struct diff_run {
    job *work;
    source *inputs; /* OLD and NEW */
    vdiff_destination *patch;
    report summary;
} diff_run;

/* Reports a call that read the inputs. */
static exit_code end_stage(const diff_run *run, vdiff_status status)
{
    job *const work = run->work;
    progress_end_stage(&work->progress, status == VDIFF_OK);
    return job_verdict(work, vdiff_destination_check_inputs(work->context, run->patch, status),
                       work->names);
}

static exit_code make_patch(diff_run *run)
{
    vdiff_context *const context = run->work->context;
    const source *const inputs = run->inputs;
    vdiff_output *const patch = vdiff_destination_get_output(run->patch);
    progress_begin_stage(&run->work->progress, "diffing");
    const vdiff_status status =
        source_is_directory(&inputs[OLD])
            ? vdiff_diff_trees(context, inputs[OLD].path, inputs[NEW].path, patch)
            : vdiff_diff(context, inputs[OLD].input, inputs[NEW].input, patch);
    facts_take(&run->summary.facts, context);
    return end_stage(run, status);
}

/* Reads the patch back from its file, so that the bytes tested are the bytes published. */
static exit_code verify(diff_run *run)
{
    job *const work = run->work;
    const source *const old_version = &run->inputs[OLD];
    vdiff_input *patch;
    facts applied;
    TRY(job_verdict(work, vdiff_destination_read_back(work->context, run->patch, &patch),
                    work->names));
    /* The diff's budget is no limit on the patcher. */
    vdiff_set_option(work->context, VDIFF_OPTION_MEMORY, 0);
    progress_begin_stage(&work->progress, "verifying");
    const vdiff_status status =
        source_is_directory(old_version)
            ? vdiff_check_tree(work->context, old_version->path, &patch, 1)
            : vdiff_check_file(work->context, old_version->input, &patch, 1);
    facts_take(&applied, work->context);
    TRY(end_stage(run, status));
    if (!versions_match(&applied.new_version, &run->summary.facts.new_version))
        return FAIL(CODE_BAD_PATCH, work->names.patch,
                    "the patch does not reproduce %s, and was not written; try another level",
                    work->names.new_version);
    return CODE_DONE;
}

/* While the diff runs, a signal ends it at once, and removes the one file that it may have made.
 * Around that, the library has to finish or undo its step first. */
static exit_code open_patch(diff_run *run, const output *patch)
{
    job *const work = run->work;
    const unsigned flags = (work->options.force ? VDIFF_FILE_OVERWRITE : 0U) |
                           (work->options.verify ? VDIFF_FILE_HOLD : 0U);
    signals_defer();
    const vdiff_status status =
        vdiff_destination_open(work->context, patch->path, flags, run->inputs[OLD].input,
                               run->inputs[NEW].input, &run->patch);
    if (status == VDIFF_OK)
        signals_set_litter(vdiff_destination_get_temporary_path(run->patch));
    signals_resume();
    return job_verdict(work, status, work->names);
}

static void close_patch(diff_run *run)
{
    signals_defer();
    signals_set_litter(NULL);
    vdiff_destination_free(run->patch);
    run->patch = NULL;
    signals_resume();
}

static exit_code publish_patch(diff_run *run, const output *patch)
{
    if (!patch->is_direct)
        signals_defer();
    const vdiff_status status = vdiff_destination_publish(run->work->context, run->patch);
    close_patch(run);
    return job_verdict(run->work, status, run->work->names);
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
    const output patch = output_describe(work->options.operands[PATCH]);
    work->names = (file_names){run->inputs[OLD].name, run->inputs[NEW].name, patch.name};
    if (patch.is_terminal)
        return FAIL(CODE_USAGE, patch.name,
                    "a patch is not written to a terminal; redirect it or name a file");
    if (patch.is_standard_output)
        job_yield_standard_output(work);
    TRY(open_patch(run, &patch));
    TRY(make_patch(run));
    if (work->options.verify)
        TRY(verify(run));
    TRY(publish_patch(run, &patch));
    job_report(work, &run->summary);
    hint_if_compressed(work->context, &work->options, &run->inputs[OLD], &run->inputs[NEW],
                       &run->summary.facts);
    return CODE_DONE;
}

static exit_code check_usage(const options *chosen)
{
    /* An optional value that stands as a word of its own is taken for an operand. */
    const char *const spare = chosen->has_spare ? "--in-place[=SPARE] " : "";
    if (chosen->operand_count != OPERAND_COUNT)
        return FAIL(CODE_USAGE, NULL, "too %s arguments; usage: vdiff %sOLD NEW PATCH (see --help)",
                    chosen->operand_count < OPERAND_COUNT ? "few" : "many", spare);
    if (chosen->has_sector_size && !(chosen->is_tiny && chosen->has_spare))
        return FAIL(CODE_USAGE, NULL, "--sector-size goes with --format=tiny --in-place");
    return CODE_DONE;
}

static exit_code run_vdiff(job *work)
{
    TRY(check_usage(&work->options));
    diff_run run = {.work = work};
    const exit_code code = diff(&run);
    close_patch(&run);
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
                    "  vdiff --compat=1.0 app-1.0 app-1.1 - > app.patch\n",
        .run = run_vdiff,
    };
    return job_main(&vdiff, argc, argv);
}
