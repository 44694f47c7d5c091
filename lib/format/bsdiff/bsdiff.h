/* bsdiff's patches: triples of (bytes to mend, bytes to insert, distance to seek in OLD), a
 * difference for every mended byte, and the inserted bytes. BSDIFF40 has a bzip2 stream for each of
 * the three, and ENDSLEY/BSDIFF43 has them in turn in one. Neither has a checksum of OLD or NEW. */
#ifndef VD_FORMAT_BSDIFF_BSDIFF_H
#define VD_FORMAT_BSDIFF_BSDIFF_H

#include "format/format.h"

#define VD_BSDIFF40_MAGIC "BSDIFF40"
#define VD_BSDIFF40_HEADER_SIZE 32
#define VD_BSDIFF_TRIPLE_SIZE 24
/* Numbers are a sign and a magnitude. */
#define VD_BSDIFF_SIGN (UINT64_C(1) << 63)
/* Where a variant must be guessed, no real size is taken to be larger. */
#define VD_BSDIFF_PLAUSIBLE_SIZE ((UINT64_C(1) << 40) - 1)

typedef enum vd_bsdiff_stream {
    VD_BSDIFF_CONTROL,
    VD_BSDIFF_DIFFERENCES,
    VD_BSDIFF_INSERTS,
    VD_BSDIFF_STREAMS
} vd_bsdiff_stream;

extern const vd_format_writer vd_bsdiff_format;

bool vd_bsdiff_recognises(const uint8_t *head, size_t size);
vdiff_status vd_bsdiff_read(vdiff_context *context, vd_reader *patch, vd_executor *executor);
/* What the reader allocates for a patch of this many streams. */
uint64_t vd_bsdiff_reader_memory(size_t streams);

static inline const char *vd_bsdiff_stream_name(vd_bsdiff_stream stream)
{
    static const char *const names[] = {"control", "differences", "inserts"};
    return names[stream];
}

#endif
