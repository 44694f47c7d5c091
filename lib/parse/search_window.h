/* The search window, which is the text that a finder sees: pieces of OLD, then pieces of NEW, laid
 * end to end. */
#ifndef VD_PARSE_SEARCH_WINDOW_H
#define VD_PARSE_SEARCH_WINDOW_H

#include "match/finder.h"
#include "parse/plan.h"

#define VD_WINDOW_PAGE 128

typedef struct vd_text_piece {
    uint64_t address; /* in its own file */
    uint32_t start;   /* in the text */
    uint32_t end;
} vd_text_piece;

/* Starts zeroed, and can be used again and again. */
typedef struct vd_search_window {
    vd_text text;
    vd_region bytes;
    vd_buffer pieces;
    vd_buffer first_pieces; /* a uint32_t for each page of the text */
} vd_search_window;

/* Empties it, with room for `size` bytes. */
vdiff_status vd_search_window_start(vd_search_window *window, uint32_t size);
/* Appends each vd_extent of a list. A failed read is left in the cache's status. */
vdiff_status vd_search_window_add(vd_search_window *window, vd_cache *file,
                                  const vd_buffer *extents);
void vd_search_window_free(vd_search_window *window);

static inline const vd_text_piece *vd_text_piece_at(const vd_search_window *window, uint32_t at)
{
    const vd_text_piece *piece = VD_ITEMS(&window->pieces, vd_text_piece) +
                                 VD_ITEMS(&window->first_pieces, uint32_t)[at / VD_WINDOW_PAGE];
    while (piece->end <= at)
        piece++;
    return piece;
}

#endif
