#include "align/step.h"

vd_fit_masks vd_fit_step(const vd_stretch *stretch, uint64_t offset, uint32_t at)
{
    enum {
        SEEN = VD_TABLE_PERIOD + VD_STEP
    };
    const uint64_t position = stretch->position + at;
    const int64_t address = (int64_t)(position + offset);
    const int64_t old_size = (int64_t)stretch->old_version->size;
    if (address <= -VD_STEP || address >= old_size)
        return (vd_fit_masks){UINT64_MAX, UINT64_MAX};

    uint8_t predicted[SEEN];
    const uint8_t *old_bytes;
    if (stretch->map != NULL && address >= VD_TABLE_PERIOD && address + VD_STEP <= old_size &&
        position >= VD_TABLE_PERIOD) {
        const int64_t first = address - VD_TABLE_PERIOD;
        const uint8_t *const raw = vd_cache_view(stretch->old_version, first - VD_SHIFT_MARGIN,
                                                 SEEN + 2 * VD_SHIFT_MARGIN) +
                                   VD_SHIFT_MARGIN;
        memcpy(predicted, raw, SEEN);
        vd_shift_predict(stretch->map, stretch->cpu, raw, (uint64_t)first,
                         position - VD_TABLE_PERIOD, SEEN, predicted);
        old_bytes = predicted;
    } else {
        old_bytes = vd_cache_view(stretch->old_version, address - VD_TABLE_PERIOD, SEEN);
    }
    const vd_fit_masks masks =
        vd_compare_step(stretch->cpu, old_bytes + VD_TABLE_PERIOD, stretch->bytes + at);
    uint64_t outside = address < 0 ? ~(UINT64_MAX << -address) : 0;
    if (old_size - address < VD_STEP)
        outside |= UINT64_MAX << (old_size - address);
    return (vd_fit_masks){masks.wrong | outside, masks.surprising | outside};
}
