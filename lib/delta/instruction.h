/* The instructions that stand between the parsers and the formats. */
#ifndef VD_DELTA_INSTRUCTION_H
#define VD_DELTA_INSTRUCTION_H

#include "base/buffer.h"

/* Parsers produce every kind but VDIFF_RUN: to them a run is a target copy from one byte back. */
typedef struct vd_instruction {
    uint64_t address; /* from the start of OLD or, for a target copy, of NEW; 0 for an insert */
    uint64_t length;
    vdiff_instruction kind;
} vd_instruction;

/* Whether `next` is `first` carrying on, so that the two could be one. */
static inline bool vd_instruction_continues(const vd_instruction *first, const vd_instruction *next)
{
    return first->kind == next->kind &&
           (first->kind == VDIFF_INSERT || first->address + first->length == next->address);
}

/* Appends to an array of instructions, merging with the last where the result is an insert or no
 * longer than `longest_copy`. An empty instruction is dropped. */
static inline void vd_instructions_add(vd_buffer *list, vd_instruction next, uint64_t longest_copy)
{
    if (next.length == 0)
        return;
    if (list->size > 0) {
        vd_instruction *const last =
            &VD_ITEMS(list, vd_instruction)[VD_ITEM_COUNT(list, vd_instruction) - 1];
        if (vd_instruction_continues(last, &next) &&
            (next.kind == VDIFF_INSERT || last->length + next.length <= longest_copy)) {
            last->length += next.length;
            return;
        }
    }
    vd_buffer_put(list, &next, sizeof next);
}

/* How many bytes before a segment's target can be read; zeros stand in before the start of NEW. */
#define VD_SEGMENT_LEAD 64

/* A stretch of NEW with the instructions that produce it. */
typedef struct vd_segment {
    uint64_t position; /* in NEW */
    size_t size;
    const uint8_t *target;
    /* Parallel to `target`, and meaningful only under mends: the bytes before their correction. */
    const uint8_t *base;
    const vd_instruction *instructions;
    size_t count;
} vd_segment;

#endif
