/* What a level comes to for the native writer, given the sizes and the memory. */
#ifndef VD_FORMAT_NATIVE_EFFORT_H
#define VD_FORMAT_NATIVE_EFFORT_H

#include "format/format.h"
#include "format/native/block.h"

typedef struct vd_native_effort {
    vd_native_bounds bounds;
    unsigned forms[VD_GROUPS]; /* a VD_FORM_BIT() for each kind of model that is tried */
    vd_packing packing;
} vd_native_effort;

vd_native_effort vd_native_effort_for(const vd_writer_params *params);

#endif
