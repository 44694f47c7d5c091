/* Chooses a window's opcodes and address modes. */
#ifndef VD_FORMAT_VCDIFF_ENCODER_H
#define VD_FORMAT_VCDIFF_ENCODER_H

#include "format/vcdiff/draft.h"

/* Replaces the contents of both sections. They are as short as can be or, if `for_lzma`, laid out
 * to be short once compressed. */
vdiff_status vcd_encode_window(const vcd_draft *draft, bool for_lzma, vd_buffer *instructions,
                               vd_buffer *addresses);

#endif
