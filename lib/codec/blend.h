/* Codes symbols of four bits in one step each, by blending what followed several contexts before.
 *
 * Each value of a context has a row in a hash table: the distribution of the symbols seen there, as
 * 15 cumulative sums, and their count n. The estimate starts from a fixed row, and each context in
 * turn, from the most general to the most specific, pulls it n / (n + escape) of the way to its own
 * row, as PPM does with its orders. For example, if a context with an escape of 2 has seen symbol 7
 * six times and nothing else, 7 gets 3/4, and the contexts before it share out the remaining
 * quarter.
 *
 * A row is two vectors, so this is several times as quick as mixing the four bits one by one, and a
 * few percent worse. The native format fixes every constant here. */
#ifndef VD_CODEC_BLEND_H
#define VD_CODEC_BLEND_H

#include "codec/lanes.h"
#include "codec/range.h"
#include "codec/record.h"

/* The whole of a row. Each symbol gets 2 more of the coder's 65536, so that none is impossible. */
#define VD_ROW_TOTAL 65504
#define VD_ROW_BITS 5 /* of its size in bytes */

typedef struct vd_blend_context {
    uint64_t choice; /* of the record's bytes */
    uint16_t escape; /* 1 to 256 */
    uint16_t memory; /* where the count stops, up to 255; from then on old symbols fade */
} vd_blend_context;

/* Lane i is the share of the symbols under i. Lane 0 holds a check of the hash and the count. */
typedef union vd_row {
    vd_unsigned_lanes halves[2];
    uint16_t lanes[2 * VD_LANES];
} vd_row;

/* A row from its lanes 1 to 15, in 256ths. */
#define VD_ROW(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o)                                        \
    {                                                                                              \
        .lanes = {                                                                                 \
            0,                                                                                     \
            256 * (a),                                                                             \
            256 * (b),                                                                             \
            256 * (c),                                                                             \
            256 * (d),                                                                             \
            256 * (e),                                                                             \
            256 * (f),                                                                             \
            256 * (g),                                                                             \
            256 * (h),                                                                             \
            256 * (i),                                                                             \
            256 * (j),                                                                             \
            256 * (k),                                                                             \
            256 * (l),                                                                             \
            256 * (m),                                                                             \
            256 * (n),                                                                             \
            256 * (o)                                                                              \
        }                                                                                          \
    }

/* One part of 2^`bits` rows for each context. Starts zeroed. */
typedef struct vd_row_table {
    vd_row *rows;
    unsigned bits;
} vd_row_table;

/* The hashes of a record, for one or more symbols. */
typedef struct vd_hashes {
    uint64_t of[VD_MOST_CONTEXTS];
} vd_hashes;

/* 65535 / (n + 1). */
#define VD_RECIPROCAL(n) (65535 / ((n) + 1))
#define VD_4_OF(f, n) f(n), f((n) + 1), f((n) + 2), f((n) + 3)
#define VD_16_OF(f, n) VD_4_OF(f, n), VD_4_OF(f, (n) + 4), VD_4_OF(f, (n) + 8), VD_4_OF(f, (n) + 12)
#define VD_64_OF(f, n)                                                                             \
    VD_16_OF(f, n), VD_16_OF(f, (n) + 16), VD_16_OF(f, (n) + 32), VD_16_OF(f, (n) + 48)
#define VD_256_OF(f, n)                                                                            \
    VD_64_OF(f, n), VD_64_OF(f, (n) + 64), VD_64_OF(f, (n) + 128), VD_64_OF(f, (n) + 192)
static const uint16_t vd_reciprocals[] = {VD_256_OF(VD_RECIPROCAL, 0),
                                          VD_256_OF(VD_RECIPROCAL, 256)};

static VD_ALWAYS_INLINE vd_hashes vd_hash_contexts(const vd_blend_context *contexts, unsigned count,
                                                   vd_record record)
{
    vd_hashes hashes = {{0}};
#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        const uint64_t hash = vd_scatter(record & contexts[i].choice);
        hashes.of[i] = hash ^ hash >> 32;
    }
    return hashes;
}

/* `share` 65536ths of the way. Rounding each term alone keeps the lanes in order. */
static VD_ALWAYS_INLINE void vd_row_pull(vd_row *row, const vd_row *towards, uint16_t share)
{
    const vd_unsigned_lanes shares = (vd_unsigned_lanes){0} + share;
#pragma GCC unroll 2
    for (unsigned half = 0; half < 2; half++)
        row->halves[half] += vd_lanes_share(towards->halves[half], shares) -
                             vd_lanes_share(row->halves[half], shares);
}

static const vd_row vd_lane_numbers = {
    .lanes = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}};

/* For symbols of 1 to 4 bits. A damaged stream can still give one that has no share. */
#define VD_UNIFORM(i)                                                                              \
    (((i) % 16 < 2 << (i) / 16 ? (i) % 16 : 2 << (i) / 16) * (VD_ROW_TOTAL >> ((i) / 16 + 1)))
static const vd_row vd_uniform_rows[] = {{.lanes = {VD_16_OF(VD_UNIFORM, 0)}},
                                         {.lanes = {VD_16_OF(VD_UNIFORM, 16)}},
                                         {.lanes = {VD_16_OF(VD_UNIFORM, 32)}},
                                         {.lanes = {VD_16_OF(VD_UNIFORM, 48)}}};

/* `start` is the estimate before any context. `key` tells apart the symbols that share a table. */
static VD_ALWAYS_INLINE unsigned vd_blend_symbol(vd_range *coder, const vd_row_table *table,
                                                 const vd_blend_context *contexts, unsigned count,
                                                 const vd_hashes *hashes, uint32_t key,
                                                 const vd_row *start, unsigned symbol)
{
    vd_row *rows[VD_MOST_CONTEXTS];
    unsigned tags[VD_MOST_CONTEXTS];
    vd_row blend = *start;
#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        const uint64_t hash = vd_scatter(hashes->of[i] + key);
        const unsigned check = hash >> 24 & 0xFF00;
        rows[i] = table->rows + ((size_t)i << table->bits) + (size_t)(hash >> (64 - table->bits));
        /* The row of another value counts as empty, and the first update replaces all of it. */
        const unsigned stored = rows[i]->lanes[0] ^ check;
        const unsigned seen = stored & (0U - (stored < 256));
        tags[i] = check | seen;
        vd_row_pull(&blend, rows[i],
                    (uint16_t)(seen * vd_reciprocals[seen + contexts[i].escape - 1]));
    }
    uint16_t bounds[2 * VD_LANES + 1];
    for (unsigned half = 0; half < 2; half++)
        blend.halves[half] += vd_lane_numbers.halves[half] * 2;
    blend.halves[0] &= (vd_unsigned_lanes){0, 65535, 65535, 65535, 65535, 65535, 65535, 65535};
    if (coder->output == NULL)
        symbol = vd_lanes_count_up_to(blend.halves, vd_range_peek(coder)) - 1;
    memcpy(bounds, &blend, sizeof blend);
    bounds[2 * VD_LANES] = 0;
    vd_range_narrow(coder, bounds[symbol], (uint16_t)(bounds[symbol + 1] - bounds[symbol]));
    vd_row certain;
    for (unsigned half = 0; half < 2; half++)
        certain.halves[half] =
            (vd_unsigned_lanes)((vd_lanes)vd_lane_numbers.halves[half] > (int16_t)symbol) &
            VD_ROW_TOTAL;
#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        const unsigned seen = tags[i] & 255;
        vd_row row = *rows[i];
        vd_row_pull(&row, &certain, vd_reciprocals[seen]);
        row.halves[0][0] = (uint16_t)(tags[i] + (seen < contexts[i].memory));
        *rows[i] = row;
    }
    return symbol;
}

/* The high half, and then the low half under it. `starts` has a row for the first, and one for the
 * second after each first under 8; or it is NULL, for uniform ones. */
static VD_ALWAYS_INLINE uint8_t vd_blend_byte(vd_range *coder, const vd_row_table *table,
                                              const vd_blend_context *contexts, unsigned count,
                                              vd_record record, const vd_row *starts, uint8_t value)
{
    const vd_row *const uniform = &vd_uniform_rows[3];
    const vd_hashes hashes = vd_hash_contexts(contexts, count, record);
    const unsigned high = vd_blend_symbol(coder, table, contexts, count, &hashes, 0,
                                          starts != NULL ? starts : uniform, value >> 4);
    return (uint8_t)(high << 4 |
                     vd_blend_symbol(coder, table, contexts, count, &hashes, 1 + high,
                                     starts != NULL && high < 8 ? &starts[1 + high] : uniform,
                                     value & 15));
}

#define VD_FIELD_CONTEXTS 2

/* A number or symbol about to be coded. */
typedef struct vd_field {
    const vd_row_table *table;
    const vd_blend_context *contexts; /* VD_FIELD_CONTEXTS of them */
    const vd_row *start;              /* for its first symbol */
    vd_hashes hashes;
    uint32_t key; /* a multiple of 2^16 that tells apart the fields that share a table */
} vd_field;

static VD_ALWAYS_INLINE vd_field vd_field_for(const vd_row_table *table,
                                              const vd_blend_context *contexts, const vd_row *start,
                                              uint32_t number, vd_record record)
{
    return (vd_field){table, contexts, start, vd_hash_contexts(contexts, VD_FIELD_CONTEXTS, record),
                      number << 16};
}

/* Codes a field that is one symbol of four bits. */
unsigned vd_blend_first(vd_range *coder, const vd_field *field, uint64_t value);
/* Each codes any number. The first suits one that is mostly under 512 and may come again exactly;
 * the second one of about 8 to 22 bits, of which only the width and the alignment can be foreseen.
 */
uint64_t vd_blend_length(vd_range *coder, const vd_field *field, uint64_t value);
uint64_t vd_blend_distance(vd_range *coder, const vd_field *field, uint64_t value);

#endif
