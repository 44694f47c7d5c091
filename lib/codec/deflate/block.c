#include "codec/deflate/block.h"

const uint8_t vd_deflate_small_order[VD_DEFLATE_SMALL_SYMBOLS] = {
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};

vd_deflate_symbol vd_deflate_run_symbol(uint8_t run)
{
    if (run < VD_RUN_REPEAT)
        return (vd_deflate_symbol){run, 0, 0};
    if (run < VD_RUN_FEW_ZEROS)
        return (vd_deflate_symbol){16, run - VD_RUN_REPEAT, 2};
    if (run < VD_RUN_MANY_ZEROS)
        return (vd_deflate_symbol){17, run - VD_RUN_FEW_ZEROS, 3};
    return (vd_deflate_symbol){18, run - VD_RUN_MANY_ZEROS, 7};
}

uint32_t vd_deflate_run_size(uint8_t run)
{
    if (run < VD_RUN_REPEAT)
        return 1;
    return vd_deflate_run_symbol(run).extra + (run < VD_RUN_MANY_ZEROS ? 3 : 11);
}

bool vd_deflate_header_lengths(const vd_deflate_header *header, uint8_t lengths[VD_DEFLATE_SYMBOLS])
{
    if (header->main_count > VD_DEFLATE_MAIN_SYMBOLS ||
        header->distance_count > VD_DEFLATE_DISTANCE_SYMBOLS)
        return false;
    const uint32_t total = (uint32_t)header->main_count + header->distance_count;
    uint8_t sent[VD_DEFLATE_SYMBOLS];
    uint32_t filled = 0;
    for (size_t i = 0; i < header->run_count; i++) {
        const uint8_t run = header->runs[i];
        const bool repeats = run >= VD_RUN_REPEAT && run < VD_RUN_FEW_ZEROS;
        const uint32_t size = vd_deflate_run_size(run);
        if (run >= VD_RUN_END || size > total - filled || (repeats && filled == 0))
            return false;
        const uint8_t length = repeats ? sent[filled - 1] : run < VD_RUN_REPEAT ? run : 0;
        memset(sent + filled, length, size);
        filled += size;
    }
    if (filled != total)
        return false;
    memset(lengths, 0, VD_DEFLATE_SYMBOLS);
    memcpy(lengths, sent, header->main_count);
    memcpy(lengths + VD_DEFLATE_MAIN_SYMBOLS, sent + header->main_count, header->distance_count);
    return true;
}

static uint32_t reverse16(uint32_t bits)
{
    bits = (bits & 0x5555) << 1 | (bits >> 1 & 0x5555);
    bits = (bits & 0x3333) << 2 | (bits >> 2 & 0x3333);
    bits = (bits & 0x0F0F) << 4 | (bits >> 4 & 0x0F0F);
    return (bits & 0xFF) << 8 | bits >> 8;
}

bool vd_deflate_canonical_codes(const uint8_t *lengths, size_t count, uint16_t *codes)
{
    /* Codes are kept as fractions of 65536, so each length takes a stretch after the shorter. */
    uint32_t next[VD_DEFLATE_LONGEST_CODE + 1] = {0};
    for (size_t i = 0; i < count; i++)
        next[lengths[i]]++;
    uint32_t used = 0;
    for (unsigned length = 1; length <= VD_DEFLATE_LONGEST_CODE; length++) {
        const uint32_t stretch = next[length] << (16 - length);
        next[length] = used;
        used += stretch;
    }
    if (used > 65536)
        return false;
    next[0] = 0;
    for (size_t i = 0; i < count; i++) {
        codes[i] = (uint16_t)reverse16(next[lengths[i]]);
        next[lengths[i]] += (65536U >> lengths[i]) & 0xFFFF;
    }
    return true;
}
