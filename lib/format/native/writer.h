/* Writes a native patch. These are the members of its vd_format_writer. */
#ifndef VD_FORMAT_NATIVE_WRITER_H
#define VD_FORMAT_NATIVE_WRITER_H

#include "format/format.h"

vdiff_status vd_native_plan(vd_writer_params *params);
vdiff_status vd_native_open(const vd_writer_params *params, void **writer);
bool vd_native_allows(const void *writer, vd_extension extension);
vdiff_status vd_native_write_lookback(void *writer, const vd_lookback *lookback);
vdiff_status vd_native_write_hash(void *writer, uint64_t address, uint64_t length);
vdiff_status vd_native_write_shift_map(void *writer, const vd_shift_map *map);
vdiff_status vd_native_write(void *writer, const vd_segment *segment);
vdiff_status vd_native_finish(void *writer);
void vd_native_close(void *writer);

#endif
