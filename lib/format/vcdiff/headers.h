/* Reads the header of a VCDIFF file and those of its windows. */
#ifndef VD_FORMAT_VCDIFF_HEADERS_H
#define VD_FORMAT_VCDIFF_HEADERS_H

#include "base/reader.h"
#include "format/vcdiff/syntax.h"

/* For a window's output and for each of its sections. */
#define VCD_LARGEST_WINDOW (256 * VD_MIB)
#define VCD_LONGEST_WINDOW_HEADER (2 + 8 * VD_VARINT_MAX)

typedef struct vcd_dialect {
    bool open_vcdiff; /* its own checksum, and windows that may be interleaved */
    bool xdelta3;     /* as far as the file header shows */
    uint8_t compressor;
} vcd_dialect;

typedef struct vcd_window {
    uint64_t position; /* of its output in NEW */
    uint64_t size;
    /* Addresses run through this part of OLD, or of earlier output, and then the window's own. */
    uint64_t segment_start;
    uint64_t segment_size;
    uint64_t stored_sizes[VCD_SECTIONS];
    uint64_t stored_size; /* their sum */
    uint64_t checksum;
    uint8_t indicator;
    uint8_t compressed; /* a bit for each section */
} vcd_window;

/* Refuses the features that are not supported. */
vdiff_status vcd_read_file_header(vdiff_context *context, vd_reader *patch, vcd_dialect *dialect);

/* `header` has VCD_LONGEST_WINDOW_HEADER bytes or more unless the patch ends first, and `left`
 * bytes of the patch, at most, start there. */
vdiff_status vcd_parse_window_header(vdiff_context *context, const vcd_dialect *dialect,
                                     vd_cursor *header, uint64_t left, uint64_t position,
                                     vcd_window *window);

/* Refuses a window or section of this size if it is over the limit. */
vdiff_status vcd_check_size(vdiff_context *context, uint64_t size);

#endif
