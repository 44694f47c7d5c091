/* The output named on the command line. A file is replaced only by a complete, synced successor;
 * descriptors, pipes and devices are written directly. */
#ifndef SRC_DESTINATION_H
#define SRC_DESTINATION_H

#include "source.h"
#include "temporary.h"

typedef struct destination_request {
    const char *path; /* "-" is standard output */
    bool force;
    bool replace;              /* it is `old_version` itself */
    const source *old_version; /* whose permissions it gets; NULL if it is a patch */
    const source *inputs;      /* which it must not be */
    size_t input_count;
} destination_request;

/* All zeros until it is opened. */
typedef struct destination {
    destination_request request;
    const char *name; /* for messages */
    char *real_path;  /* these two are NULL if it is written directly */
    char *folder;
    temporary file;
    bool is_standard_output;
    uint64_t capacity; /* of a block device, or else VDIFF_UNKNOWN */
    vdiff_output *output;
} destination;

/* Close it even after a failure. */
exit_code destination_open(destination *target, destination_request request);
exit_code destination_publish(destination *target);
void destination_close(destination *target);

#endif
