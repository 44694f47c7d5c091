/* The fitter now tries its map itself. This goes when the driver stops calling it. */
#include "diff/audition.h"

vdiff_status vd_audition(const vd_intake *intake, const vd_buffer *spans, vd_shift_map **map)
{
    (void)intake, (void)spans, (void)map;
    return VDIFF_OK;
}
