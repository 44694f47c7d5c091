#include "format/tiny/in_place.h"

#include <inttypes.h>

/* A shorter copy that is left at the end of a sector costs more than its bytes would. */
#define SHORTEST_REMNANT 6U

static uint64_t sectors_for(const vd_writer_params *params, uint64_t size)
{
    return (size + params->options->sector_size - 1) / params->options->sector_size;
}

vdiff_status vd_tiny_check_slot(const vd_writer_params *params)
{
    const uint32_t sector = params->options->sector_size;
    const uint64_t least_spare = (uint64_t)(VTINY_JOURNAL_SECTORS + 1) * sector;
    if (sector < VTINY_RECORD_SIZE || sector > VTINY_LARGEST_SECTOR || (sector & (sector - 1)) != 0)
        return vd_fail(params->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "the sector size must be a power of two from %u bytes to 16 MiB; "
                       "let several smaller sectors count as one",
                       VTINY_RECORD_SIZE);
    if (params->options->in_place_spare < least_spare)
        return vd_fail(params->context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "a tiny patch needs three spare sectors to apply in place; "
                       "allow at least %" PRIu64 " bytes",
                       least_spare);
    const bool old_fits = params->facts->old_version.size <= VTINY_LARGEST_IMAGE;
    if (!old_fits || params->facts->new_version.size > VTINY_LARGEST_IMAGE)
        return vd_fail(params->context, VDIFF_ERROR_LIMIT,
                       old_fits ? VDIFF_SUBJECT_NEW : VDIFF_SUBJECT_OLD,
                       "a tiny patch applies in place only to files of at most 512 MiB; "
                       "use the native format");
    return VDIFF_OK;
}

vtiny_layout vd_tiny_widest_layout(const vd_writer_params *params)
{
    const uint32_t sector = params->options->sector_size;
    const uint64_t old_sectors = sectors_for(params, params->facts->old_version.size);
    const uint64_t new_sectors = sectors_for(params, params->facts->new_version.size);
    const uint64_t room = vd_saturating_sub(new_sectors, old_sectors) +
                          params->options->in_place_spare / sector - VTINY_JOURNAL_SECTORS;
    /* Lifted clear of NEW, all of OLD can be read. */
    const uint64_t lift = vd_min64(room, vd_max64(new_sectors, 1));
    return (vtiny_layout){.sector_size = sector, .lift = (uint32_t)lift * sector};
}

size_t vd_tiny_split_copy(const vtiny_layout *layout, uint32_t position, uint32_t address,
                          size_t size, bool *readable)
{
    const uint32_t lowest = vtiny_lowest_address(layout, position);
    size = vd_min_size(layout->sector_size - position % layout->sector_size, size);
    *readable = address >= lowest;
    if (*readable || lowest - address + SHORTEST_REMNANT > size)
        return size;
    return lowest - address;
}

uint32_t vd_tiny_lift_for(uint32_t sector_size, uint32_t position, uint32_t address)
{
    const uint64_t sectors = vd_saturating_sub(position / sector_size, address / sector_size) + 1;
    return (uint32_t)sectors * sector_size;
}
