#include "parse/search_window.h"

vdiff_status vd_search_window_start(vd_search_window *window, uint32_t size)
{
    VD_TRY(vd_region_reserve(&window->bytes, (size_t)size + VD_TEXT_PADDING));
    memset(window->bytes.bytes + size, 0, VD_TEXT_PADDING);
    window->text = (vd_text){.bytes = window->bytes.bytes};
    window->pieces.size = 0;
    window->first_pieces.size = 0;
    return VDIFF_OK;
}

vdiff_status vd_search_window_add(vd_search_window *window, vd_cache *file,
                                  const vd_buffer *extents)
{
    for (size_t i = 0; i < VD_ITEM_COUNT(extents, vd_extent); i++) {
        const vd_extent extent = VD_ITEMS(extents, vd_extent)[i];
        const uint32_t number = (uint32_t)VD_ITEM_COUNT(&window->pieces, vd_text_piece);
        const vd_text_piece piece = {extent.start, window->text.size,
                                     window->text.size + (uint32_t)(extent.end - extent.start)};
        vd_cache_read(file, piece.address, window->bytes.bytes + piece.start,
                      piece.end - piece.start);
        vd_buffer_put(&window->pieces, &piece, sizeof piece);
        for (size_t page = VD_ITEM_COUNT(&window->first_pieces, uint32_t);
             page * VD_WINDOW_PAGE < piece.end; page++)
            vd_buffer_put(&window->first_pieces, &number, sizeof number);
        window->text.size = piece.end;
    }
    VD_TRY(vd_buffer_status(&window->pieces));
    return vd_buffer_status(&window->first_pieces);
}

void vd_search_window_free(vd_search_window *window)
{
    vd_region_free(&window->bytes);
    vd_buffer_free(&window->pieces);
    vd_buffer_free(&window->first_pieces);
}
