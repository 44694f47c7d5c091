/* The coders of the fast models: what they are given comes back, and at the cost that it should. */
#include "codec/blend.h"

#include "codec/noise.h"
#include "codec/regression.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

#define TABLE_BITS 9
#define COUNT 4000

typedef struct coders {
    vd_range range;
    vd_regression regression;
    vd_row rows[VD_FIELD_CONTEXTS << TABLE_BITS];
    vd_flag_weight weights[2 << TABLE_BITS];
} coders;

/* Codes a value in the context of a byte. */
typedef uint64_t (*code_fn)(coders *self, uint8_t context, uint64_t value);

static const vd_blend_context blended[] = {{0, 4, 255}, {VD_RECORD_BYTE(0), 2, 255}};
static const vd_flag_context regressed[] = {{0, 4000, 50}, {VD_RECORD_BYTE(0), 20000, 50}};

static uint64_t code_length(coders *self, uint8_t context, uint64_t value)
{
    const vd_row_table table = {self->rows, TABLE_BITS};
    const vd_field field = vd_field_for(&table, blended, &vd_uniform_rows[3], 0, context);
    return vd_blend_length(&self->range, &field, value);
}

static uint64_t code_distance(coders *self, uint8_t context, uint64_t value)
{
    const vd_row_table table = {self->rows, TABLE_BITS};
    const vd_field field = vd_field_for(&table, blended, &vd_uniform_rows[3], 0, context);
    return vd_blend_distance(&self->range, &field, value);
}

static uint64_t code_flag(coders *self, uint8_t context, uint64_t value)
{
    return vd_regress_flag(&self->range, &self->regression,
                           &(vd_flag_table){self->weights, TABLE_BITS}, regressed,
                           VD_COUNT(regressed), context, (unsigned)value);
}

static coders *start(void)
{
    coders *const self = calloc(1, sizeof *self);
    ck_assert_ptr_nonnull(self);
    vd_regression_start(&self->regression);
    return self;
}

/* Returns the coded size in bits. */
static size_t round_trip(code_fn code, const uint8_t *contexts, const uint64_t *values)
{
    vd_buffer coded = {0};
    coders *self = start();
    vd_range_start_encoding(&self->range, &coded);
    for (size_t i = 0; i < COUNT; i++)
        code(self, contexts[i], values[i]);
    vd_range_finish_encoding(&self->range);
    free(self);

    size_t wrong = 0;
    self = start();
    vd_range_start_decoding(&self->range, coded.bytes, coded.size);
    for (size_t i = 0; i < COUNT; i++)
        wrong += code(self, contexts[i], 0) != values[i];
    ck_assert_uint_eq(wrong, 0);
    free(self);
    const size_t size = coded.size;
    vd_buffer_free(&coded);
    return 8 * size;
}

/* The contexts are many more than the rows, which keep being taken over. */
START_TEST(numbers_of_every_width_come_back)
{
    uint64_t seed = (uint64_t)_i;
    uint8_t contexts[COUNT];
    uint64_t values[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        const uint64_t bits = i % 3 == 0 ? UINT64_MAX : random_next(&seed);
        contexts[i] = (uint8_t)random_next(&seed);
        values[i] = (bits >> random_below(&seed, 64)) + (i % 6 == 0);
    }
    round_trip(_i % 2 == 0 ? code_length : code_distance, contexts, values);
}
END_TEST

START_TEST(what_the_context_settles_costs_next_to_nothing)
{
    static const code_fn codes[] = {code_flag, code_length, code_distance};
    uint64_t seed = 1;
    uint8_t contexts[COUNT];
    uint64_t values[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        contexts[i] = (uint8_t)random_below(&seed, 2);
        values[i] = (uint64_t)contexts[i] * (_i == 0 ? 1 : 100);
    }
    ck_assert_uint_lt(round_trip(codes[_i], contexts, values), COUNT / 12);
}
END_TEST

/* One flag in eight is set, for an entropy of 0.544 bits. */
START_TEST(a_biased_flag_costs_its_entropy)
{
    uint64_t seed = 2;
    uint8_t contexts[COUNT];
    uint64_t values[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        contexts[i] = (uint8_t)random_below(&seed, 4);
        values[i] = random_below(&seed, 8) == 0;
    }
    ck_assert_uint_lt(round_trip(code_flag, contexts, values), COUNT * 58 / 100);
}
END_TEST

static bool is_noise(vd_buffer bytes)
{
    vd_noise_test test = {0};
    vd_noise_test_add(&test, bytes.bytes, bytes.size);
    vd_buffer_free(&bytes);
    return vd_is_noise(&test);
}

START_TEST(only_enough_random_bytes_are_noise)
{
    const size_t size = 2 * VD_LEAST_NOISE;
    ck_assert(is_noise(sample_noise(1, size)));
    ck_assert(!is_noise(sample_noise(1, VD_LEAST_NOISE / 2)));
    ck_assert(!is_noise(sample_text(1, size)));
    /* Every byte is as common as any other, but follows from the one before. */
    vd_buffer walk = sample_noise(1, size);
    for (size_t i = 1; i < size; i++)
        walk.bytes[i] = (uint8_t)(walk.bytes[i - 1] + walk.bytes[i] % 16);
    ck_assert(!is_noise(walk));
}
END_TEST

SUITE(blend)
{
    tcase_add_loop_test(tests, numbers_of_every_width_come_back, 0, 8);
    tcase_add_loop_test(tests, what_the_context_settles_costs_next_to_nothing, 0, 3);
    tcase_add_test(tests, a_biased_flag_costs_its_entropy);
    tcase_add_test(tests, only_enough_random_bytes_are_noise);
}
