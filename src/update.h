/* One run of vpatch that applies patches: to a new output, in place or only as a check. */
#ifndef SRC_UPDATE_H
#define SRC_UPDATE_H

#include "job.h"
#include "source.h"

typedef struct update {
    job *work;
    const source *old_version; /* followed by the patches */
    const source *patches;
    size_t count;
    const char *new_path; /* OLD's with --replace, NULL with --check */
    report summary;
} update;

/* With --replace, an OLD that needs none of the patches is a success with none applied. */
exit_code update_file(update *run);
exit_code update_tree(update *run);

/* Reports a library call on `patch`. An input that changed or arguments in the wrong order can look
 * like many other faults, so those come first. */
exit_code update_verdict(const update *run, vdiff_status status, const source *patch,
                         const char *old_name, const char *new_name);

/* Hashes the first `identity->size` bytes of OLD, or all of it if that is not known. */
exit_code update_identify_old(const update *run, version *identity);

#endif
