/* VCDIFF (RFC 3284), plain and as xdelta3 writes it. */
#ifndef VD_FORMAT_VCDIFF_VCDIFF_H
#define VD_FORMAT_VCDIFF_VCDIFF_H

#include "format/format.h"

/* Its reader takes every dialect. */
extern const vd_format_writer vd_vcdiff_format;
extern const vd_format_writer vd_xdelta3_format;

#endif
