/* What the public calls share. */
#ifndef VD_API_CALLS_H
#define VD_API_CALLS_H

#include "base/input.h"

/* Every public call runs between these two. vd_call_end() returns the call's result: the first
 * failure recorded, or else `status`. */
void vd_call_begin(vdiff_context *context);
vdiff_status vd_call_end(vdiff_context *context, vdiff_status status);

typedef vdiff_status (*vd_transform_fn)(vdiff_context *, vdiff_input *, vdiff_input *,
                                        vdiff_output *);

/* Runs vdiff_diff() or vdiff_apply() into a new buffer, and frees both inputs. */
vdiff_status vd_transform_buffers(vd_transform_fn transform, vdiff_context *context,
                                  vdiff_input *first, vdiff_input *second, void **bytes,
                                  size_t *size);

#endif
