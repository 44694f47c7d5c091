/* A file without a name that one library call writes and later ones read. */
#ifndef SRC_SCRATCH_H
#define SRC_SCRATCH_H

#include "message.h"
#include "vdiff.h"

/* All zeros when closed. */
typedef struct scratch {
    const char *folder; /* also its name in messages */
    int fd;
    vdiff_output *output;
    vdiff_input *input; /* usable after scratch_rewind() */
} scratch;

/* A NULL `folder` means $TMPDIR. Close it even after a failure. */
exit_code scratch_open(scratch *file, const char *folder);
exit_code scratch_rewind(const scratch *file);
/* Copies it to a descriptor, which `name` stands for. */
exit_code scratch_send(const scratch *file, int fd, const char *name);
void scratch_close(scratch *file);

#endif
