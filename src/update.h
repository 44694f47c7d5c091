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

#endif
