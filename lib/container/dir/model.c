#include "container/dir/model.h"

/* A bucket is a check of its context, then a counter for each of the 15 nodes of a 4-bit tree. A
 * counter is a 12-bit chance above a 4-bit count. */
#define BUCKET_SIZE 16
#define GROUP_BITS 4
#define MAX_COUNT 15

#define FIRST_WEIGHT 20000 /* of 65536 */
#define MAX_WEIGHT (1 << 20)
#define MAX_ODDS 4095
#define LEARNING_DIVISOR 16384

static unsigned table_bits(uint64_t text_size)
{
    return vd_min32(vd_bit_width(text_size) + 5, 18);
}

size_t vd_model_memory(uint64_t text_size)
{
    return (BUCKET_SIZE * sizeof(uint16_t)) << table_bits(text_size);
}

vdiff_status vd_model_open(vd_model *model, uint64_t text_size)
{
    *model = (vd_model){.table_bits = table_bits(text_size)};
    for (unsigned field = 0; field < VD_MODEL_FIELDS; field++)
        for (unsigned i = 0; i < VD_MODEL_CONTEXTS; i++)
            for (unsigned confidence = 0; confidence < VD_MODEL_CONFIDENCES; confidence++)
                model->weights[field][i][confidence] = FIRST_WEIGHT;
    return vd_region_reserve(&model->table, vd_model_memory(text_size));
}

void vd_model_close(vd_model *model)
{
    vd_region_free(&model->table);
}

/* 256 log2(value) plus a constant, on straight lines between the powers of two. */
static int32_t logarithm(uint32_t value)
{
    const unsigned whole = 31 - (unsigned)__builtin_clz(value);
    return (int32_t)(256 * whole + (value << 8 >> whole));
}

/* From log odds back to a chance out of 65536. */
static uint32_t chance_of(int64_t odds)
{
    const uint32_t size = (uint32_t)vd_min64((uint64_t)(odds < 0 ? -odds : odds), MAX_ODDS);
    const uint32_t rarer = (UINT32_C(1) << 24) / (256 + ((256 + size % 256) << size / 256));
    return odds < 0 ? rarer : 65536 - rarer;
}

static uint16_t updated(uint16_t counter, unsigned bit)
{
    const uint32_t count = counter & MAX_COUNT;
    uint32_t chance = count == 0 ? 2048 : counter >> 4U;
    if (bit)
        chance += 2 * (4095 - chance) / (2 * count + 3);
    else
        chance -= 2 * (chance - 1) / (2 * count + 3);
    return (uint16_t)(chance << 4 | (count + (count < MAX_COUNT)));
}

static unsigned code_bit(vd_model *model, unsigned field, uint16_t *const *buckets, unsigned count,
                         unsigned node, unsigned bit)
{
    int32_t inputs[VD_MODEL_CONTEXTS];
    int32_t *weights[VD_MODEL_CONTEXTS];
    int64_t sum = 0;
    for (unsigned i = 0; i < count; i++) {
        const uint32_t seen = buckets[i][node] & MAX_COUNT;
        const uint32_t chance = buckets[i][node] >> 4U;
        inputs[i] = seen == 0 ? 0 : logarithm(chance) - logarithm(4096 - chance);
        weights[i] = &model->weights[field][i][seen == 0 ? 0 : vd_bit_width(seen) - 1];
        sum += (int64_t)inputs[i] * *weights[i];
    }
    const uint32_t chance = chance_of(sum / 65536);
    bit = vd_range_code(&model->coder, chance, bit);
    const int32_t error = (bit ? 65536 : 0) - (int32_t)chance;
    for (unsigned i = 0; i < count; i++) {
        const int32_t weight = *weights[i] + inputs[i] * error / LEARNING_DIVISOR;
        if (weight > -MAX_WEIGHT && weight < MAX_WEIGHT)
            *weights[i] = weight;
        buckets[i][node] = updated(buckets[i][node], bit);
    }
    return bit;
}

static uint16_t *find_bucket(const vd_model *model, uint32_t hash)
{
    uint16_t *const bucket = VD_ITEMS(&model->table, uint16_t) +
                             (size_t)(hash >> (32 - model->table_bits)) * BUCKET_SIZE;
    if (bucket[0] != (uint16_t)hash) {
        memset(bucket, 0, BUCKET_SIZE * sizeof *bucket);
        bucket[0] = (uint16_t)hash;
    }
    return bucket;
}

uint32_t vd_model_code(vd_model *model, unsigned field, const uint32_t *contexts, unsigned count,
                       unsigned width, uint32_t value)
{
    uint32_t coded = 1;
    for (unsigned left = width; left > 0;) {
        uint16_t *buckets[VD_MODEL_CONTEXTS];
        for (unsigned i = 0; i < count; i++) {
            const uint32_t purpose = (coded * VD_MODEL_FIELDS + field) * VD_MODEL_CONTEXTS + i;
            buckets[i] = find_bucket(model, vd_model_hash(vd_model_hash(0, purpose), contexts[i]));
        }
        for (unsigned node = 1; left > 0 && node < 1U << GROUP_BITS;) {
            const unsigned bit = code_bit(model, field, buckets, count, node, value >> --left & 1);
            node = node << 1 | bit;
            coded = coded << 1 | bit;
        }
    }
    return coded - (UINT32_C(1) << width);
}
