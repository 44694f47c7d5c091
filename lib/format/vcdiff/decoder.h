/* Turns a window's sections into instructions for the executor. */
#ifndef VD_FORMAT_VCDIFF_DECODER_H
#define VD_FORMAT_VCDIFF_DECODER_H

#include "delta/executor.h"
#include "format/vcdiff/code_table.h"
#include "format/vcdiff/headers.h"

/* The sections are not compressed, and the executor's history covers the window. Also checks the
 * window's checksum, unless listing. */
vdiff_status vcd_decode_window(vdiff_context *context, const vcd_dialect *dialect,
                               const vcd_code_table *table, const vcd_window *window,
                               const vd_cursor sections[VCD_SECTIONS], vd_executor *executor);

#endif
