/* Decides, at a small part of a diff's cost, which trials are worth making. */
#ifndef VD_CONTAINER_ARCHIVE_PROSPECT_H
#define VD_CONTAINER_ARCHIVE_PROSPECT_H

#include "diff/diff.h"

/* `unpack` has VDIFF_UNPACK_ bits. */
vdiff_status vd_starts_with_stream(vdiff_input *input, unsigned unpack, bool *answer);
/* Reads the input up to its first stream. */
vdiff_status vd_has_stream(vdiff_input *input, unsigned unpack, bool *answer);
/* Whether a fair part of the plain patch is spent inside streams of NEW. */
vdiff_status vd_inserts_streams(vdiff_input *plain_patch, vdiff_input *new_version, unsigned unpack,
                                bool *answer);
/* Whether the plain patch is sure to be over `size` bytes. It may be even if this says no. */
vdiff_status vd_plain_exceeds(const vd_diff_params *files, uint64_t size, bool *answer);

#endif
