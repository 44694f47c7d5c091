#include "match/rows.h"

/* Between a half and a whole entry for each byte of the text. */
static unsigned bits_for(uint32_t text_size)
{
    return vd_max32(vd_bit_width(text_size / (2 * VD_ROW_WIDTH)), 3);
}

uint64_t vd_rows_memory(uint32_t text_size)
{
    return sizeof(vd_row) + ((uint64_t)sizeof(vd_row) << bits_for(text_size)) +
           (uint64_t)text_size * sizeof(uint32_t);
}

void vd_rows_start(vd_rows *rows, void *memory, const vd_finder_state *common)
{
    const unsigned bits = bits_for(common->text.size);
    const size_t count = (size_t)1 << bits;
    vd_row *const aligned = (void *)((uint8_t *)memory + -(uintptr_t)memory % sizeof(vd_row));
    *rows =
        (vd_rows){.rows = aligned,
                  .links = common->search.depth > VD_ROW_WIDTH ? (void *)(aligned + count) : NULL,
                  .shift = 64 - bits,
                  .split = vd_window_binds(&common->text),
                  .tag_bits = vd_spare_bits(&common->text)};
    memset(aligned, 0, count * sizeof(vd_row));
}
