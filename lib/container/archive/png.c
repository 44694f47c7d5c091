#include "container/archive/png.h"

#include <zlib.h>

static const uint8_t data_type[VD_PNG_TYPE_SIZE] = {'I', 'D', 'A', 'T'};

uint32_t vd_png_data_length(const uint8_t head[VD_PNG_HEAD])
{
    const bool is_data = memcmp(head + VD_PNG_TYPE, data_type, sizeof data_type) == 0;
    return is_data ? __builtin_bswap32(vd_load32(head)) : 0;
}

static vdiff_status put_number(const vd_png_cutter *self, uint32_t number)
{
    uint8_t bytes[4];
    vd_store32(bytes, __builtin_bswap32(number));
    return self->sink(self->user, bytes, sizeof bytes);
}

static vdiff_status put_checked(vd_png_cutter *self, const uint8_t *bytes, size_t size)
{
    self->crc = (uint32_t)crc32_z(self->crc, bytes, size);
    return self->sink(self->user, bytes, size);
}

static vdiff_status begin_chunk(vd_png_cutter *self)
{
    self->owed = (uint32_t)vd_min64(self->left, self->length);
    self->left -= self->owed;
    self->crc = 0;
    VD_TRY(put_number(self, self->owed));
    return put_checked(self, data_type, sizeof data_type);
}

vdiff_status vd_png_cut(vd_png_cutter *cutter, const uint8_t *bytes, size_t size)
{
    for (size_t part; size > 0; size -= part, bytes += part) {
        if (cutter->owed == 0)
            VD_TRY(begin_chunk(cutter));
        part = vd_min_size(cutter->owed, size);
        cutter->owed -= (uint32_t)part;
        VD_TRY(put_checked(cutter, bytes, part));
        if (cutter->owed == 0)
            VD_TRY(put_number(cutter, cutter->crc));
    }
    return VDIFF_OK;
}
