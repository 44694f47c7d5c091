/* Codes flags by online logistic regression, which does the job of a mixer in less time.
 *
 * Each value of a context has a weight in a hash table, and the log-odds of a flag are the sum of
 * one weight from each context. So a value never seen before adds nothing, and contexts need not
 * nest.
 *
 * Each weight also has a variance, which says how little is known of it. After a flag, the error is
 * shared out in proportion to the variances, and they shrink: a Kalman filter with a diagonal
 * covariance. So a new value is learned in a step or two, while the weights of common ones hold
 * still.
 *
 * The native format fixes every constant here. */
#ifndef VD_CODEC_REGRESSION_H
#define VD_CODEC_REGRESSION_H

#include "codec/lanes.h"
#include "codec/range.h"
#include "codec/record.h"

/* Weights are log-odds in 1024ths. The chances are tabulated in 32nds, up to 11 either way. */
#define VD_CHANCE_STEPS 352
/* A flag that was foreseen this well, out of 65536, teaches nothing, which saves most of the time.
 */
#define VD_FLAG_SURE 512

typedef struct vd_flag_context {
    uint64_t choice; /* of the record's bytes */
    /* In 4096ths, under 2^15: the variance of a new weight, and the least that it shrinks to. */
    uint16_t prior;
    uint16_t floor;
} vd_flag_context;

/* The low half is a signed weight. The high half is the prior less the variance, so that a table
 * starts zeroed. */
typedef uint32_t vd_flag_weight;

/* A table is one part for each context, of 2^`bits` entries. */
typedef struct vd_flag_table {
    vd_flag_weight *weights;
    unsigned bits;
} vd_flag_table;

typedef struct vd_regression {
    uint16_t chances[2 * VD_CHANCE_STEPS];
} vd_regression;

/* Fills in the chances. */
void vd_regression_start(vd_regression *regression);

static VD_ALWAYS_INLINE int32_t vd_chance_of(const vd_regression *regression, int32_t sum)
{
    int32_t step = sum >> 5;
    step = step < -VD_CHANCE_STEPS ? -VD_CHANCE_STEPS : step;
    step = step > VD_CHANCE_STEPS - 1 ? VD_CHANCE_STEPS - 1 : step;
    return regression->chances[step + VD_CHANCE_STEPS];
}

/* What a bit does to each of its weights, for each unit of that weight's variance. */
typedef struct vd_update {
    int16_t move;
    int16_t shrink;
} vd_update;

/* `variance` is a quarter of the sum over the contexts. The curvature is that of the log loss, with
 * a share of the error, without which a great surprise would move the weights too far. */
static VD_ALWAYS_INLINE vd_update vd_update_for(int32_t chance, unsigned bit, uint32_t variance)
{
    const int32_t error = (int32_t)(bit << 16) - chance;
    const uint32_t spread = (uint32_t)chance * (uint32_t)(65536 - chance) >> 16;
    const uint32_t curvature = spread + ((uint32_t)(error < 0 ? -error : error) >> 5);
    const int32_t gain = (int32_t)((UINT32_C(1) << 24) / (1024 + (curvature * variance >> 16)));
    return (vd_update){(int16_t)(error * gain >> 15), (int16_t)((int32_t)curvature * gain >> 14)};
}

/* Updates four vd_flag_weight at once. */
static VD_ALWAYS_INLINE vd_word_lanes vd_weights_after(vd_word_lanes entries, vd_word_lanes priors,
                                                       vd_word_lanes floors, vd_update update)
{
    const vd_word_lanes variances = priors - (entries >> 16);
    const vd_word_lanes factors =
        (vd_word_lanes){0} + ((uint32_t)update.shrink << 16 | (uint16_t)update.move);
    const vd_lanes products =
        vd_lanes_scale((vd_lanes)(variances | variances << 16), (vd_lanes)factors);
    const vd_word_lanes moves = (vd_word_lanes)((products + 1) >> 1) & 0xFFFF;
    const vd_word_lanes learned = (vd_word_lanes)vd_lanes_share(
        (vd_unsigned_lanes)products << 4, (vd_unsigned_lanes)(variances << 16));
    return (vd_word_lanes)vd_lanes_min(
        vd_lanes_add_clamped((vd_lanes)entries, (vd_lanes)(moves | learned)),
        (vd_lanes)((priors - floors) << 16 | INT16_MAX));
}

static VD_ALWAYS_INLINE unsigned vd_regress_flag(vd_range *coder, const vd_regression *regression,
                                                 const vd_flag_table *table,
                                                 const vd_flag_context *contexts, unsigned count,
                                                 vd_record record, unsigned bit)
{
    vd_flag_weight *places[VD_MOST_CONTEXTS];
    uint32_t entries[VD_MOST_CONTEXTS] = {0};
    vd_word_lanes priors = {0};
    vd_word_lanes floors = {0};
    int32_t sum = 0;
    uint32_t variance = 0;
#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        places[i] = table->weights + ((size_t)i << table->bits) +
                    (size_t)(vd_scatter(record & contexts[i].choice) >> (64 - table->bits));
        entries[i] = *places[i];
        priors[i] = contexts[i].prior;
        floors[i] = contexts[i].floor;
        sum += (int16_t)entries[i];
        variance += contexts[i].prior - (entries[i] >> 16);
    }
    const int32_t chance = vd_chance_of(regression, sum);
    bit = vd_range_code(coder, (uint32_t)chance, bit);
    if ((bit ? 65536 - chance : chance) < VD_FLAG_SURE)
        return bit;
    const vd_word_lanes after =
        vd_weights_after((vd_word_lanes){entries[0], entries[1], entries[2], entries[3]}, priors,
                         floors, vd_update_for(chance, bit, variance >> 2));
#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++)
        *places[i] = after[i];
    return bit;
}

#endif
