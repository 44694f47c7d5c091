/* The copies just made, which are the cheapest addresses in every format that has a choice. */
#ifndef VD_DELTA_RECENT_H
#define VD_DELTA_RECENT_H

#include "delta/instruction.h"

#define VD_RECENT_COUNT 4
/* A source copy of this length, or any mend, sets the main diagonal. */
#define VD_MAIN_LENGTH 48

typedef struct vd_recent_copy {
    uint64_t offset;  /* address minus position, modulo 2^64 */
    uint64_t address; /* where it last started */
    bool from_target;
} vd_recent_copy;

/* Starts zeroed, which stands for OLD at the same position. */
typedef struct vd_recent {
    vd_recent_copy
        copies[VD_RECENT_COUNT]; /* the latest first; a repeated one moves to the front */
    uint64_t main_offset;        /* of the main diagonal */
    uint64_t main_end;           /* the address after its last byte */
    uint64_t source_end;         /* the address after the last source copy or mend */
} vd_recent;

/* The index of the recent copy that `copy` at `position` repeats, or VD_RECENT_COUNT. */
static inline unsigned vd_recent_find(const vd_recent *recent, const vd_instruction *copy,
                                      uint64_t position)
{
    unsigned index = 0;
    while (index < VD_RECENT_COUNT &&
           (recent->copies[index].offset != copy->address - position ||
            recent->copies[index].from_target != (copy->kind == VDIFF_COPY_TARGET)))
        index++;
    return index;
}

/* Notes a copy or mend at `position`. */
static inline void vd_recent_add(vd_recent *recent, const vd_instruction *copy, uint64_t position)
{
    const bool from_target = copy->kind == VDIFF_COPY_TARGET;
    for (unsigned i = vd_min32(vd_recent_find(recent, copy, position), VD_RECENT_COUNT - 1); i > 0;
         i--)
        recent->copies[i] = recent->copies[i - 1];
    recent->copies[0] = (vd_recent_copy){copy->address - position, copy->address, from_target};
    if (from_target)
        return;
    recent->source_end = copy->address + copy->length;
    if (copy->kind == VDIFF_MEND || copy->length >= VD_MAIN_LENGTH) {
        recent->main_offset = copy->address - position;
        recent->main_end = recent->source_end;
    }
}

#endif
