#include "codec/range.h"
#include "support/samples.h"
#include "support/suite.h"

static void code_sample(vd_range *coder, uint64_t seed)
{
    vd_number_model numbers = {0};
    vd_bit_model rare = {0};
    for (size_t left = random_below(&seed, 2000); left > 0; left--) {
        const uint64_t bits = random_next(&seed);
        const uint64_t number = bits >> random_below(&seed, 64);
        const unsigned bit = random_below(&seed, 100) == 0;
        const bool encoding = coder->output != NULL;
        ck_assert(vd_range_number(coder, &numbers, encoding ? number : 0) == number);
        ck_assert(vd_range_bit(coder, &rare, encoding ? bit : 0) == bit);
        ck_assert(vd_range_code(coder, 65535, encoding ? bit : 0) == bit);
    }
}

START_TEST(what_is_encoded_decodes)
{
    vd_buffer stored = {0};
    vd_range coder;
    vd_range_start_encoding(&coder, &stored);
    code_sample(&coder, (uint64_t)_i);
    vd_range_finish_encoding(&coder);
    vd_range_start_decoding(&coder, stored.bytes, stored.size);
    code_sample(&coder, (uint64_t)_i);
    vd_buffer_free(&stored);
}
END_TEST

START_TEST(a_certain_bit_costs_almost_nothing)
{
    vd_buffer stored = {0};
    vd_range coder;
    vd_bit_model model = {0};
    vd_range_start_encoding(&coder, &stored);
    for (int i = 0; i < 100000; i++)
        vd_range_bit(&coder, &model, (unsigned)_i);
    vd_range_finish_encoding(&coder);
    ck_assert_uint_le(stored.size, 24);
    vd_buffer_free(&stored);
}
END_TEST

SUITE(range)
{
    tcase_add_loop_test(tests, what_is_encoded_decodes, 0, 20);
    tcase_add_loop_test(tests, a_certain_bit_costs_almost_nothing, 0, 2);
}
