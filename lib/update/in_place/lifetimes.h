/* How long a patch needs each block of OLD, and the space that follows from that.
 *
 * NEW is written from its start, and the *front* is the first block that is not safely written. A
 * block of OLD is *live* while some block of NEW from the front on is made from it. */
#ifndef VD_UPDATE_IN_PLACE_LIFETIMES_H
#define VD_UPDATE_IN_PLACE_LIFETIMES_H

#include "base/facts.h"
#include "delta/instruction.h"

/* How far the shift map reads on each side of a mended byte, without and with the feature
 * VD_FEATURE_WIDE_SHIFTS. Journals depend on these. */
#define VD_NARROW_REACH 64
#define VD_WIDE_REACH 4424

/* Both versions, cut into blocks of a page or, to keep their number bounded, of more. */
typedef struct vd_grid {
    unsigned bits;
    uint64_t old_size;
    uint64_t new_size;
    uint64_t larger_size;
    uint32_t old_blocks;
    uint32_t new_blocks;
    uint32_t blocks;       /* of the larger version */
    uint32_t whole_blocks; /* likewise, without a last one that is cut short */
    uint32_t least_batch;  /* smaller batches would be nearly all syncs */
    uint32_t reach;        /* of the patch's mends */
} vd_grid;

/* Both sizes are under 2^62. */
vd_grid vd_grid_for(uint64_t old_size, uint64_t new_size, uint32_t reach);

static inline uint64_t vd_grid_offset(const vd_grid *grid, uint32_t block)
{
    return (uint64_t)block << grid->bits;
}

static inline uint32_t vd_grid_block(const vd_grid *grid, uint64_t offset)
{
    return (uint32_t)(offset >> grid->bits);
}

/* The blocks of OLD that an instruction reads are from `first` up to `end`. */
typedef struct vd_block_range {
    uint32_t first;
    uint32_t end;
} vd_block_range;

vd_block_range vd_blocks_read(const vd_grid *grid, const vd_instruction *instruction);
/* Its bytes that depend on one of those are from `start` up to `end`. */
void vd_bytes_from_block(const vd_grid *grid, const vd_instruction *instruction, uint32_t block,
                         uint64_t *start, uint64_t *end);
/* The first front at which an instruction at `position` no longer needs one of those blocks. */
uint32_t vd_end_of_need(const vd_grid *grid, const vd_instruction *instruction, uint64_t position,
                        uint32_t block);

/* Starts zeroed. */
typedef struct vd_lifetimes {
    vd_grid grid;
    uint32_t *ends;    /* by block of OLD: the first front at which it is dead */
    uint64_t position; /* in NEW, after the instructions so far */
    uint64_t mended;   /* bytes in those */
    uint64_t inserts;  /* those in a row count as one */
    bool is_inserting;
} vd_lifetimes;

vdiff_status vd_lifetimes_open(vd_lifetimes *lifetimes, vd_grid grid);
void vd_lifetimes_close(vd_lifetimes *lifetimes);
/* Takes the patch's instructions in order. They lie inside both versions. */
void vd_lifetimes_add(vd_lifetimes *lifetimes, const vd_instruction *instruction);

/* How many blocks can be live at a front, with no spare, and leave room for a least batch. */
int64_t vd_room_for_live_blocks(const vd_grid *grid, uint32_t front);
/* The fewest spare blocks with which the patch applies, whatever the file holds. */
vdiff_status vd_lifetimes_spare(const vd_lifetimes *lifetimes, uint32_t *spare);

#endif
