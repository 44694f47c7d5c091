#include "parse/collage.h"

vdiff_status vd_collage_start(vd_collage *collage, uint32_t size)
{
    VD_TRY(vd_region_reserve(&collage->bytes, (size_t)size + VD_TEXT_PADDING));
    memset(collage->bytes.bytes + size, 0, VD_TEXT_PADDING);
    collage->text = (vd_text){.bytes = collage->bytes.bytes};
    collage->pieces.size = 0;
    collage->first_pieces.size = 0;
    return VDIFF_OK;
}

vdiff_status vd_collage_add(vd_collage *collage, vd_cache *file, const vd_buffer *extents)
{
    for (size_t i = 0; i < VD_ITEM_COUNT(extents, vd_extent); i++) {
        const vd_extent extent = VD_ITEMS(extents, vd_extent)[i];
        const uint32_t number = (uint32_t)VD_ITEM_COUNT(&collage->pieces, vd_text_piece);
        const vd_text_piece piece = {extent.start, collage->text.size,
                                     collage->text.size + (uint32_t)(extent.end - extent.start)};
        vd_cache_read(file, piece.address, collage->bytes.bytes + piece.start,
                      piece.end - piece.start);
        vd_buffer_put(&collage->pieces, &piece, sizeof piece);
        for (size_t page = VD_ITEM_COUNT(&collage->first_pieces, uint32_t);
             page * VD_COLLAGE_PAGE < piece.end; page++)
            vd_buffer_put(&collage->first_pieces, &number, sizeof number);
        collage->text.size = piece.end;
    }
    VD_TRY(vd_buffer_status(&collage->pieces));
    return vd_buffer_status(&collage->first_pieces);
}

void vd_collage_free(vd_collage *collage)
{
    vd_region_free(&collage->bytes);
    vd_buffer_free(&collage->pieces);
    vd_buffer_free(&collage->first_pieces);
}
