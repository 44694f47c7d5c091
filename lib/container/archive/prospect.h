/* Decides, at a small part of a diff's cost, whether unpacking is worth a trial. */
#ifndef VD_CONTAINER_ARCHIVE_PROSPECT_H
#define VD_CONTAINER_ARCHIVE_PROSPECT_H

#include "base/input.h"

/* `unpack` has VDIFF_UNPACK_ bits. */
vdiff_status vd_starts_with_stream(vdiff_input *input, unsigned unpack, bool *answer);
/* Reads the input up to its first stream. */
vdiff_status vd_has_stream(vdiff_input *input, unsigned unpack, bool *answer);
/* Whether a fair part of the plain patch is spent inside streams of NEW. */
vdiff_status vd_inserts_streams(vdiff_input *plain_patch, vdiff_input *new_version, unsigned unpack,
                                bool *answer);

#endif
