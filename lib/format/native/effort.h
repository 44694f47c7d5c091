/* How hard the native writer works at each level, and what it then asks of the patcher. */
#ifndef VD_FORMAT_NATIVE_EFFORT_H
#define VD_FORMAT_NATIVE_EFFORT_H

#include "format/format.h"
#include "format/native/block.h"

typedef struct vd_native_effort {
    vd_native_bounds bounds;
    vd_packing packing;
} vd_native_effort;

vd_native_effort vd_native_effort_for(const vd_writer_params *params);

#endif
