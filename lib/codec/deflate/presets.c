#include "codec/deflate/presets.h"

#include "codec/deflate/block.h"

/* zlib keeps this much of its window for looking ahead. */
#define ZLIB_MARGIN 262U
#define ANY VD_DEFLATE_WINDOW
#define NEVER VD_DEFLATE_LONGEST

typedef struct level {
    vd_deflate_strategy strategy;
    uint16_t far;
    uint16_t good;
    uint16_t lazy;
    uint16_t nice;
    uint16_t chain;
} level;

/* Where a small stream fits several levels, the first listed is taken. */
static const level zlib_levels[] = {
    {VD_STRATEGY_LAZY, 4096, 8, 16, 128, 128},    /* 6 */
    {VD_STRATEGY_LAZY, 4096, 32, 258, 258, 4096}, /* 9 */
    {VD_STRATEGY_GREEDY, ANY, 8, 4, 8, 4},        /* 1 */
    {VD_STRATEGY_LAZY, 4096, 8, 16, 32, 32},      /* 5 */
    {VD_STRATEGY_LAZY, 4096, 8, 32, 128, 256},    /* 7 */
    {VD_STRATEGY_LAZY, 4096, 32, 128, 258, 1024}, /* 8 */
    {VD_STRATEGY_LAZY, 4096, 4, 4, 16, 16},       /* 4 */
    {VD_STRATEGY_GREEDY, ANY, 8, 6, 32, 32},      /* 3 */
    {VD_STRATEGY_GREEDY, ANY, 8, 5, 16, 8},       /* 2 */
};

static const level go_levels[] = {
    {VD_STRATEGY_LAZY, 4096, NEVER, 16, 128, 128},   /* 6 */
    {VD_STRATEGY_LAZY, 4096, NEVER, 258, 258, 4096}, /* 9 */
    {VD_STRATEGY_LAZY, 4096, NEVER, 16, 32, 32},     /* 5 */
    {VD_STRATEGY_LAZY, 4096, NEVER, 32, 128, 256},   /* 7 */
    {VD_STRATEGY_LAZY, 4096, NEVER, 128, 258, 1024}, /* 8 */
    {VD_STRATEGY_LAZY, 4096, NEVER, 4, 16, 16},      /* 4 */
    {VD_STRATEGY_GREEDY, 4096, NEVER, 6, 32, 32},    /* 3 */
    {VD_STRATEGY_GREEDY, 4096, NEVER, 5, 16, 8},     /* 2 */
};

static const level zlib_ng_levels[] = {
    {VD_STRATEGY_EXTENDING, ANY, 8, 16, 128, 128}, /* 6 */
    {VD_STRATEGY_EXTENDING, ANY, 8, 16, 32, 32},   /* 5 */
    {VD_STRATEGY_LAZY, ANY, 8, 32, 128, 256},      /* 7 */
    {VD_STRATEGY_LAZY, ANY, 32, 128, 258, 1024},   /* 8 */
    {VD_STRATEGY_GREEDY, ANY, 8, 192, 32, 24},     /* 4 */
    {VD_STRATEGY_GREEDY, ANY, 8, 96, 16, 6},       /* 3 */
    {VD_STRATEGY_GREEDY, ANY, 8, 4, 8, 4},         /* 2 */
};

static const level libdeflate_levels[] = {
    {VD_STRATEGY_WEIGHING, 8192, 8, 65, 65, 35},          /* 6 */
    {VD_STRATEGY_WEIGHING_TWICE, 8192, 8, 258, 258, 600}, /* 9 */
    {VD_STRATEGY_WEIGHING_TWICE, 8192, 8, 258, 258, 300}, /* 8 */
    {VD_STRATEGY_WEIGHING, 8192, 8, 130, 130, 100},       /* 7 */
    {VD_STRATEGY_WEIGHING, 8192, 8, 30, 30, 16},          /* 5 */
    {VD_STRATEGY_WEIGHING, 4096, 8, 0, 30, 16},           /* 4 */
    {VD_STRATEGY_WEIGHING, 4096, 8, 0, 14, 12},           /* 3 */
    {VD_STRATEGY_WEIGHING, 4096, 8, 0, 10, 6},            /* 2 */
};

typedef struct list {
    vd_deflate_encoder *items;
    size_t count;
} list;

static void add(list *presets, vd_deflate_encoder family, level row)
{
    family.strategy = row.strategy;
    family.far = row.far;
    family.good = row.good;
    family.lazy = row.lazy;
    family.nice = row.nice;
    family.chain = row.chain;
    family.index_last &= !vd_deflate_indexes_all(&family);
    presets->items[presets->count++] = family;
}

static void add_all(list *presets, vd_deflate_encoder family, const level *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        add(presets, family, rows[i]);
}

static vd_deflate_encoder with_hash(vd_deflate_encoder family, vd_deflate_hash hash, uint32_t bits)
{
    family.hash = hash;
    family.hash_bits = bits;
    return family;
}

static void add_zlibs(list *presets, vd_deflate_clues clues, vd_deflate_encoder zlib)
{
    const size_t count = VD_COUNT(zlib_levels);
    add_all(presets, zlib, zlib_levels, count);
    add_all(presets, with_hash(zlib, VD_HASH_CHROMIUM, 15), zlib_levels, count);
    add_all(presets, with_hash(zlib, VD_HASH_ZLIB, 16), zlib_levels, count);
    if (clues.memory_level < 8)
        add_all(presets, with_hash(zlib, VD_HASH_ZLIB, clues.memory_level + 7), zlib_levels, count);
    /* Z_FILTERED, Z_HUFFMAN_ONLY and Z_RLE */
    vd_deflate_encoder filtered = zlib;
    filtered.shortest = 6;
    for (size_t i = 0; i < count; i++) {
        level row = zlib_levels[i];
        row.far = ANY;
        if (row.strategy != VD_STRATEGY_LAZY)
            continue;
        add(presets, filtered, row);
        add(presets, with_hash(filtered, VD_HASH_CHROMIUM, 15), row);
        add(presets, with_hash(filtered, VD_HASH_ZLIB, 16), row);
    }
    add(presets, zlib, (level){VD_STRATEGY_GREEDY, ANY, 8, 0, 258, 0});
    zlib.reach = 1;
    zlib.like_zlib = VD_UNLIKE_ZLIB;
    add(presets, zlib, (level){VD_STRATEGY_LAZY, ANY, 8, 0, 258, 1});
}

static void add_zlib_ngs(list *presets, vd_deflate_encoder zlib)
{
    vd_deflate_encoder ng = with_hash(zlib, VD_HASH_GOLDEN, 16);
    ng.shortest = 4;
    add(presets, ng, (level){VD_STRATEGY_GREEDY, ANY, 8, 0, 258, 1}); /* 1 */
    ng.index_last = 1;
    add_all(presets, ng, zlib_ng_levels, VD_COUNT(zlib_ng_levels));
    add(presets, zlib, (level){VD_STRATEGY_LAZY, ANY, 32, 258, 258, 4096}); /* 9 */
}

size_t vd_deflate_presets(vd_deflate_clues clues,
                          vd_deflate_encoder presets[VD_DEFLATE_MOST_PRESETS])
{
    list all = {presets, 0};
    vd_deflate_encoder zlib = vd_deflate_usual_encoder;
    zlib.reach = (1U << clues.window_bits) - ZLIB_MARGIN;
    add_zlibs(&all, clues, zlib);

    vd_deflate_encoder go = {.hash = VD_HASH_GO, .hash_bits = 17, .shortest = 4, .reach = ANY};
    add_all(&all, go, go_levels, VD_COUNT(go_levels));
    go.piece = 65535;
    go.index_last = 1;
    add(&all, with_hash(go, VD_HASH_SNAPPY, 14), (level){VD_STRATEGY_SKIPPING, ANY, 8, 0, 258, 1});

    add_zlib_ngs(&all, zlib);

    vd_deflate_encoder libdeflate = {
        .hash = VD_HASH_SNAPPY, .hash_bits = 16, .shortest = 3, .reach = ANY - 1};
    add_all(&all, libdeflate, libdeflate_levels, VD_COUNT(libdeflate_levels));
    libdeflate.shortest = 4;
    libdeflate.hash_bits = 15;
    add(&all, libdeflate, (level){VD_STRATEGY_LAZY, ANY, 8, 0, 32, 2}); /* 1 */
    return all.count;
}
