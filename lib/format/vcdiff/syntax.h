/* The constants and integers of VCDIFF (RFC 3284), with what xdelta3 and open-vcdiff added. */
#ifndef VD_FORMAT_VCDIFF_SYNTAX_H
#define VD_FORMAT_VCDIFF_SYNTAX_H

#include "base/buffer.h"

#define VCD_MAGIC "\xD6\xC3\xC4"
#define VCD_MAGIC_SIZE 3

enum {
    VCD_VERSION_RFC = 0,
    VCD_VERSION_OPEN_VCDIFF = 'S'
};

/* The bits of the file header's indicator. */
enum {
    VCD_DECOMPRESS = 1,
    VCD_CODETABLE = 2,
    VCD_APPHEADER = 4
};

/* The bits of a window's indicator. */
enum {
    VCD_SOURCE = 1,
    VCD_TARGET = 2,
    VCD_CHECKSUM = 4
};

/* Secondary compressors, as xdelta3 numbers them. */
enum {
    VCD_UNCOMPRESSED = 0,
    VCD_DJW = 1,
    VCD_LZMA = 2,
    VCD_FGK = 16
};

/* A window's sections, in their order. */
enum {
    VCD_DATA,
    VCD_INSTRUCTIONS,
    VCD_ADDRESSES,
    VCD_SECTIONS
};

static inline const char *vcd_section_name(size_t section)
{
    return section == VCD_DATA ? "data" : section == VCD_ADDRESSES ? "addresses" : "instructions";
}

/* Integers have seven bits to a byte, the highest first. Like vd_cursor_varint(), this gives 0 and
 * fails the cursor for one that is too long. */
static inline uint64_t vcd_read_integer(vd_cursor *cursor)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < VD_VARINT_MAX && value >> 56 == 0; i++) {
        const uint8_t byte = vd_cursor_byte(cursor);
        value = value << 7 | (byte & 0x7F);
        if (byte < 0x80)
            return value;
    }
    cursor->failed = true;
    return 0;
}

static inline unsigned vcd_integer_size(uint64_t value)
{
    return (vd_bit_width(value | 1) + 6) / 7;
}

static inline void vcd_put_integer(vd_buffer *buffer, uint64_t value)
{
    for (unsigned shift = 7 * (vcd_integer_size(value) - 1); shift > 0; shift -= 7)
        vd_buffer_put_byte(buffer, (uint8_t)(value >> shift | 0x80));
    vd_buffer_put_byte(buffer, value & 0x7F);
}

#endif
