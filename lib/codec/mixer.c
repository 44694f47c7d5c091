#include "codec/mixer.h"

#include "base/stock.h"

#include <stdlib.h>

#define CACHE_LINE 64

static void fill_tables(vd_odds_tables *tables)
{
    /* 65536 / (1 + e^-x) at every half from -8 to 8. */
    static const uint16_t knots[33] = {
        22,    36,    60,    98,    162,   267,   439,   720,   1179,  1921,  3108,
        4971,  7812,  11955, 17625, 24743, 32768, 40793, 47911, 53581, 57724, 60565,
        62428, 63615, 64357, 64816, 65097, 65269, 65374, 65438, 65476, 65500, 65514};
    for (unsigned i = 0; i < 4096; i++)
        tables->squash[i] =
            (uint16_t)((knots[i / 128] * (128 - i % 128) + knots[i / 128 + 1] * (i % 128)) / 128);
    int odds = -VD_ODDS_LIMIT;
    for (unsigned chance = 0; chance < 4096; chance++) {
        while (odds < VD_ODDS_LIMIT && tables->squash[odds + 2048] < chance * 16)
            odds++;
        tables->stretch[chance ^ 2048] = (int16_t)odds;
    }
}

vdiff_status vd_mixer_open(vdiff_context *context, vd_mixer *mixer, unsigned table_bits)
{
    VD_TRY(vd_region_reserve(&mixer->region, ((size_t)1 << table_bits) + CACHE_LINE));
    mixer->counters = VD_ITEMS(&mixer->region, vd_counter) +
                      (0 - (uintptr_t)mixer->region.bytes) % CACHE_LINE / sizeof(vd_counter);
    mixer->counter_bits = table_bits - 1;
    vd_odds_tables *tables = vd_stock_take(context, VD_STOCK_ODDS_TABLES);
    if (tables == NULL) {
        if ((tables = malloc(sizeof *tables)) == NULL)
            return VDIFF_ERROR_MEMORY;
        fill_tables(tables);
    }
    mixer->tables = *tables;
    vd_stock_put(context, VD_STOCK_ODDS_TABLES, tables, free);
    return VDIFF_OK;
}

void vd_mixer_close(vd_mixer *mixer)
{
    vd_region_free(&mixer->region);
}

static unsigned code_part(const vd_mixer *mixer, vd_range *coder,
                          const uint32_t contexts[VD_NUMBER_CONTEXTS], uint32_t first_key,
                          uint32_t key, vd_weights weights[4], unsigned bits, uint64_t value)
{
    uint32_t keyed[VD_NUMBER_CONTEXTS];
    for (unsigned i = 0; i < VD_NUMBER_CONTEXTS; i++)
        keyed[i] = vd_context(contexts[i], i == 0 ? first_key : key);
    return vd_mix_symbol(mixer, coder, keyed, VD_NUMBER_CONTEXTS, weights, bits,
                         (unsigned)value & ((1U << bits) - 1));
}

uint64_t vd_mix_number(const vd_mixer *mixer, vd_range *coder,
                       const uint32_t contexts[VD_NUMBER_CONTEXTS], vd_number_weights *weights,
                       uint64_t value)
{
    const unsigned true_width = vd_bit_width(value);
    unsigned width =
        code_part(mixer, coder, contexts, 0, 0, weights->part[0], 4, vd_min32(true_width, 15));
    if (width == 15)
        width += code_part(mixer, coder, contexts, 1, 1, weights->part[1], 4,
                           vd_min32(true_width - 15, 15));
    if (width == 30)
        width = vd_min32(30 + (unsigned)vd_range_raw(coder, 6, true_width - 30), 64);
    if (width <= 1)
        return width;
    const unsigned high_bits = vd_min32(width - 1, 4);
    const unsigned low_bits = vd_min32(width - 1 - high_bits, 4);
    const unsigned raw_bits = width - 1 - high_bits - low_bits;
    uint64_t coded =
        1U << high_bits | code_part(mixer, coder, contexts, width, width, weights->part[2],
                                    high_bits, value >> (raw_bits + low_bits));
    if (low_bits == 0)
        return coded;
    coded = coded << raw_bits | vd_range_raw(coder, raw_bits, value >> low_bits);
    /* The first context sees the low bits alone, which is where alignment shows. */
    return coded << low_bits | code_part(mixer, coder, contexts, 64 + low_bits,
                                         (uint32_t)coded * 128 + low_bits, weights->part[3],
                                         low_bits, value);
}
