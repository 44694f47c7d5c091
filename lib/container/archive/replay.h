/* Lets the start of a patch be read twice, even from a pipe, by keeping what the first pass reads.
 */
#ifndef VD_CONTAINER_ARCHIVE_REPLAY_H
#define VD_CONTAINER_ARCHIVE_REPLAY_H

#include "base/reader.h"

/* Starts zeroed but for `source`, and must not move. */
typedef struct vd_replay {
    vd_reader *source;
    vd_reader reader; /* of the present pass */
    vd_buffer kept;
    size_t next; /* in `kept` */
    bool keeps;
    vdiff_status status; /* the source's failure, which `reader` gives as another */
} vd_replay;

/* Opens `reader` where the source stood at first. Only a pass that `keeps` can have a next. */
vdiff_status vd_replay_begin(vd_replay *replay, bool keeps);
void vd_replay_close(vd_replay *replay);

#endif
