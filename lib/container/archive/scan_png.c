/* Finds the row of chunks that holds a PNG's stream. Encoders fill a buffer for each, so all but
 * the last have one length. */
#include "container/archive/png.h"
#include "container/archive/scan.h"

/* The length of the data chunk at `start`, if that ends by `end` and has the right CRC; or else 0.
 */
static uint32_t check_chunk(vd_scanner *self, uint64_t start, uint64_t end)
{
    vd_cache *const cache = &self->cache;
    const uint32_t length = vd_png_data_length(vd_cache_view(cache, (int64_t)start, VD_PNG_HEAD));
    const vd_interval checked = {start + VD_PNG_TYPE, start + VD_PNG_HEAD + length};
    if (length == 0 || checked.end + VD_PNG_CRC > end)
        return 0;
    const uint32_t crc = __builtin_bswap32(vd_crc_of(cache, checked));
    if (crc == vd_load32(vd_cache_view(cache, (int64_t)checked.end, VD_PNG_CRC)))
        return length;
    vd_scan_waste(self, length);
    return 0;
}

vdiff_status vd_scan_png(vd_scanner *scanner, uint64_t end, bool *found)
{
    const size_t finds = vd_find_count(scanner);
    const uint64_t unclaimed = finds > 0 ? vd_find_at(scanner, finds - 1)->whole.end : 0;
    *found = false;
    if (scanner->position < unclaimed + VD_PNG_HEAD)
        return VDIFF_OK;
    vd_interval row = {scanner->position - VD_PNG_HEAD, scanner->position - VD_PNG_HEAD};
    const uint32_t length = check_chunk(scanner, row.start, end);
    for (uint32_t next = length; next > 0 && next <= length;
         next = next == length ? check_chunk(scanner, row.end, end) : 0)
        row.end += VD_PNG_FRAME + (uint64_t)next;
    /* The stream of a single chunk is in one piece already. */
    *found = vd_interval_size(row) > VD_PNG_FRAME + (uint64_t)length;
    if (!*found) {
        vd_scan_waste(scanner, length);
        return scanner->cache.status;
    }
    return vd_scan_add(scanner, (vd_find){.step = {.kind = VD_STEP_PNG, .number = length},
                                          .whole = row,
                                          .packed = row,
                                          .opened = true});
}
