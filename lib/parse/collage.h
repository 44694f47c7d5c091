/* The text that a finder sees: pieces of OLD, then pieces of NEW, laid end to end. */
#ifndef VD_PARSE_COLLAGE_H
#define VD_PARSE_COLLAGE_H

#include "match/finder.h"
#include "parse/plan.h"

#define VD_COLLAGE_PAGE 128

typedef struct vd_text_piece {
    uint64_t address; /* in its own file */
    uint32_t start;   /* in the text */
    uint32_t end;
} vd_text_piece;

/* Starts zeroed, and can be used again and again. */
typedef struct vd_collage {
    vd_text text;
    vd_region bytes;
    vd_buffer pieces;
    vd_buffer first_pieces; /* a uint32_t for each page of the text */
} vd_collage;

/* Empties it, with room for `size` bytes. */
vdiff_status vd_collage_start(vd_collage *collage, uint32_t size);
/* Appends each vd_extent of a list. A failed read is left in the cache's status. */
vdiff_status vd_collage_add(vd_collage *collage, vd_cache *file, const vd_buffer *extents);
void vd_collage_free(vd_collage *collage);

static inline const vd_text_piece *vd_text_piece_at(const vd_collage *collage, uint32_t at)
{
    const vd_text_piece *piece = VD_ITEMS(&collage->pieces, vd_text_piece) +
                                 VD_ITEMS(&collage->first_pieces, uint32_t)[at / VD_COLLAGE_PAGE];
    while (piece->end <= at)
        piece++;
    return piece;
}

#endif
