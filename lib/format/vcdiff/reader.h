/* Reads VCDIFF in all its dialects. */
#ifndef VD_FORMAT_VCDIFF_READER_H
#define VD_FORMAT_VCDIFF_READER_H

#include "format/format.h"

bool vcd_recognises(const uint8_t *head, size_t size);
vdiff_status vcd_read(vdiff_context *context, vd_reader *patch, vd_executor *executor);

#endif
