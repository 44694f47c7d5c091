/* Context mixing for the range coder: several contexts each predict a bit from what followed them
 * before, and a learned weighted sum of their log-odds codes it. All in integers, so every machine
 * computes the same chances. */
#ifndef VD_CODEC_MIXER_H
#define VD_CODEC_MIXER_H

#include "base/memory.h"
#include "codec/range.h"

#define VD_MIX_INPUTS 8
#define VD_MIX_TRUSTS 4
#define VD_MIX_SLOT 16 /* counters: a check, then the 15 nodes of a four-bit tree */
#define VD_ODDS_LIMIT 2047

/* The high 12 bits are a chance, less one half, and the low 4 count its updates. Starts at zero. */
typedef int16_t vd_counter;

/* A weight for each input and for how often its counter was updated. Starts zeroed. */
typedef struct vd_weights {
    int32_t of[VD_MIX_INPUTS][VD_MIX_TRUSTS];
    int32_t uses;
} vd_weights;

typedef struct vd_mixer {
    vd_region region;
    vd_counter *counters;
    unsigned counter_bits;
    int16_t stretch[4096]; /* from a chance to log-odds */
    uint16_t squash[4096]; /* and back, to a 16-bit chance */
    int k[4];
} vd_mixer;

/* Takes 2^`table_bits` bytes. The mixer starts zeroed, and can be closed even if this fails. */
vdiff_status vd_mixer_open(vd_mixer *mixer, unsigned table_bits);
void vd_mixer_close(vd_mixer *mixer);

static VD_ALWAYS_INLINE uint32_t vd_context(uint32_t context, uint32_t value)
{
    const uint32_t mixed = (context + value + 1) * UINT32_C(0x9E3779B1);
    return mixed ^ mixed >> 15;
}

/* With no coder it only learns `bit`. */
static VD_ALWAYS_INLINE unsigned vd_mix_bit(const vd_mixer *mixer, vd_range *coder,
                                            vd_counter *const *counters, unsigned count,
                                            vd_weights *weights, unsigned bit)
{
    static const uint8_t trust_of[16] = {0, 0, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3};
    static const uint8_t rate_of[16] = {160, 102, 73, 57, 46, 39, 32, 27,
                                        23,  20,  16, 13, 11, 9,  7,  5};
    const int32_t first_weight = mixer->k[0] / (int32_t)count;
    int32_t *chosen[VD_MIX_INPUTS];
    int32_t states[VD_MIX_INPUTS];
    int32_t odds[VD_MIX_INPUTS];
    int64_t sum = 0;
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++) {
        states[i] = *counters[i];
        odds[i] = mixer->stretch[(states[i] >> 4) + 2048];
        chosen[i] = &weights->of[i][trust_of[states[i] & 15]];
        sum += ((int64_t)*chosen[i] + first_weight) * odds[i];
    }
    sum >>= 16;
    sum = sum > VD_ODDS_LIMIT ? VD_ODDS_LIMIT : sum < -VD_ODDS_LIMIT ? -VD_ODDS_LIMIT : sum;
    const int32_t chance = mixer->squash[sum + 2048];
    if (coder != NULL)
        bit = vd_range_code(coder, (uint32_t)chance, bit);

    const int32_t pace = mixer->k[1] + (mixer->k[2] >> (weights->uses >> 8));
    weights->uses += weights->uses < 2048;
    const int32_t error = (((int32_t)(bit << 16) - chance) >> 4) * pace;
    const int32_t goal = (int32_t)bit * 4095 - 2048;
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++) {
        const int32_t seen = states[i] & 15;
        *chosen[i] = (int32_t)((uint32_t)*chosen[i] + (uint32_t)((odds[i] * error + 8192) >> 14));
        const int32_t move = ((goal - (states[i] >> 4)) * rate_of[seen] + 128) >> 8;
        *counters[i] = (vd_counter)(states[i] + move * 16 + (seen < 15));
    }
    return bit;
}

/* The counters of a context: in one of two neighbouring slots, or else in the less used, cleared.
 */
static VD_ALWAYS_INLINE vd_counter *vd_mix_slot(const vd_mixer *mixer, uint32_t context)
{
    const size_t index = (context >> (32 - mixer->counter_bits)) & ~(size_t)(VD_MIX_SLOT - 1);
    const vd_counter check = (vd_counter)((context & 0x3FFF) + 1);
    vd_counter *const first = mixer->counters + index;
    vd_counter *const second = mixer->counters + (index ^ VD_MIX_SLOT);
    if (first[0] == check)
        return first;
    if (second[0] == check)
        return second;
    vd_counter *const victim = (second[1] & 15) < (first[1] & 15) ? second : first;
    memset(victim, 0, VD_MIX_SLOT * sizeof *victim);
    victim[0] = check;
    return victim;
}

/* Codes up to four bits, the highest first, under hashed contexts, with weights for each bit. */
static VD_ALWAYS_INLINE unsigned vd_mix_symbol(const vd_mixer *mixer, vd_range *coder,
                                               const uint32_t *contexts, unsigned count,
                                               vd_weights weights[4], unsigned bits, unsigned value)
{
    vd_counter *slots[VD_MIX_INPUTS];
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++)
        __builtin_prefetch(mixer->counters + (contexts[i] >> (32 - mixer->counter_bits)));
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++)
        slots[i] = vd_mix_slot(mixer, contexts[i]);
    unsigned node = 1;
    for (unsigned left = bits; left-- > 0;) {
        vd_counter *counters[VD_MIX_INPUTS];
#pragma GCC unroll 8
        for (unsigned i = 0; i < count; i++)
            counters[i] = slots[i] + node;
        node = node << 1 |
               vd_mix_bit(mixer, coder, counters, count, &weights[left], (value >> left) & 1);
    }
    return node - (1U << bits);
}

/* Codes a byte as two symbols, the second also under the first. */
static VD_ALWAYS_INLINE uint8_t vd_mix_byte(const vd_mixer *mixer, vd_range *coder,
                                            uint32_t *contexts, unsigned count,
                                            vd_weights weights[8], uint8_t value)
{
    const unsigned high = vd_mix_symbol(mixer, coder, contexts, count, weights + 4, 4, value >> 4);
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++)
        contexts[i] = vd_context(contexts[i], high);
    return (uint8_t)(high << 4 |
                     vd_mix_symbol(mixer, coder, contexts, count, weights, 4, value & 15));
}

#define VD_NUMBER_CONTEXTS 3

/* Starts zeroed. */
typedef struct vd_number_weights {
    vd_weights part[4][4];
} vd_number_weights;

/* Codes any number: its width, its highest and lowest bits under the contexts, and the rest raw. */
uint64_t vd_mix_number(const vd_mixer *mixer, vd_range *coder,
                       const uint32_t contexts[VD_NUMBER_CONTEXTS], vd_number_weights *weights,
                       uint64_t value);

#endif
