/* What a deflate stream is made of (RFC 1951): blocks, their headers, and tokens. */
#ifndef VD_CODEC_DEFLATE_BLOCK_H
#define VD_CODEC_DEFLATE_BLOCK_H

#include "base/bytes.h"

#define VD_DEFLATE_WINDOW 32768U
#define VD_DEFLATE_SHORTEST 3U
#define VD_DEFLATE_LONGEST 258U

/* A length above 16 bits of distance. A literal has the length 1, and its byte for a distance. */
typedef uint32_t vd_token;

static inline vd_token vd_token_match(uint32_t length, uint32_t distance)
{
    return length << 16 | distance;
}

static inline vd_token vd_token_literal(uint8_t byte)
{
    return UINT32_C(1) << 16 | byte;
}

static inline uint32_t vd_token_length(vd_token token)
{
    return token >> 16;
}

static inline uint32_t vd_token_distance(vd_token token)
{
    return token & 0xFFFF;
}

static inline bool vd_token_is_match(vd_token token)
{
    return token >> 17 != 0;
}

/* Numbers the literals from 0 and the lengths from 256, so one table serves both with no branch. */
#define VD_TOKEN_SLOTS 512U
static inline uint32_t vd_token_slot(vd_token token)
{
    const uint32_t of_length = vd_token_length(token) + 256 - VD_DEFLATE_SHORTEST;
    const uint32_t literal = (uint32_t)vd_token_is_match(token) - 1;
    return (of_length & ~literal) | (token & 0xFF & literal);
}

/* ---- Symbols ---- */

#define VD_DEFLATE_END_SYMBOL 256U
#define VD_DEFLATE_FIRST_LENGTH 257U
#define VD_DEFLATE_MAIN_SYMBOLS 286U /* literals, the end and lengths */
#define VD_DEFLATE_DISTANCE_SYMBOLS 30U
#define VD_DEFLATE_SYMBOLS (VD_DEFLATE_MAIN_SYMBOLS + VD_DEFLATE_DISTANCE_SYMBOLS)
#define VD_DEFLATE_SMALL_SYMBOLS 19U /* of the code in which a header spells the other two */
#define VD_DEFLATE_LONGEST_CODE 15U
#define VD_DEFLATE_LONGEST_SMALL_CODE 7U

/* A number as a symbol and extra bits. */
typedef struct vd_deflate_symbol {
    uint32_t symbol;
    uint32_t extra;
    uint32_t extra_bits;
} vd_deflate_symbol;

static inline vd_deflate_symbol vd_deflate_length_symbol(uint32_t length)
{
    if (length == VD_DEFLATE_LONGEST)
        return (vd_deflate_symbol){VD_DEFLATE_MAIN_SYMBOLS - 1, 0, 0};
    const uint32_t value = length - VD_DEFLATE_SHORTEST;
    const uint32_t bits = vd_bit_width(value | 4) - 3;
    return (vd_deflate_symbol){VD_DEFLATE_FIRST_LENGTH + 4 * bits + (value >> bits),
                               value & ((1U << bits) - 1), bits};
}

/* A literal's "distance" gives some valid symbol too. */
static inline vd_deflate_symbol vd_deflate_distance_symbol(uint32_t distance)
{
    const uint32_t value = (distance - 1) & (VD_DEFLATE_WINDOW - 1);
    const uint32_t bits = vd_bit_width(value | 2) - 2;
    return (vd_deflate_symbol){2 * bits + (value >> bits), value & ((1U << bits) - 1), bits};
}

static inline uint32_t vd_deflate_distance_extra_bits(uint32_t symbol)
{
    return symbol < 2 ? 0 : symbol / 2 - 1;
}

static inline uint32_t vd_deflate_distance_base(uint32_t symbol)
{
    return symbol < 2 ? symbol + 1 : ((2 + symbol % 2) << (symbol / 2 - 1)) + 1;
}

/* ---- Headers ---- */

/* A header spells its code lengths in runs. A run is one byte here: a length from 0 to 15, or one
 * of these plus the extra bits of the small symbol 16, 17 or 18. */
#define VD_RUN_REPEAT 16U     /* the previous length, 3 to 6 times */
#define VD_RUN_FEW_ZEROS 20U  /* 3 to 10 */
#define VD_RUN_MANY_ZEROS 28U /* 11 to 138 */
#define VD_RUN_END 156U

vd_deflate_symbol vd_deflate_run_symbol(uint8_t run);
/* How many code lengths a run stands for. */
uint32_t vd_deflate_run_size(uint8_t run);

/* The order in which a header sends the small code's lengths. */
extern const uint8_t vd_deflate_small_order[VD_DEFLATE_SMALL_SYMBOLS];

/* A dynamic block's header, exactly as it was sent. */
typedef struct vd_deflate_header {
    uint16_t main_count;
    uint16_t distance_count;
    uint16_t small_count;
    uint16_t run_count;
    uint8_t small_lengths[VD_DEFLATE_SMALL_SYMBOLS]; /* by symbol; 0 where not sent */
    uint8_t runs[VD_DEFLATE_SYMBOLS];
} vd_deflate_header;

/* Gives the code lengths of all main symbols and then all distance symbols. False if the counts are
 * out of range or the runs do not fill them exactly. */
bool vd_deflate_header_lengths(const vd_deflate_header *header,
                               uint8_t lengths[VD_DEFLATE_SYMBOLS]);

/* The fixed code has two more symbols in each table, which never occur. */
#define VD_DEFLATE_FIXED_MAIN_SYMBOLS 288U
#define VD_DEFLATE_FIXED_DISTANCE_BITS 5U
static inline uint8_t vd_deflate_fixed_length(uint32_t symbol)
{
    return symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : 8;
}

/* The canonical code of each symbol, with its first bit lowest. False if there are too many short
 * lengths for a prefix code. */
bool vd_deflate_canonical_codes(const uint8_t *lengths, size_t count, uint16_t *codes);

/* ---- Blocks ---- */

typedef enum vd_deflate_type {
    VD_DEFLATE_STORED,
    VD_DEFLATE_FIXED,
    VD_DEFLATE_DYNAMIC
} vd_deflate_type;

/* All that comes before a block's tokens or bytes. */
typedef struct vd_deflate_block {
    vd_deflate_type type;
    bool last;
    uint8_t padding;          /* stored: the bits before its size */
    uint16_t stored_size;     /* stored */
    vd_deflate_header header; /* dynamic */
} vd_deflate_block;

#endif
