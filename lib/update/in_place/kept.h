/* A patch from a stream is read several times, and is needed again after a power cut, when its
 * source may be out of reach. So it is kept beside the journal or, on a device, inside it. */
#ifndef VD_UPDATE_IN_PLACE_KEPT_H
#define VD_UPDATE_IN_PLACE_KEPT_H

#include "base/input.h"
#include "update/in_place/journal_file.h"

typedef struct vd_kept_patch {
    vd_journal_file *journal;
    vd_real_storage file;
    vd_storage *storage; /* that file, or the journal */
    uint64_t start;
    uint64_t size;
    vdiff_input *input; /* stands in for the stream, unless it is NULL */
} vd_kept_patch;

void vd_kept_patch_init(vd_kept_patch *kept, vd_journal_file *journal);
/* Keeps a bound stream. If an unfinished update has kept one, the stream must be that, or empty. */
vdiff_status vd_kept_patch_take(vd_kept_patch *kept, vdiff_input *stream);
/* Removes the file, also one that an earlier run left, unless it `is_needed`. */
void vd_kept_patch_close(vd_kept_patch *kept, bool is_needed);

#endif
