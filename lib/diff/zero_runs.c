#include "diff/zero_runs.h"

/* Later runs are diffed like any other bytes. */
#define MOST_RUNS 32768

vdiff_status vd_zero_runs_add(vd_zero_runs *runs, uint64_t end, bool is_zero)
{
    const size_t count = VD_ITEM_COUNT(&runs->extents, vd_extent);
    runs->latest = (vd_extent){is_zero ? runs->latest.start : end, end};
    if (end - runs->latest.start < VD_SHORTEST_ZERO_RUN)
        return VDIFF_OK;
    if (count > 0 && VD_ITEMS(&runs->extents, vd_extent)[count - 1].start == runs->latest.start)
        VD_ITEMS(&runs->extents, vd_extent)[count - 1].end = end;
    else if (count < MOST_RUNS)
        vd_buffer_put(&runs->extents, &runs->latest, sizeof runs->latest);
    return vd_buffer_status(&runs->extents);
}

vd_extent vd_zero_run_after(const vd_zero_runs *runs, uint64_t position)
{
    const vd_extent *const extents = VD_ITEMS(&runs->extents, vd_extent);
    const size_t count = VD_ITEM_COUNT(&runs->extents, vd_extent);
    size_t low = 0;
    for (size_t high = count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (extents[middle].end <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low < count ? extents[low] : (vd_extent){UINT64_MAX, UINT64_MAX};
}
