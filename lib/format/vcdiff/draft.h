/* A window that is being put together. Its addresses cannot be written until its last copy is
 * known, because they count from a segment of OLD that spans them all. */
#ifndef VD_FORMAT_VCDIFF_DRAFT_H
#define VD_FORMAT_VCDIFF_DRAFT_H

#include "delta/instruction.h"

/* An add, which may be empty, and then a copy or a run. */
typedef struct vcd_step {
    uint64_t address; /* in OLD or in NEW */
    uint32_t added;
    uint32_t length;
    vdiff_instruction kind;
} vcd_step;

/* Starts zeroed. */
typedef struct vcd_draft {
    uint64_t position; /* in NEW */
    uint32_t size;
    uint32_t added; /* after the last step */
    uint64_t segment_start;
    uint64_t segment_end; /* 0 while nothing is copied from OLD */
    vd_buffer steps;
    vd_buffer data; /* the finished data section */
} vcd_draft;

/* Each appends an instruction that produces `bytes`. */
void vcd_draft_add(vcd_draft *draft, const uint8_t *bytes, uint32_t length);
void vcd_draft_copy(vcd_draft *draft, vd_instruction copy, const uint8_t *bytes);

/* Whether all addresses would stay below 2^31, as open-vcdiff needs, with this copy from OLD. */
bool vcd_draft_can_reach(const vcd_draft *draft, const vd_instruction *copy);

/* Empties the draft for the window that follows. */
void vcd_draft_next(vcd_draft *draft);
void vcd_draft_free(vcd_draft *draft);

/* The most that xdelta3 3.0 takes. */
#define VCD_LARGEST_DRAFT (16 * VD_MIB)

#endif
