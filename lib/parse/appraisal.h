/* Estimates what each correction costs a coder that learns: little if it comes at a familiar
 * distance, or is what the same circumstances called for last time. */
#ifndef VD_PARSE_APPRAISAL_H
#define VD_PARSE_APPRAISAL_H

#include "align/step.h"

/* Estimates are in quarters of a bit. */
#define VD_QUARTERS 4
#define VD_FORESEEN_ESTIMATE 5
#define VD_APPRAISAL_BITS 12

/* Starts zeroed. */
typedef struct vd_appraisal {
    uint32_t gaps[2];
    uint32_t run; /* the last differences of the current run */
    uint8_t after_run[1 << VD_APPRAISAL_BITS];
    uint8_t after_bytes[1 << VD_APPRAISAL_BITS];
    uint16_t counts[2][256]; /* of first and of later differences */
    uint32_t totals[2];
} vd_appraisal;

static inline unsigned vd_quarters_of_log2(uint32_t number)
{
    const unsigned whole = vd_bit_width(number >> 1);
    return whole * VD_QUARTERS + ((number << 2 >> whole) & 3);
}

static inline unsigned vd_appraise_difference(vd_appraisal *appraisal, bool later,
                                              uint8_t difference)
{
    uint16_t *const counts = appraisal->counts[later];
    const unsigned estimate = vd_quarters_of_log2(appraisal->totals[later] + 256) -
                              vd_quarters_of_log2(counts[difference] + 1U);
    counts[difference] += 4;
    if ((appraisal->totals[later] += 4) == 8192) {
        appraisal->totals[later] = 4096;
        for (size_t i = 0; i < 256; i++)
            counts[i] /= 2;
    }
    return estimate;
}

/* A wrong byte after `gap` right ones; `behind` bytes before it are in the same mend. */
static inline uint8_t vd_appraise(vd_appraisal *appraisal, const uint8_t *base,
                                  const uint8_t *target, uint32_t gap, uint32_t behind)
{
    const uint8_t difference = (uint8_t)(*target - *base);
    const bool later = gap == 0 && behind > 0;
    unsigned estimate = VD_QUARTERS;
    if (!later) {
        const bool familiar = gap == appraisal->gaps[0] || gap == appraisal->gaps[1];
        estimate = familiar
                       ? 2 * VD_QUARTERS
                       : vd_min32(vd_quarters_of_log2(gap + 1), 6 * VD_QUARTERS) + 2 * VD_QUARTERS;
        appraisal->gaps[1] = appraisal->gaps[0];
        appraisal->gaps[0] = gap;
        appraisal->run = 0;
    }
    const uint32_t multiplier = UINT32_C(0x9E3779B1);
    uint8_t *const by_run =
        &appraisal->after_run[appraisal->run * multiplier >> (32 - VD_APPRAISAL_BITS)];
    uint8_t *const by_bytes =
        &appraisal->after_bytes[((uint32_t)target[-1] << 8 | *base) * multiplier >>
                                (32 - VD_APPRAISAL_BITS)];
    const unsigned fresh = vd_appraise_difference(appraisal, later, difference) + VD_QUARTERS / 2;
    const bool foreseen = *by_run == difference || *by_bytes == difference ||
                          (behind >= VD_TABLE_PERIOD && vd_is_echo(base, target));
    *by_run = *by_bytes = difference;
    appraisal->run = appraisal->run << 8 | difference;
    return (uint8_t)(estimate + (foreseen ? vd_min32(fresh, VD_FORESEEN_ESTIMATE) : fresh));
}

#endif
