/* The vpatch command. */
#include "inspect.h"
#include "swapped.h"
#include "update.h"

#include <unistd.h>

static exit_code check_usage(const options *chosen)
{
    static const struct {
        size_t fewest;
        size_t most;
        const char *usage;
    } modes[] = {
        [MODE_WRITE] = {3, SIZE_MAX, "OLD PATCH... NEW"},
        [MODE_REPLACE] = {2, SIZE_MAX, "--replace FILE PATCH..."},
        [MODE_IN_PLACE] = {2, SIZE_MAX, "--in-place FILE PATCH..."},
        [MODE_CHECK] = {2, SIZE_MAX, "--check OLD PATCH..."},
        [MODE_INFO] = {1, 1, "--info PATCH"},
        [MODE_DUMP] = {1, 1, "--dump PATCH"},
    };
    const bool too_few = chosen->operand_count < modes[chosen->mode].fewest;
    if (too_few || chosen->operand_count > modes[chosen->mode].most)
        return FAIL(CODE_USAGE, NULL, "too %s arguments; usage: vpatch %s (see --help)",
                    too_few ? "few" : "many", modes[chosen->mode].usage);
    if (chosen->journal != NULL && chosen->mode != MODE_IN_PLACE)
        return FAIL(CODE_USAGE, NULL, "--journal goes with --in-place");
    if (chosen->has_sha256 && (chosen->mode == MODE_INFO || chosen->mode == MODE_DUMP))
        return FAIL(CODE_USAGE, NULL, "--sha256 checks a result, and this makes none; use --check");
    if (chosen->mode == MODE_DUMP && chosen->json)
        return FAIL(CODE_USAGE, NULL, "--dump has no JSON form; leave out --json, or use --info");
    return CODE_DONE;
}

static exit_code refuse_terminal(const source *patch)
{
    if (S_ISCHR(patch->info.st_mode) && isatty(patch->fd))
        return FAIL(CODE_USAGE, patch->name,
                    "a patch is not read from a terminal; redirect it or name a file");
    return CODE_DONE;
}

static exit_code check_operands(const update *run)
{
    const options *const chosen = &run->work->options;
    const source *const file = run->old_version;
    for (const source *patch = run->patches; patch < run->patches + run->count; patch++) {
        TRY(refuse_terminal(patch));
        if (source_is_directory(patch))
            TRY(swapped_find_patch(run, patch));
    }
    if (options_keep_name(chosen) && (is_standard_stream(file->path) || source_is_stream(file)))
        return FAIL(CODE_USAGE, file->name, "%s; name a separate output instead",
                    chosen->mode == MODE_REPLACE
                        ? "--replace needs a regular file or a directory"
                        : "--in-place needs a regular file, a partition or a directory");
    if (source_is_directory(file) && run->new_version.is_direct)
        return FAIL(CODE_USAGE, run->new_version.name,
                    "a directory cannot be written to a device or pipe; choose another name");
    return swapped_check_output(run);
}

static void say_what_is_unproven(const update *run)
{
    const facts *const known = &run->summary.facts;
    const bool old_proven = (known->verified & VDIFF_VERIFIED_OLD) != 0;
    const bool new_proven = (known->verified & VDIFF_VERIFIED_NEW) != 0;
    if ((old_proven && new_proven) || known->is_directory || run->work->options.has_sha256)
        return;
    notice(run->patches[new_proven ? run->summary.patches_skipped : run->count - 1].name,
           "not verified: its format cannot prove that %s; give --sha256 to check the result",
           old_proven   ? "NEW is the right file"
           : new_proven ? "OLD is the right file"
                        : "OLD and NEW are the right files");
}

static void finish_without_change(update *run)
{
    static char piece[65536];
    const source *const patch = &run->patches[run->count - 1];
    /* Reading on lets a download that turned out not to be needed end well. */
    while (source_is_stream(patch) && read(patch->fd, piece, sizeof piece) > 0)
        continue;
    if (run->summary.facts.patch_size == VDIFF_UNKNOWN && S_ISREG(patch->info.st_mode))
        run->summary.facts.patch_size = (uint64_t)patch->info.st_size;
    notice(run->old_version->name, "it is already the new version; nothing was changed");
}

static exit_code apply_patches(job *work, const source *inputs, size_t input_count)
{
    const options *const chosen = &work->options;
    update run = {
        .work = work, .old_version = inputs, .patches = inputs + 1, .count = input_count - 1};
    if (chosen->mode == MODE_WRITE)
        run.new_version = output_describe(chosen->operands[input_count]);
    else
        run.new_version = (output){.path = inputs->path, .name = inputs->name};
    TRY(check_operands(&run));
    TRY(update_run(&run));
    if (run.summary.patches_applied > 0)
        say_what_is_unproven(&run);
    else
        finish_without_change(&run);
    job_report(work, &run.summary);
    return CODE_DONE;
}

static exit_code use_inputs(job *work, const source *inputs, size_t count)
{
    const run_mode mode = work->options.mode;
    if (mode != MODE_INFO && mode != MODE_DUMP)
        return apply_patches(work, inputs, count);
    TRY(refuse_terminal(inputs));
    return mode == MODE_INFO ? show_info(work, inputs) : show_instructions(work, inputs);
}

static exit_code run_vpatch(job *work)
{
    const options *const chosen = &work->options;
    TRY(check_usage(chosen));
    const size_t count = chosen->operand_count - (chosen->mode == MODE_WRITE);
    /* A killed update can have left a directory under a hidden name. If not, opening it says why.
     */
    if (options_keep_name(chosen) && !is_standard_stream(chosen->operands[0]) &&
        access(chosen->operands[0], F_OK) != 0)
        (void)vdiff_recover_tree(work->context, chosen->operands[0]);
    source *inputs;
    exit_code code = sources_open(chosen->operands, count, &inputs);
    if (code == CODE_DONE)
        code = use_inputs(work, inputs, count);
    sources_close(inputs, count);
    return code;
}

int main(int argc, char **argv)
{
    static const command vpatch = {
        .id = FOR_VPATCH,
        .name = "vpatch",
        .synopsis =
            "Usage: vpatch [options] OLD PATCH... NEW\n"
            "       vpatch [options] --replace FILE PATCH...\n"
            "       vpatch [options] --in-place FILE PATCH...\n"
            "       vpatch [options] --check OLD PATCH...\n"
            "       vpatch --info PATCH\n"
            "       vpatch --dump PATCH\n"
            "\n"
            "Applies patches from vdiff, xdelta3, open-vcdiff or bsdiff, in order, to a file,\n"
            "a directory or a partition. A file named - is standard input or output.\n",
        .examples = "  vpatch app-1.0 app.patch app-1.1\n"
                    "  vpatch --replace /opt/app/ 1.1.patch 1.2.patch\n"
                    "  curl -fsS https://example.com/app.patch | vpatch --replace app -\n"
                    "  vpatch --in-place --journal=/data/journal /dev/mmcblk0p2 rootfs.patch\n"
                    "  vpatch -f /dev/mmcblk0p2 rootfs.patch /dev/mmcblk0p3\n",
        .run = run_vpatch,
    };
    return job_main(&vpatch, argc, argv);
}
