/* Reads a native patch. */
#ifndef VD_FORMAT_NATIVE_READER_H
#define VD_FORMAT_NATIVE_READER_H

#include "format/format.h"

vdiff_status vd_native_read(vdiff_context *context, vd_reader *patch, vd_executor *executor);

#endif
