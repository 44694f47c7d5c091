/* An unnamed file that is written and then read back. */
#ifndef VD_UPDATE_FILE_SCRATCH_H
#define VD_UPDATE_FILE_SCRATCH_H

#include "base/input.h"
#include "base/output.h"

/* Starts zeroed. */
typedef struct vd_scratch {
    bool is_open;
    int fd;
    vdiff_output *output;
    vdiff_input *input; /* once it is rewound */
} vd_scratch;

/* Makes it in `folder` or, if that is NULL, in $TMPDIR. Closes what was there before. */
vdiff_status vd_scratch_open(vd_scratch *scratch, vdiff_context *context, vdiff_subject subject,
                             const char *folder);
/* Makes `input` read all that has been written. */
vdiff_status vd_scratch_rewind(vd_scratch *scratch, vdiff_context *context, vdiff_subject subject);
/* Copies all of a rewound one to a bound output. */
vdiff_status vd_scratch_send(const vd_scratch *scratch, vdiff_output *output);
void vd_scratch_close(vd_scratch *scratch);

#endif
