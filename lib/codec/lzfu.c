#include "codec/lzfu.h"

#include <zlib.h>

const uint8_t vd_lzfu_preset[VD_LZFU_PRESET_SIZE + 1] =
    "{\\rtf1\\ansi\\mac\\deff0\\deftab720{\\fonttbl;}{\\f0\\fnil \\froman \\fswiss \\fmodern "
    "\\fscript \\fdecor MS Sans SerifSymbolArialTimes New RomanCourier{\\colortbl\\red0\\green0"
    "\\blue0\r\n\\par \\pard\\plain\\f0\\fs20\\b\\i\\u\\tab\\tx";

uint32_t vd_lzfu_crc(uint32_t crc, const uint8_t *bytes, size_t size)
{
    return size == 0 ? crc : ~(uint32_t)crc32_z(~crc, bytes, size);
}

/* Turns a distance into a place in the ring, or the other way. */
static unsigned back_from(uint32_t position, unsigned value)
{
    return (VD_LZFU_PRESET_SIZE + position - value) % VD_LZFU_RING;
}

vd_lzfu_token vd_lzfu_unpack(vd_lzfu_unpacker *unpacker, vd_cursor *contents)
{
    if (unpacker->control <= 1)
        unpacker->control = 1U << VD_LZFU_GROUP_TOKENS | vd_cursor_byte(contents);
    vd_lzfu_token token = {vd_cursor_byte(contents), 1};
    if ((unpacker->control & 1) != 0) {
        const unsigned reference = (unsigned)token.value << 8 | vd_cursor_byte(contents);
        token.value = (uint16_t)back_from(unpacker->position, reference >> 4);
        token.length = (uint8_t)(VD_LZFU_SHORTEST + (reference & 15));
    }
    unpacker->control >>= 1;
    unpacker->position += token.length;
    return token;
}

void vd_lzfu_pack(vd_lzfu_packer *packer, vd_lzfu_token token, vd_buffer *contents)
{
    if (token.length == 1) {
        packer->group[++packer->size] = (uint8_t)token.value;
    } else {
        const unsigned reference = back_from(packer->position, token.value) << 4 |
                                   (unsigned)(token.length - VD_LZFU_SHORTEST);
        packer->group[0] |= (uint8_t)(1U << packer->tokens);
        packer->group[++packer->size] = (uint8_t)(reference >> 8);
        packer->group[++packer->size] = (uint8_t)reference;
    }
    packer->position += token.length;
    if (++packer->tokens == VD_LZFU_GROUP_TOKENS || (token.length > 1 && token.value == 0)) {
        vd_buffer_put(contents, packer->group, 1 + packer->size);
        *packer = (vd_lzfu_packer){.position = packer->position};
    }
}
