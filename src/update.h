/* One run of vpatch that applies patches: to a new output, under OLD's name or only as a check. */
#ifndef SRC_UPDATE_H
#define SRC_UPDATE_H

#include "job.h"
#include "output.h"
#include "source.h"

typedef struct update {
    job *work;
    const source *old_version; /* followed by the patches */
    const source *patches;
    size_t count;
    output new_version; /* OLD, unless the command line names another */
    report summary;
} update;

/* Under its own name, an OLD that needs none of the patches is a success with none applied. */
exit_code update_run(update *run);

#endif
