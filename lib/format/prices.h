/* What a format tells the parsers: its limits, and what each choice costs in it. */
#ifndef VD_FORMAT_PRICES_H
#define VD_FORMAT_PRICES_H

#include "delta/recent.h"

typedef struct vd_limits {
    bool source_copies;
    bool mends;
    bool shift_map;
    /* Only copies along the main diagonals: the gaps between them are not searched. */
    bool diagonals_only;
    uint32_t shortest_copy; /* at least 2 */
    uint64_t longest_copy;  /* also of a mend; UINT64_MAX for any */
    uint64_t history;       /* how far back a target copy may reach; 0 for no target copies */
    /* If not 0, NEW is cut into windows of this many bytes, a power of two. No segment lies in two
     * of them, and a target copy stays inside its own. */
    uint64_t window;
    /* Bytes that the decoder has before its output starts. They count as the start of NEW, so the
     * first segment's position is `preset_size`. */
    const uint8_t *preset;
    size_t preset_size;
} vd_limits;

/* The one unit of every price and cost: a sixteenth of a bit. */
#define VD_BIT 16
#define VD_BYTE (8 * VD_BIT)
#define VD_PRICE_FORBIDDEN (UINT32_C(1) << 28)

/* The tables' last entries stand for all longer lengths. */
#define VD_PRICED_LENGTHS 288
#define VD_LENGTH_TABLES 8

typedef struct vd_copy_price {
    uint32_t price;        /* of a copy or mend apart from its length, or VD_PRICE_FORBIDDEN */
    uint32_t length_table; /* which table prices its length */
} vd_copy_price;

/* A format's own price model can start with this struct and keep its statistics after it. Each
 * segment starts with a fresh model, so that threads cannot change the result. */
typedef struct vd_prices vd_prices;
struct vd_prices {
    /* An insert of n bytes costs insert[n] and its literals; insert[0] is the price of having none
     * before a copy. */
    uint32_t insert[VD_PRICED_LENGTHS];
    uint32_t length[VD_LENGTH_TABLES][VD_PRICED_LENGTHS];
    /* A mend costs its price_copy(), its length, and for each byte one of these. */
    uint32_t mend_same;
    uint32_t mend_first_wrong; /* a corrected byte that does not follow another */
    uint32_t mend_next_wrong;
    /* If not 0 (as it is preset), a corrected byte instead costs this for each bit that the parser
     * estimates it to take in a coder that learns. */
    uint32_t mend_estimate;

    /* Prices each of `size` bytes as a literal. Called on the stretches to be parsed, in order;
     * VD_SEGMENT_LEAD bytes before them can be read. */
    void (*literals)(vd_prices *prices, const uint8_t *bytes, size_t size, uint16_t *each);
    /* `inserted` is the length of the insert just before `copy`, whose own length is not final. */
    vd_copy_price (*price_copy)(const vd_prices *prices, const vd_recent *recent,
                                const vd_instruction *copy, uint64_t position, uint64_t inserted);
    /* Is shown each copy and mend that the parser settles on, and may change any price. NULL for
     * fixed prices. */
    void (*learn)(vd_prices *prices, const vd_recent *recent, const vd_instruction *copy,
                  uint64_t position, uint64_t inserted);
};

static inline size_t vd_priced_length(uint64_t length)
{
    return vd_min_size(length, VD_PRICED_LENGTHS - 1);
}

#endif
