/* What both commands do around their work: start-up, reporting the library's errors, the end. */
#ifndef SRC_JOB_H
#define SRC_JOB_H

#include "options.h"
#include "progress.h"
#include "report.h"

/* What to call the files of a library call. */
typedef struct file_names {
    const char *old_version;
    const char *new_version;
    const char *patch;
} file_names;

typedef struct job {
    command_id command;
    options options;
    vdiff_context *context;
    progress progress;
    FILE *json_stream;
    file_names names; /* for the library's notices */
} job;

typedef struct command {
    command_id id;
    const char *name;
    const char *synopsis; /* --help prints the options between these two */
    const char *examples;
    exit_code (*run)(job *work);
} command;

int job_main(const command *self, int argc, char **argv);

/* Reports the failure of the last call, if it failed, and gives its exit code. */
exit_code job_verdict(const job *work, vdiff_status status, file_names names);
/* The same, for a call that is about one file. */
exit_code job_verdict_on(const job *work, vdiff_status status, const char *name);

/* Leaves standard output to the data. JSON then has standard error to itself. */
void job_yield_standard_output(job *work);
/* Prints what -v or --json asks for. */
void job_report(const job *work, report *summary);

#endif
