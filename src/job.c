#include "job.h"

#include "signals.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#ifdef HAVE_MALLOC_H
#include <malloc.h>
#endif

static exit_code code_for(vdiff_status status)
{
    switch (status) {
    case VDIFF_OK:
        return CODE_DONE;
    case VDIFF_ERROR_ARGUMENT:
        return CODE_USAGE;
    case VDIFF_ERROR_WRONG_OLD:
    case VDIFF_ERROR_ALREADY_NEW:
        return CODE_WRONG_OLD;
    case VDIFF_ERROR_NOT_A_PATCH:
    case VDIFF_ERROR_DAMAGED:
        return CODE_BAD_PATCH;
    case VDIFF_ERROR_UNSUPPORTED:
    case VDIFF_ERROR_LIMIT:
        return CODE_UNSUPPORTED;
    default:
        return CODE_SYSTEM;
    }
}

static const char *advice_on(const job *work, vdiff_status status)
{
    if (vdiff_error_remedy(work->context) != VDIFF_REMEDY_NONE)
        return options_flag_for(vdiff_error_remedy(work->context));
    if (status != VDIFF_ERROR_MEMORY)
        return advice_for(vdiff_error_message(work->context));
    return work->command == FOR_VDIFF ? "; free some, or give a smaller --memory"
                                      : "; free some, or try fewer --threads";
}

static const char *name_of(vdiff_subject subject, file_names names)
{
    if (subject == VDIFF_SUBJECT_OLD)
        return names.old_version;
    return subject == VDIFF_SUBJECT_NEW ? names.new_version : names.patch;
}

static void pass_on_notice(void *user, vdiff_severity severity, vdiff_subject subject,
                           const char *text, vdiff_remedy remedy)
{
    const job *const work = user;
    const char *const name = name_of(subject, work->names);
    if (severity == VDIFF_NOTE)
        notice(name, "%s%s", text, options_flag_for(remedy));
    else
        complain(name, "%s%s", text, options_flag_for(remedy));
}

exit_code job_verdict(const job *work, vdiff_status status, file_names names)
{
    if (status == VDIFF_OK)
        return code_for(status);
    const vdiff_subject subject = vdiff_error_subject(work->context);
    const bool is_about_options = status == VDIFF_ERROR_ARGUMENT && subject == VDIFF_SUBJECT_NONE;
    return FAIL(code_for(status), is_about_options ? NULL : name_of(subject, names), "%s%s",
                vdiff_error_message(work->context), advice_on(work, status));
}

exit_code job_verdict_on(const job *work, vdiff_status status, const char *name)
{
    return job_verdict(work, status, (file_names){name, name, name});
}

void job_yield_standard_output(job *work)
{
    work->json_stream = stderr;
    if (work->options.json)
        message_mute_notices();
}

void job_report(const job *work, report *summary)
{
    summary->is_of_run = true;
    summary->seconds = progress_elapsed(&work->progress);
    if (work->options.json) {
        report_begin_json(work->json_stream, summary);
        report_end_json(work->json_stream);
    } else if (work->options.verbose) {
        report_as_text(stderr, summary);
    }
}

/* Otherwise a file could be opened as standard error, and have messages written into it. Each is
 * opened the wrong way round, so that using it still fails. */
static void fill_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            _exit(CODE_SYSTEM);
}

/* By default glibc reserves 64 MiB of address space for each thread, and learns to keep large freed
 * blocks. Both work against a memory budget. */
static void restrain_allocator(void)
{
#if defined(M_ARENA_MAX) && defined(M_MMAP_THRESHOLD)
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_MMAP_THRESHOLD, 1 << 20);
    mallopt(M_TRIM_THRESHOLD, 2 << 20);
#endif
}

static void print_help(const command *self)
{
    printf("%s\nOptions:\n", self->synopsis);
    options_describe(self->id);
    printf("\nSIZE is a number of bytes, such as 65536, 64k, 64MiB or 1.5G.\n"
           "\nExamples:\n%s"
           "\nExit status: 0 done, 1 the system refused, 2 wrong usage, 3 wrong OLD,\n"
           "4 damaged patch, 5 unsupported or over a limit. More in: man %s\n",
           self->examples, self->name);
}

static exit_code run(const command *self, int argc, char **argv, job *work)
{
    TRY(options_parse(self->id, argc, argv, work->context, &work->options));
    if (work->options.quiet)
        message_mute_notices();
    progress_start(&work->progress, &work->options);
    vdiff_set_progress(work->context, progress_update, &work->progress);
    vdiff_set_notice(work->context, pass_on_notice, work);
    if (work->options.mode == MODE_HELP)
        print_help(self);
    else if (work->options.mode == MODE_VERSION)
        printf("%s %s\n", self->name, vdiff_version());
    else
        TRY(self->run(work));
    if (fflush(stdout) != 0 || ferror(stdout))
        return FAIL_ERRNO("standard output", "write", errno);
    return CODE_DONE;
}

int job_main(const command *self, int argc, char **argv)
{
    fill_standard_descriptors();
    restrain_allocator();
    message_start(self->name);
    signals_start();
    job work = {.command = self->id, .context = vdiff_context_new(), .json_stream = stdout};
    const exit_code code = work.context != NULL ? run(self, argc, argv, &work) : FAIL_MEMORY();
    vdiff_context_free(work.context);
    return (int)code;
}
