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

#include "codec/range.h"
#include "codec/record.h"

/* Weights are log-odds in 1024ths. The chances are tabulated in 32nds, up to 11 either way. */
#define VD_CHANCE_STEPS 352
/* A flag that was foreseen this well, out of 65536, teaches nothing, which saves most of the time.
 */
#define VD_FLAG_SURE 256

typedef struct vd_flag_context {
    uint32_t choice; /* of the record's bytes */
    /* In 4096ths: the variance of a new weight, and the least that it shrinks to. */
    int16_t prior;
    int16_t floor;
} vd_flag_context;

typedef struct vd_flag_weight {
    int16_t weight;
    int16_t learned; /* the prior less the variance, so that a table starts zeroed */
} vd_flag_weight;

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
static VD_ALWAYS_INLINE vd_update vd_update_for(int32_t chance, unsigned bit, int32_t variance)
{
    const int32_t error = (int32_t)(bit << 16) - chance;
    const uint32_t spread = (uint32_t)chance * (uint32_t)(65536 - chance) >> 16;
    const uint32_t curvature = spread + ((uint32_t)(error < 0 ? -error : error) * 8 >> 8);
    const int32_t gain =
        (int32_t)((UINT32_C(1) << 24) / (1024 + (curvature * (uint32_t)variance >> 16)));
    return (vd_update){(int16_t)(error * gain >> 15), (int16_t)((int32_t)curvature * gain >> 14)};
}

static VD_ALWAYS_INLINE unsigned vd_regress_flag(vd_range *coder, const vd_regression *regression,
                                                 const vd_flag_table *table,
                                                 const vd_flag_context *contexts, unsigned count,
                                                 const vd_record *record, unsigned bit)
{
    vd_flag_weight *entries[VD_MOST_CONTEXTS];
    int32_t sum = 0;
#pragma GCC unroll 5
    for (unsigned i = 0; i < count; i++) {
        entries[i] = table->weights + ((size_t)i << table->bits) +
                     (size_t)(vd_record_hash(record, contexts[i].choice) >> (64 - table->bits));
        sum += entries[i]->weight;
    }
    const int32_t chance = vd_chance_of(regression, sum);
    bit = vd_range_code(coder, (uint32_t)chance, bit);
    if ((bit ? 65536 - chance : chance) < VD_FLAG_SURE)
        return bit;

    int32_t total = 0;
#pragma GCC unroll 5
    for (unsigned i = 0; i < count; i++)
        total += contexts[i].prior - entries[i]->learned;
    const vd_update update = vd_update_for(chance, bit, total >> 2);
#pragma GCC unroll 5
    for (unsigned i = 0; i < count; i++) {
        const int32_t variance = contexts[i].prior - entries[i]->learned;
        const int32_t weight = entries[i]->weight + ((variance * update.move + 65536) >> 17);
        const int32_t shrunk = variance - ((variance * update.shrink >> 16) * variance >> 12);
        entries[i]->weight = (int16_t)(weight < INT16_MIN   ? INT16_MIN
                                       : weight > INT16_MAX ? INT16_MAX
                                                            : weight);
        entries[i]->learned = (int16_t)(contexts[i].prior -
                                        (shrunk > contexts[i].floor ? shrunk : contexts[i].floor));
    }
    return bit;
}

#endif
