#include "inspect.h"

#include "change.h"

#include <errno.h>
#include <inttypes.h>

typedef struct listing {
    const job *work;
    size_t changes;
} listing;

/* The facts are set by the time of the first change, and go before it. */
static void print_facts(const job *work)
{
    report summary = {0};
    facts_take(&summary.facts, work->context);
    if (work->options.json) {
        report_begin_json(stdout, &summary);
        fputs(summary.facts.is_directory ? ",\"changes\":[" : "", stdout);
    } else {
        report_as_text(stdout, &summary);
    }
}

static int print_change(void *user, const char *path, const vdiff_entry *old_entry,
                        const vdiff_entry *new_entry)
{
    listing *const list = user;
    const bool first = list->changes++ == 0;
    if (first)
        print_facts(list->work);
    if (list->work->options.json) {
        fputs(first ? "" : ",", stdout);
        change_as_json(stdout, path, old_entry, new_entry);
    } else {
        fputs(first ? "\n" : "", stdout);
        change_as_text(stdout, path, old_entry, new_entry);
    }
    return 0;
}

exit_code show_info(job *work, const source *patch)
{
    listing list = {.work = work};
    const vdiff_status status =
        vdiff_inspect_changes(work->context, patch->input, print_change, &list);
    TRY(job_verdict_on(work, status, patch->name));
    if (list.changes == 0)
        print_facts(work);
    if (work->options.json) {
        fputs(vdiff_get_fact(work->context, VDIFF_FACT_IS_DIRECTORY) == 1 ? "]" : "", stdout);
        report_end_json(stdout);
    }
    return CODE_DONE;
}

static int print_instruction(void *user, vdiff_instruction kind, uint64_t address, uint64_t length)
{
    static const char *const names[] = {
        [VDIFF_INSERT] = "insert",
        [VDIFF_COPY_SOURCE] = "copy source",
        [VDIFF_COPY_TARGET] = "copy target",
        [VDIFF_MEND] = "mend",
        [VDIFF_RUN] = "run",
        [VDIFF_HASH] = "hash",
    };
    int *const write_error = user;
    const int printed = kind == VDIFF_INSERT || kind == VDIFF_RUN
                            ? printf("%s %" PRIu64 "\n", names[kind], length)
                            : printf("%s %" PRIu64 " %" PRIu64 "\n", names[kind], address, length);
    if (printed < 0)
        *write_error = errno;
    return printed < 0;
}

exit_code show_instructions(job *work, const source *patch)
{
    int write_error = 0;
    const vdiff_status status =
        vdiff_inspect(work->context, patch->input, print_instruction, &write_error);
    if (write_error != 0 || fflush(stdout) != 0)
        return FAIL_ERRNO("standard output", "write", write_error != 0 ? write_error : errno);
    TRY(job_verdict_on(work, status, patch->name));
    printf("# %s patch of %" PRIu64 " bytes, writing %" PRIu64 " bytes\n",
           vdiff_option_value_name(VDIFF_OPTION_FORMAT,
                                   vdiff_get_fact(work->context, VDIFF_FACT_FORMAT)),
           vdiff_get_fact(work->context, VDIFF_FACT_PATCH_SIZE),
           vdiff_get_fact(work->context, VDIFF_FACT_NEW_SIZE));
    return CODE_DONE;
}
