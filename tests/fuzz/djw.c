/* A section as xdelta3 stores it with DJW: its size, then its coded bytes.
 * Covers: lib/codec/djw.c */
#include "codec/djw.h"
#include "format/vcdiff/syntax.h"
#include "fuzz/patches.h"

#include <stdlib.h>

#define LARGEST_SECTION (64 * VD_KIB)

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    vd_cursor section = vd_cursor_over(data, size);
    const uint64_t raw_size = vcd_read_integer(&section);
    if (raw_size == 0 || raw_size > LARGEST_SECTION)
        return 0;
    uint8_t *const raw = malloc(raw_size);
    const vdiff_status status = vd_djw_decode(section.bytes, section.left, raw, raw_size);
    fuzz_require(status == VDIFF_OK || status == VDIFF_ERROR_DAMAGED);
    free(raw);
    return 0;
}

/* The patch has one window, with no source, checksum or application header. */
static void add_data_section(const vd_buffer *patch)
{
    vd_cursor rest = vd_cursor_over(patch->bytes, patch->size);
    vd_cursor_take(&rest, VCD_MAGIC_SIZE + 3);
    fuzz_require(vd_cursor_byte(&rest) == 0);
    vcd_read_integer(&rest);
    vcd_read_integer(&rest);
    fuzz_require(vd_cursor_byte(&rest) >> VCD_DATA & 1);
    const uint64_t size = vcd_read_integer(&rest);
    vcd_read_integer(&rest);
    vcd_read_integer(&rest);
    fuzz_require(size <= rest.left);
    fuzz_add_seed(rest.bytes, size);
}

void fuzz_make_seeds(void)
{
    /* Larger sections get more tables. */
    for (size_t size = 200; size < 20000; size *= 3) {
        vd_buffer nothing = sample_noise(0, 0);
        vd_buffer skewed = sample_noise(size, size);
        for (size_t i = 0; i < size; i++)
            skewed.bytes[i] = (uint8_t)(skewed.bytes[i] % 23 + i / 300 % 4 * 50);
        vd_buffer patch = fuzz_xdelta3("-S djw9 -N -n -A=", &nothing, &skewed);
        add_data_section(&patch);
        vd_buffer_free(&patch);
        vd_buffer_free(&skewed);
        vd_buffer_free(&nothing);
    }
}
