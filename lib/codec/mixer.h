/* Context mixing for the range coder: several contexts each predict a bit from what followed them
 * before, and a learned weighted sum of their log-odds codes it. All in integers, so every machine
 * computes the same chances. The native format fixes every constant here. */
#ifndef VD_CODEC_MIXER_H
#define VD_CODEC_MIXER_H

#include "codec/lanes.h"
#include "codec/range.h"
#include "os/memory.h"

/* What the weights of all inputs add up to at first. */
#define VD_FIRST_WEIGHTS 18000
/* A bit that was foreseen this well, out of 65536, teaches nothing: that saves time, and keeps room
 * in the counters and weights for the bits that cost something. */
#define VD_MIX_SURE 512
#define VD_MIX_SLOT 16 /* counters: a check, then the 15 nodes of a four-bit tree */
#define VD_ODDS_LIMIT 2047

/* The high 12 bits are a chance, less one half, and the low 4 count its updates. Starts at zero. */
typedef int16_t vd_counter;

/* A weight for each input, and two more that join in once its counter has had some updates, and
 * many. 16384 is one. Starts zeroed. */
typedef struct vd_weights {
    vd_lanes of[3];
    int32_t uses;
} vd_weights;

typedef struct vd_odds_tables {
    int16_t stretch[4096]; /* from a counter's chance to log-odds */
    uint16_t squash[4096]; /* and back, to a 16-bit chance */
} vd_odds_tables;

typedef struct vd_mixer {
    vd_region region;
    vd_counter *counters;
    unsigned counter_bits;
    vd_odds_tables tables;
} vd_mixer;

/* Takes 2^`table_bits` bytes. The mixer starts zeroed, and can be closed even if this fails. */
vdiff_status vd_mixer_open(vdiff_context *context, vd_mixer *mixer, unsigned table_bits);
void vd_mixer_close(vd_mixer *mixer);

static VD_ALWAYS_INLINE uint32_t vd_context(uint32_t context, uint32_t value)
{
    const uint32_t mixed = (context + value + 1) * UINT32_C(0x9E3779B1);
    return mixed ^ mixed >> 15;
}

/* Fields that share a table are told apart by a number. */
static VD_ALWAYS_INLINE uint32_t vd_field_context(uint32_t field, uint64_t first, uint64_t second)
{
    return vd_context(vd_context(field << 24, (uint32_t)first), (uint32_t)second);
}

/* Moves each counter's chance towards `bit`: by over half at first, in the end by a fiftieth. */
static VD_ALWAYS_INLINE vd_lanes vd_counters_after(vd_lanes states, unsigned bit)
{
    const vd_lanes seen = states & 15;
    const vd_lanes rate =
        vd_lanes_max(vd_lanes_max((4800 - seen * 1408) * 2, 5888 - seen * 768), 3200 - seen * 192);
    const vd_lanes distance = (int16_t)((int)bit * 4095 - 2048) - (states >> 4);
    const vd_lanes move = (vd_lanes_scale(distance * 8, rate) + 1) >> 1;
    return (((states >> 4) + move) * 16 + seen) - (seen < 15);
}

/* Codes a bit under the counters at `node` of each slot. With no coder it only learns `bit`. */
static VD_ALWAYS_INLINE unsigned vd_mix_bit(const vd_mixer *mixer, vd_range *coder,
                                            vd_counter *const *slots, size_t node, unsigned count,
                                            vd_weights *weights, unsigned bit)
{
    vd_lanes states = {0};
    vd_lanes odds = {0};
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++) {
        states[i] = slots[i][node];
        odds[i] = mixer->tables.stretch[(uint16_t)slots[i][node] >> 4];
    }
    const vd_lanes trusted[] = {(states & 15) > 1, (states & 15) > 7};
    const vd_lanes first_weight = (vd_lanes){0} + (int16_t)(VD_FIRST_WEIGHTS / count);
    int32_t sum =
        vd_lanes_total(vd_lanes_products(odds, vd_lanes_add_clamped(weights->of[0], first_weight)) +
                       vd_lanes_products(odds & trusted[0], weights->of[1]) +
                       vd_lanes_products(odds & trusted[1], weights->of[2])) >>
        14;
    sum = sum > VD_ODDS_LIMIT ? VD_ODDS_LIMIT : sum < -VD_ODDS_LIMIT ? -VD_ODDS_LIMIT : sum;
    const int32_t chance = mixer->tables.squash[sum + 2048];
    if (coder != NULL)
        bit = vd_range_code(coder, (uint32_t)chance, bit);

    const int32_t miss = (int32_t)(bit << 16) - chance;
    if (miss > -VD_MIX_SURE && miss < VD_MIX_SURE)
        return bit;
    const int32_t pace = 5 + (16 >> (weights->uses >> 10));
    weights->uses += weights->uses < 5 << 10;
    const vd_lanes error = (vd_lanes){0} + (int16_t)((miss * pace) >> 7);
    const vd_lanes change = (vd_lanes_scale(odds * 16, error) + 1) >> 1;
    weights->of[0] = vd_lanes_add_clamped(weights->of[0], change);
    weights->of[1] = vd_lanes_add_clamped(weights->of[1], change & trusted[0]);
    weights->of[2] = vd_lanes_add_clamped(weights->of[2], change & trusted[1]);
    states = vd_counters_after(states, bit);
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++)
        slots[i][node] = states[i];
    return bit;
}

/* The counters of a context: in one of two neighbouring slots, or else the less used, cleared. */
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
    vd_counter *slots[VD_LANES];
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++)
        __builtin_prefetch(mixer->counters + (contexts[i] >> (32 - mixer->counter_bits)));
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++)
        slots[i] = vd_mix_slot(mixer, contexts[i]);
    unsigned node = 1;
    for (unsigned left = bits; left-- > 0;)
        node = node << 1 |
               vd_mix_bit(mixer, coder, slots, node, count, &weights[left], (value >> left) & 1);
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
