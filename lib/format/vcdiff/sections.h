/* Undoes the secondary compression of a window's sections. */
#ifndef VD_FORMAT_VCDIFF_SECTIONS_H
#define VD_FORMAT_VCDIFF_SECTIONS_H

#include "codec/xz_pieces.h"
#include "format/vcdiff/headers.h"

typedef struct vcd_section {
    vd_cursor stored;
    size_t size;
    bool compressed;
    size_t most_unpacked;
    vd_region unpacked;
    vd_xz xz; /* runs through all the windows */
} vcd_section;

/* Starts zeroed, apart from the first three fields. */
typedef struct vcd_sections {
    vdiff_context *context;
    vd_facts *facts;
    uint8_t compressor;
    vcd_section each[VCD_SECTIONS];
} vcd_sections;

void vcd_sections_free(vcd_sections *sections);

/* Finds the sections in a window's stored bytes, and stores the memory that unpacking needs. */
vdiff_status vcd_sections_locate(vcd_sections *sections, const vcd_window *window,
                                 const uint8_t *stored, uint64_t *memory);
/* The cursors last as long as the stored bytes, or until the next window. */
vdiff_status vcd_sections_unpack(vcd_sections *sections, vd_cursor cursors[VCD_SECTIONS]);

#endif
