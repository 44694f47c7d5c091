/* The stored form of a manifest's attributes, which follows all the rest. */
#ifndef VD_CONTAINER_DIR_ATTRIBUTE_CODING_H
#define VD_CONTAINER_DIR_ATTRIBUTE_CODING_H

#include "base/context.h"
#include "container/dir/fields.h"

/* Codes the kinds that the manifest says it carries. Decoding stays within `text_size`, which is
 * reserved. After a success a hard link joins two NEW files of one mode, of which the first is no
 * link and the second is not in the delta. */
vdiff_status vd_code_attributes(vdiff_context *context, vd_fields *fields, vd_manifest *manifest,
                                bool decoding, size_t text_size);

#endif
