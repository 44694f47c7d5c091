#include "update/in_place/lifetimes.h"

#include "shift/predict.h"
#include "update/in_place/storage.h"

#include <stdlib.h>

/* A plan takes 16 bytes a block. */
#define MOST_BLOCKS (UINT32_C(1) << 20)
#define LEAST_BATCH (32 * VD_KIB)

_Static_assert(VD_NARROW_REACH >= VD_SHIFT_MARGIN && VD_WIDE_REACH >= VD_SHIFT_REACH,
               "blocks would die while a mend still reads them");

static uint64_t blocks_in(uint64_t size, unsigned bits)
{
    return (size + (UINT64_C(1) << bits) - 1) >> bits;
}

vd_grid vd_grid_for(uint64_t old_size, uint64_t new_size, uint32_t reach)
{
    const uint64_t larger_size = vd_max64(old_size, new_size);
    unsigned bits = VD_PAGE_BITS;
    while (blocks_in(larger_size, bits) > MOST_BLOCKS)
        bits++;
    return (vd_grid){.bits = bits,
                     .old_size = old_size,
                     .new_size = new_size,
                     .larger_size = larger_size,
                     .old_blocks = (uint32_t)blocks_in(old_size, bits),
                     .new_blocks = (uint32_t)blocks_in(new_size, bits),
                     .blocks = (uint32_t)blocks_in(larger_size, bits),
                     .whole_blocks = (uint32_t)(larger_size >> bits),
                     .least_batch = (uint32_t)blocks_in(LEAST_BATCH, bits),
                     .reach = reach};
}

static uint64_t reach_of(const vd_grid *grid, const vd_instruction *instruction)
{
    return instruction->kind == VDIFF_MEND ? grid->reach : 0;
}

vd_block_range vd_blocks_read(const vd_grid *grid, const vd_instruction *instruction)
{
    if ((instruction->kind != VDIFF_COPY_SOURCE && instruction->kind != VDIFF_MEND) ||
        instruction->length == 0)
        return (vd_block_range){0, 0};
    const uint64_t address = instruction->address;
    const uint64_t start = vd_saturating_sub(address, reach_of(grid, instruction));
    const uint64_t end = address + instruction->length + reach_of(grid, instruction);
    return (vd_block_range){vd_grid_block(grid, start),
                            (uint32_t)blocks_in(vd_min64(end, grid->old_size), grid->bits)};
}

void vd_bytes_from_block(const vd_grid *grid, const vd_instruction *instruction, uint32_t block,
                         uint64_t *start, uint64_t *end)
{
    const uint64_t address = instruction->address;
    *start = vd_saturating_sub(vd_grid_offset(grid, block), address + reach_of(grid, instruction));
    *end = vd_min64(vd_grid_offset(grid, block + 1) + reach_of(grid, instruction) - address,
                    instruction->length);
}

uint32_t vd_end_of_need(const vd_grid *grid, const vd_instruction *instruction, uint64_t position,
                        uint32_t block)
{
    uint64_t start;
    uint64_t end;
    vd_bytes_from_block(grid, instruction, block, &start, &end);
    return (uint32_t)blocks_in(position + end, grid->bits);
}

vdiff_status vd_lifetimes_open(vd_lifetimes *lifetimes, vd_grid grid)
{
    *lifetimes = (vd_lifetimes){.grid = grid};
    lifetimes->ends = calloc((size_t)lifetimes->grid.old_blocks + 1, sizeof *lifetimes->ends);
    return lifetimes->ends != NULL ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

void vd_lifetimes_close(vd_lifetimes *lifetimes)
{
    free(lifetimes->ends);
    lifetimes->ends = NULL;
}

void vd_lifetimes_add(vd_lifetimes *lifetimes, const vd_instruction *instruction)
{
    const vd_grid *const grid = &lifetimes->grid;
    const vd_block_range read = vd_blocks_read(grid, instruction);
    for (uint32_t block = read.first; block < read.end; block++)
        lifetimes->ends[block] = vd_end_of_need(grid, instruction, lifetimes->position, block);
    lifetimes->position += instruction->length;
    lifetimes->mended += instruction->kind == VDIFF_MEND ? instruction->length : 0;
    lifetimes->inserts += instruction->kind == VDIFF_INSERT && !lifetimes->is_inserting;
    lifetimes->is_inserting = instruction->kind == VDIFF_INSERT;
}

int64_t vd_room_for_live_blocks(const vd_grid *grid, uint32_t front)
{
    return (int64_t)grid->whole_blocks - vd_min32(front + grid->least_batch, grid->new_blocks);
}

vdiff_status vd_lifetimes_spare(const vd_lifetimes *lifetimes, uint32_t *spare)
{
    const vd_grid *const grid = &lifetimes->grid;
    uint32_t *const deaths = calloc((size_t)grid->new_blocks + 1, sizeof *deaths);
    if (deaths == NULL)
        return VDIFF_ERROR_MEMORY;
    for (uint32_t block = 0; block < grid->old_blocks; block++)
        deaths[lifetimes->ends[block]]++;
    int64_t live = grid->old_blocks;
    *spare = 0;
    for (uint32_t front = 0; front < grid->new_blocks; front++) {
        live -= deaths[front];
        const int64_t excess = live - vd_room_for_live_blocks(grid, front);
        if (excess > *spare)
            *spare = (uint32_t)excess;
    }
    free(deaths);
    return VDIFF_OK;
}
