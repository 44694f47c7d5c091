/* Estimates what each correction costs a coder that learns: little if it comes at a familiar
 * spacing, or is what the same circumstances called for last time. */
#ifndef VD_PARSE_CORRECTION_COST_H
#define VD_PARSE_CORRECTION_COST_H

#include "align/step.h"
#include "format/prices.h"

#define VD_FORESEEN_COST (5 * VD_BIT / 4)
#define VD_COST_TABLE_BITS 12

/* Starts zeroed. */
typedef struct vd_correction_costs {
    uint32_t spacings[2]; /* the right bytes before each of the last two runs */
    uint32_t run;         /* the last differences of the current run */
    uint8_t after_run[1 << VD_COST_TABLE_BITS];
    uint8_t after_bytes[1 << VD_COST_TABLE_BITS];
    uint16_t counts[2][256]; /* of first and of later differences */
    uint32_t totals[2];
} vd_correction_costs;

/* To a quarter of a bit. */
static inline unsigned vd_rough_log2(uint32_t number)
{
    const unsigned whole = vd_bit_width(number >> 1);
    return whole * VD_BIT + ((number << 2 >> whole) & 3) * (VD_BIT / 4);
}

/* By how often the difference has come lately. */
static inline unsigned vd_difference_cost(vd_correction_costs *costs, bool later,
                                          uint8_t difference)
{
    uint16_t *const counts = costs->counts[later];
    const unsigned cost =
        vd_rough_log2(costs->totals[later] + 256) - vd_rough_log2(counts[difference] + 1U);
    counts[difference] += 4;
    if ((costs->totals[later] += 4) == 8192) {
        costs->totals[later] = 4096;
        for (size_t i = 0; i < 256; i++)
            counts[i] /= 2;
    }
    return cost;
}

/* A wrong byte after `spacing` right ones; `behind` bytes before it are in the same mend. */
static inline uint16_t vd_correction_cost(vd_correction_costs *costs, const uint8_t *base,
                                          const uint8_t *target, uint32_t spacing, uint32_t behind)
{
    const uint8_t difference = (uint8_t)(*target - *base);
    const bool later = spacing == 0 && behind > 0;
    unsigned place = VD_BIT;
    if (!later) {
        const bool familiar = spacing == costs->spacings[0] || spacing == costs->spacings[1];
        place = 2 * VD_BIT + (familiar ? 0 : vd_min32(vd_rough_log2(spacing + 1), 6 * VD_BIT));
        costs->spacings[1] = costs->spacings[0];
        costs->spacings[0] = spacing;
        costs->run = 0;
    }
    const uint32_t multiplier = UINT32_C(0x9E3779B1);
    const unsigned shift = 32 - VD_COST_TABLE_BITS;
    uint8_t *const by_run = &costs->after_run[costs->run * multiplier >> shift];
    uint8_t *const by_bytes =
        &costs->after_bytes[((uint32_t)target[-1] << 8 | *base) * multiplier >> shift];
    const unsigned fresh = vd_difference_cost(costs, later, difference) + VD_BIT / 2;
    const bool foreseen = *by_run == difference || *by_bytes == difference ||
                          (behind >= VD_TABLE_PERIOD && vd_is_periodic(base, target));
    *by_run = *by_bytes = difference;
    costs->run = costs->run << 8 | difference;
    return (uint16_t)(place + (foreseen ? vd_min32(fresh, VD_FORESEEN_COST) : fresh));
}

#endif
