/* The no-source fallback, a patch that ignores OLD: all of NEW as one insert, compressed as xz
 * does. On tables of numbers that can beat the models, so the top level tries it where OLD was of
 * little use. */
#ifndef VD_FORMAT_NATIVE_NO_SOURCE_H
#define VD_FORMAT_NATIVE_NO_SOURCE_H

#include "format/format.h"
#include "format/native/frame.h"

/* Whether the level, the size of NEW and the memory allow trying it. */
bool vd_no_source_is_possible(const vd_writer_params *params);
/* Writes the whole patch, and stores its bounds. */
vdiff_status vd_no_source_write(const vd_writer_params *params, vdiff_output *patch,
                                vd_native_bounds *bounds);

#endif
