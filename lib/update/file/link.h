/* One link of a chain: a patch, applied to a file or only read. */
#ifndef VD_UPDATE_FILE_LINK_H
#define VD_UPDATE_FILE_LINK_H

#include "container/container.h"

/* Binds the inputs and the output that the goal uses, and reads the patch from its start. A patch
 * that is read only in part is spooled, to be read again. The result of an apply is held to the
 * options' SHA-256, if they have one. */
vdiff_status vd_link_read(const vd_read_request *request, vdiff_input *patch, vd_facts *facts);

/* Stores whether all of a bound, random-access input has the options' SHA-256. */
vdiff_status vd_has_wanted_sha256(vdiff_input *input, const vd_options *options, bool *answer);
/* Records that the result has not, and returns the status for that. */
vdiff_status vd_refuse_sha256(vdiff_context *context);

#endif
