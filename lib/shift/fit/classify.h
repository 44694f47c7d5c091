/* Finding the parts of NEW where references changed, and what kind they are, from the look of the
 * bytes that differ. It reads no headers, so any container will do. */
#ifndef VD_SHIFT_FIT_CLASSIFY_H
#define VD_SHIFT_FIT_CLASSIFY_H

#include "shift/arch/arch.h"
#include "shift/fit/walk.h"

typedef struct vd_area {
    uint64_t start;
    uint64_t end;
    const vd_arch *arch;
    uint32_t old_phase; /* as in a rule; at first only modulo the alignment */
    uint32_t new_phase;
    bool absolute_operands; /* as in 32-bit x86 */
    /* For each class of its code, how many more references the common table gets right. */
    int32_t code_gains[VD_MAX_ARCH_CLASSES];
} vd_area;

/* Appends the areas, in order, working in `memory` bytes. Where a sample shows no sign of any, it
 * reads no more than that. */
vdiff_status vd_classify(vd_walk *walk, bool wide, size_t memory, vd_buffer *areas);

#endif
