/* The table of writers. It stands apart so that a program that only applies links none of them. */
#include "format/bsdiff/bsdiff.h"
#include "format/format.h"
#include "format/lzfu/lzfu.h"
#include "format/native/native.h"
#include "format/tiny/tiny.h"
#include "format/vcdiff/vcdiff.h"

const vd_format_writer *vd_format_writer_for(vdiff_format format)
{
    static const vd_format_writer *const writers[] = {
        [VDIFF_FORMAT_NATIVE] = &vd_native_format,   [VDIFF_FORMAT_VCDIFF] = &vd_vcdiff_format,
        [VDIFF_FORMAT_XDELTA3] = &vd_xdelta3_format, [VDIFF_FORMAT_BSDIFF] = &vd_bsdiff_format,
        [VDIFF_FORMAT_TINY] = &vd_tiny_format,       [VDIFF_FORMAT_LZFU] = &vd_lzfu_format,
    };
    return writers[format];
}
