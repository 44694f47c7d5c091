/* The encoder's hash chains, and the search along them. What a search finds is frozen by the
 * format; how it gets there is not. */
#ifndef VD_CODEC_DEFLATE_INDEX_H
#define VD_CODEC_DEFLATE_INDEX_H

#include "codec/deflate/block.h"
#include "codec/deflate/encoder.h"

/* A guess at a position reads less than this far ahead, and a window back. */
#define VD_DEFLATE_LOOKAHEAD 1024U
/* This many bytes after a text can be read. After the end of the stream they are zeros. */
#define VD_DEFLATE_TEXT_SLACK 16U

/* The part of a stream's plain bytes that is in memory. */
typedef struct vd_deflate_text {
    const uint8_t *bytes;
    uint64_t start;
    uint64_t end;
    uint64_t size; /* of the whole stream */
} vd_deflate_text;

static inline const uint8_t *vd_deflate_text_at(const vd_deflate_text *text, uint64_t position)
{
    return text->bytes + (size_t)(position - text->start);
}

/* How many bytes agree, up to `most`. Reads up to 8 bytes more. */
static inline uint32_t vd_deflate_match_length(const uint8_t *here, uint32_t distance,
                                               uint32_t most)
{
    const uint8_t *const there = here - distance;
    for (uint32_t length = 0; length < most; length += 8) {
        const uint64_t difference = vd_load64(here + length) ^ vd_load64(there + length);
        if (difference != 0)
            return vd_min32(length + (uint32_t)__builtin_ctzll(difference) / 8, most);
    }
    return most;
}

#define VD_DEFLATE_RING 65536U
#define VD_DEFLATE_NO_LINK 65535U
#define VD_DEFLATE_SIDE_HASH_BITS 15U

/* A link is the distance back to the previous position with the same hash. A head holds the latest
 * position as a stamp, and stamps only grow, so a new stream needs no clearing. Starts zeroed. */
typedef struct vd_deflate_index {
    vd_deflate_encoder encoder;
    const vd_deflate_text *text;
    uint64_t next;         /* no position from here on is indexed */
    uint64_t oldest;       /* no search goes back beyond this position */
    uint32_t stamp_offset; /* what to add to a position */
    uint32_t long_size;    /* of the strings in the long chains, or 0 without them */

    uint16_t links[VD_DEFLATE_RING]; /* these four are by position */
    uint16_t ranks[VD_DEFLATE_RING]; /* one more than that of the position linked to */
    uint16_t long_links[VD_DEFLATE_RING];
    uint16_t triple_links[VD_DEFLATE_RING]; /* for the weighing strategies */
    uint32_t long_heads[1 << VD_DEFLATE_SIDE_HASH_BITS];
    uint32_t triple_heads[1 << VD_DEFLATE_SIDE_HASH_BITS];
    uint32_t heads[1 << VD_DEFLATE_MOST_HASH_BITS];
    uint16_t head_ranks[1 << VD_DEFLATE_MOST_HASH_BITS];
} vd_deflate_index;

/* Empties the index. The text may change later, but must stay where it is. */
void vd_deflate_index_start(vd_deflate_index *index, const vd_deflate_encoder *encoder,
                            const vd_deflate_text *text);
/* Forgets all, and goes on from a position. */
void vd_deflate_index_restart(vd_deflate_index *index, uint64_t position);
/* For the encoders that index some positions: adds those from `start` to `end`, in order. */
void vd_deflate_index_add(vd_deflate_index *index, uint64_t start, uint64_t end);

void vd_deflate_index_catch_up(vd_deflate_index *index, uint64_t position);
/* For those that index all: covers what a guess at a position needs. Positions must not fall. */
static inline void vd_deflate_index_cover(vd_deflate_index *index, uint64_t position)
{
    if (position + VD_DEFLATE_LOOKAHEAD / 2 + 64 > index->next)
        vd_deflate_index_catch_up(index, position);
}

static inline uint32_t vd_deflate_link(const uint16_t *links, uint64_t position)
{
    return links[position % VD_DEFLATE_RING];
}

/* The match that the encoder finds at an indexed position in `steps` steps, if it is longer than
 * `floor`, which is at least 2; or else 0. No match is longer than `most`. */
vd_token vd_deflate_search(const vd_deflate_index *index, uint64_t position, uint32_t floor,
                           uint32_t most, uint32_t steps);

#endif
