#include "align/step.h"

const uint8_t *vd_old_along(const vd_stretch *stretch, uint64_t offset, int64_t at, size_t size,
                            uint8_t *space)
{
    const int64_t position = (int64_t)stretch->position + at;
    const int64_t address = (int64_t)((uint64_t)position + offset);
    if (stretch->map == NULL || position < 0 || address < 0 ||
        (uint64_t)address + size > stretch->old_version->size)
        return vd_cache_view(stretch->old_version, address, size);
    vd_shift_read(stretch->map, stretch->old_version, (uint64_t)address, (uint64_t)position, size,
                  space);
    return space;
}

vd_mismatches vd_step_mismatches(const vd_stretch *stretch, uint64_t offset, uint32_t at)
{
    const int64_t address = (int64_t)(stretch->position + at + offset);
    const int64_t old_size = (int64_t)stretch->old_version->size;
    if (address <= -VD_STEP || address >= old_size)
        return (vd_mismatches){UINT64_MAX, UINT64_MAX};
    uint8_t space[VD_TABLE_PERIOD + VD_STEP];
    const uint8_t *const old_bytes =
        vd_old_along(stretch, offset, (int64_t)at - VD_TABLE_PERIOD, sizeof space, space) +
        VD_TABLE_PERIOD;
    const vd_mismatches masks = vd_compare_step(stretch->cpu, old_bytes, stretch->bytes + at);
    uint64_t outside = address < 0 ? ~(UINT64_MAX << -address) : 0;
    if (old_size - address < VD_STEP)
        outside |= UINT64_MAX << (old_size - address);
    return (vd_mismatches){masks.wrong | outside, masks.novel | outside};
}
