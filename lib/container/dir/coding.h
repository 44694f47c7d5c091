/* The stored form of a manifest. */
#ifndef VD_CONTAINER_DIR_CODING_H
#define VD_CONTAINER_DIR_CODING_H

#include "base/context.h"
#include "container/dir/manifest.h"

/* Appends the stored form. The manifest is left as it was. */
vdiff_status vd_manifest_encode(vdiff_context *context, vd_manifest *manifest, vd_buffer *stored);

/* Fills an empty manifest whose `carried` is set, which can be freed even if this fails. After a
 * success every name is a plain one, no path comes twice, each entry lies in a folder of its own
 * tree, and each source is a file. The counts must be within the limits. */
vdiff_status vd_manifest_decode(vdiff_context *context, const vd_buffer *stored,
                                uint32_t node_count, size_t text_size, vd_manifest *manifest);

#endif
