/* What vdiff needs to write a tiny patch for one slot of flash. */
#ifndef VD_FORMAT_TINY_IN_PLACE_H
#define VD_FORMAT_TINY_IN_PLACE_H

#include "format/format.h"
#include "tiny/vtiny_flash.h"

static inline bool vd_tiny_is_in_place(const vd_writer_params *params)
{
    return params->options->in_place_spare != VDIFF_UNKNOWN;
}

/* Refuses a sector size, a spare or files that the patcher could not work with. */
vdiff_status vd_tiny_check_slot(const vd_writer_params *params);
/* The sector size, and the greatest lift that the spare allows. */
vtiny_layout vd_tiny_widest_layout(const vd_writer_params *params);

/* Tells whether the start of a copy can still be read, and returns for how many of its `size` bytes
 * that holds, within one sector of NEW. */
size_t vd_tiny_split_copy(const vtiny_layout *layout, uint32_t position, uint32_t address,
                          size_t size, bool *readable);
/* The least lift under which a position of NEW can be copied from an address. */
uint32_t vd_tiny_lift_for(uint32_t sector_size, uint32_t position, uint32_t address);

#endif
