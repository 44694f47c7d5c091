/* The native format. doc/format.md specifies it. */
#ifndef VD_FORMAT_NATIVE_NATIVE_H
#define VD_FORMAT_NATIVE_NATIVE_H

#include "format/format.h"

extern const vd_format_writer vd_native_format;

#endif
