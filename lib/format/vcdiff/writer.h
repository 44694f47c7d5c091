/* Writes VCDIFF that both xdelta3 and open-vcdiff take, or xdelta3's dialect of it. The calls are
 * those of vd_format_writer. */
#ifndef VD_FORMAT_VCDIFF_WRITER_H
#define VD_FORMAT_VCDIFF_WRITER_H

#include "format/format.h"

vdiff_status vcd_plan(vd_writer_params *params);
vdiff_status vcd_open_plain(const vd_writer_params *params, void **state);
vdiff_status vcd_open_xdelta3(const vd_writer_params *params, void **state);
vdiff_status vcd_write(void *state, const vd_segment *segment);
vdiff_status vcd_finish(void *state);
void vcd_close(void *state);

#endif
