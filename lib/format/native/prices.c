#include "format/native/prices.h"

#include "format/native/effort.h"

/* The format fixes none of these: they were tuned for patch size on pairs of releases. */

/* An observation weighs this much against the first guesses. */
#define WEIGHT 8
#define LONGEST_REFRESH_INTERVAL 512
#define LITERAL_BATCH 2048
/* The literal model saves about an eighth over these counts, and does better the fewer copies
 * interrupt it. */
#define MODELLED_LITERAL_DISCOUNT 8
#define MODELLED_COPY_SURCHARGE VD_BIT

enum {
    MEND_LENGTHS,
    REPEAT_LENGTHS,
    SOURCE_LENGTHS,
    TARGET_LENGTHS
};

/* In sixteenths, of a number from 1 up. */
static uint32_t log2_price(uint32_t number)
{
    static const uint8_t fractions[32] = {0,  1,  2,  2,  3,  4,  4,  5,  5,  6,  7,
                                          7,  8,  8,  9,  9,  10, 10, 11, 11, 11, 12,
                                          12, 13, 13, 14, 14, 14, 15, 15, 15, 16};
    const unsigned whole = vd_bit_width(number | 1) - 1;
    return whole * VD_BIT + fractions[((uint64_t)number << 5 >> whole) & 31];
}

/* Old counts fade, so that the prices follow the data. */
static void price_counts(uint32_t *counts, size_t size, uint32_t memory, uint32_t *prices)
{
    uint32_t total = 0;
    for (size_t i = 0; i < size; i++)
        total += counts[i];
    const uint32_t whole = log2_price(total);
    /* Most counts are still their first guess, and so like the one before. */
    for (size_t i = 0; i < size; i++)
        prices[i] =
            i > 0 && counts[i] == counts[i - 1] ? prices[i - 1] : whole - log2_price(counts[i]);
    for (size_t i = 0; i < size && total > memory; i++)
        counts[i] -= counts[i] / 4;
}

static unsigned class_of_length(uint64_t length)
{
    return length >= VD_PRICED_LENGTHS - 1 ? VD_PRICED_CLASSES - 1 : vd_number_class(length);
}

static void price_lengths(uint32_t counts[VD_PRICED_CLASSES], uint32_t prices[VD_PRICED_LENGTHS])
{
    uint32_t by_class[VD_PRICED_CLASSES];
    price_counts(counts, VD_PRICED_CLASSES, 4096 * WEIGHT, by_class);
    for (unsigned length = 0; length < 16; length++)
        prices[length] = by_class[vd_number_class(length)] + (length < 8 ? 0 : VD_BIT);
    /* From here on a class has a multiple of four lengths. */
    for (unsigned length = 16; length < VD_PRICED_LENGTHS; length += 4) {
        const unsigned number_class = vd_number_class(length);
        prices[length] = prices[length + 1] = prices[length + 2] = prices[length + 3] =
            by_class[number_class] + VD_BIT * vd_class_extra_bits(number_class);
    }
    prices[VD_PRICED_LENGTHS - 1] =
        by_class[VD_PRICED_CLASSES - 1] +
        VD_BIT * (vd_class_extra_bits(vd_number_class(VD_PRICED_LENGTHS - 1)) + 4);
}

static void refresh(vd_native_prices *self)
{
    for (size_t i = 0; i < 2; i++)
        price_counts(self->head_counts[i], VD_HEADS, 4096 * WEIGHT, self->head_prices[i]);
    for (unsigned head = 0; head < VD_HEADS; head++) {
        if (!vd_head_has_number(head))
            continue;
        price_counts(self->width_counts[head], VD_PRICED_WIDTHS, 4096 * WEIGHT,
                     self->width_prices[head]);
        for (unsigned width = 2; width < VD_PRICED_WIDTHS; width++)
            self->width_prices[head][width] += (width - 1) * VD_BIT;
    }
    price_lengths(self->insert_counts, self->common.insert);
    for (size_t table = 0; table < VD_NATIVE_LENGTH_TABLES; table++)
        price_lengths(self->length_counts[table], self->common.length[table]);
    self->refresh_interval = vd_min32(self->refresh_interval * 2, LONGEST_REFRESH_INTERVAL);
    self->until_refresh = self->refresh_interval;
}

static unsigned length_table_of(unsigned head)
{
    if (head >= VD_HEAD_MEND)
        return MEND_LENGTHS;
    return head < VD_RECENT_COUNT   ? REPEAT_LENGTHS
           : head == VD_MODE_TARGET ? TARGET_LENGTHS
                                    : SOURCE_LENGTHS;
}

static vd_copy_price price_copy(const vd_prices *prices, const vd_recent *recent,
                                const vd_instruction *copy, uint64_t position, uint64_t inserted)
{
    const vd_native_prices *const self = (const vd_native_prices *)prices;
    const vd_sequence sequence = vd_sequence_for(recent, copy, position, inserted);
    uint32_t price = self->head_prices[inserted > 0][sequence.head] +
                     (self->modelled ? MODELLED_COPY_SURCHARGE : 0);
    if (vd_head_has_number(sequence.head))
        price += self->width_prices[sequence.head][vd_bit_width(sequence.number)];
    return (vd_copy_price){price, length_table_of(sequence.head)};
}

static void learn(vd_prices *prices, const vd_recent *recent, const vd_instruction *copy,
                  uint64_t position, uint64_t inserted)
{
    vd_native_prices *const self = (vd_native_prices *)prices;
    const vd_sequence sequence = vd_sequence_for(recent, copy, position, inserted);
    self->head_counts[inserted > 0][sequence.head] += WEIGHT;
    self->insert_counts[class_of_length(inserted)] += WEIGHT;
    self->length_counts[length_table_of(sequence.head)][class_of_length(copy->length)] += WEIGHT;
    if (vd_head_has_number(sequence.head))
        self->width_counts[sequence.head][vd_bit_width(sequence.number)] += WEIGHT;
    if (--self->until_refresh == 0)
        refresh(self);
}

static void price_literals(vd_prices *prices, const uint8_t *bytes, size_t size, uint16_t *each)
{
    vd_native_prices *const self = (vd_native_prices *)prices;
    for (size_t start = 0; start < size; start += LITERAL_BATCH) {
        const size_t end = vd_min_size(start + LITERAL_BATCH, size);
        for (size_t i = start; i < end; i++)
            self->literal_counts[bytes[i]] += WEIGHT;
        self->literals_seen += end - start;
        if (self->literals_seen >=
            self->literals_priced + vd_min_size(self->literals_priced / 2, LITERAL_BATCH)) {
            price_counts(self->literal_counts, 256, 8192 * WEIGHT, self->literal_prices);
            self->literals_priced = self->literals_seen;
            for (size_t i = 0; i < 256 && self->modelled; i++)
                self->literal_prices[i] -= self->literal_prices[i] / MODELLED_LITERAL_DISCOUNT;
        }
        for (size_t i = start; i < end; i++)
            each[i] = (uint16_t)self->literal_prices[bytes[i]];
    }
}

static void fill(uint32_t *counts, size_t size, uint32_t count)
{
    for (size_t i = 0; i < size; i++)
        counts[i] = count;
}

void vd_native_start_prices(const vd_writer_params *params, vd_prices *prices)
{
    vd_native_prices *const self = (vd_native_prices *)prices;
    *self = (vd_native_prices){
        .common = {.mend_estimate = VD_BIT,
                   .literals = price_literals,
                   .price_copy = price_copy,
                   .learn = learn},
        .modelled = vd_native_effort_for(params).bounds.model_bits > 0,
        .refresh_interval = 8,
    };
    for (size_t i = 0; i < 2; i++)
        fill(self->head_counts[i], VD_HEADS, WEIGHT);
    for (size_t head = 0; head < VD_HEADS; head++) {
        fill(self->width_counts[head], VD_PRICED_WIDTHS, 1);
        fill(self->width_counts[head], 26, WEIGHT);
    }
    fill(self->insert_counts, VD_PRICED_CLASSES, WEIGHT);
    self->insert_counts[0] *= 8;
    for (size_t table = 0; table < VD_NATIVE_LENGTH_TABLES; table++)
        fill(self->length_counts[table], VD_PRICED_CLASSES, WEIGHT);
    fill(self->literal_counts, 256, WEIGHT);
    refresh(self);
}
