/* Writes finished windows: compresses their sections, and puts the headers before them. */
#ifndef VD_FORMAT_VCDIFF_PACKER_H
#define VD_FORMAT_VCDIFF_PACKER_H

#include "codec/xz_pieces.h"
#include "format/format.h"
#include "format/vcdiff/draft.h"
#include "format/vcdiff/syntax.h"

typedef struct vcd_packed_section {
    const vd_buffer *raw;
    vd_buffer compressed; /* empty if the section is stored as it is */
    vd_xz xz;
    size_t most_compressed; /* the largest raw size that was */
} vcd_packed_section;

/* Starts zeroed, apart from the first two fields. */
typedef struct vcd_packer {
    const vd_writer_params *params;
    bool xdelta3; /* adds Adler-32 and LZMA */
    uint64_t windows;
    uint32_t largest_window;
    uint64_t most_stored;
    vd_buffer header;
    vd_buffer instructions;
    vd_buffer addresses;
    vcd_packed_section sections[VCD_SECTIONS];
} vcd_packer;

/* The file header goes before the first window. */
vdiff_status vcd_pack_window(vcd_packer *packer, const vcd_draft *draft, uint32_t checksum);
/* What applying the windows so far needs. */
uint64_t vcd_packer_apply_memory(const vcd_packer *packer);
void vcd_packer_free(vcd_packer *packer);

#endif
