/* The compressed RTF stream of [MS-OXRTFCP], as a patch from an empty OLD. Its header is four
 * little-endian 32-bit fields: the size of all that follows the first, the size of the data, the
 * type, and the CRC of the contents. */
#ifndef VD_FORMAT_LZFU_LZFU_H
#define VD_FORMAT_LZFU_LZFU_H

#include "codec/lzfu.h"
#include "format/format.h"

#define VD_LZFU_HEADER_SIZE 16
/* How much of the header its first field counts. */
#define VD_LZFU_COUNTED_HEADER 12
#define VD_LZFU_COMPRESSED UINT32_C(0x75465A4C) /* "LZFu" */
#define VD_LZFU_STORED UINT32_C(0x414C454D)     /* "MELA" */
/* OLD has only to be empty, and the contents, which the CRC covers, alone decide NEW. */
#define VD_LZFU_VERIFIED (VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW)

extern const vd_format_writer vd_lzfu_format;

bool vd_lzfu_recognises(const uint8_t *head, size_t size);
vdiff_status vd_lzfu_read(vdiff_context *context, vd_reader *patch, vd_executor *executor);

#endif
