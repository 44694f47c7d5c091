#include "base/cache.h"
#include "support/samples.h"
#include "support/suite.h"

static int read_sample(void *user, uint64_t offset, void *bytes, size_t size)
{
    memcpy(bytes, ((const vd_buffer *)user)->bytes + offset, size);
    return 0;
}

START_TEST(views_show_the_input_with_zeros_around_it)
{
    uint64_t seed = (uint64_t)_i;
    vd_buffer sample = sample_noise(seed, 1 + random_below(&seed, 300000));
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = _i % 2 == 0
                                   ? vdiff_input_from_read_at(read_sample, &sample, sample.size)
                                   : vdiff_input_from_buffer(sample.bytes, sample.size);
    vd_cache cache;
    assert_ok(vd_input_bind(input, context, VDIFF_SUBJECT_OLD));
    assert_ok(vd_cache_open(&cache, input));
    cache.size -= random_below(&seed, sample.size / 2);
    size_t wrong = 0;
    for (int64_t offset = 0, views = 0; views < 500; views++) {
        const size_t size =
            1 + random_below(&seed, VD_CACHE_LARGEST_VIEW >> random_below(&seed, 12));
        if (random_below(&seed, 4) == 0)
            offset = (int64_t)random_below(&seed, sample.size + 4000) - 2000;
        const uint8_t *const view = vd_cache_view(&cache, offset, size);
        for (size_t i = 0; i < size; i++, offset++)
            wrong +=
                view[i] != (offset >= 0 && offset < (int64_t)cache.size ? sample.bytes[offset] : 0);
    }
    ck_assert_uint_eq(wrong, 0);
    assert_ok(cache.status);
    vd_cache_close(&cache);
    vdiff_input_free(input);
    vdiff_context_free(context);
    vd_buffer_free(&sample);
}
END_TEST

START_TEST(pages_give_the_right_bytes_when_they_share_slots)
{
    uint64_t seed = 1;
    vd_buffer sample = sample_noise(seed, VD_CACHE_PAGES_MEMORY * 3 / 2 + 1);
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = vdiff_input_from_read_at(read_sample, &sample, sample.size);
    vd_cache cache;
    assert_ok(vd_input_bind(input, context, VDIFF_SUBJECT_OLD));
    assert_ok(vd_cache_open(&cache, input));
    assert_ok(vd_cache_keep_pages(&cache));
    size_t wrong = 0;
    for (size_t reads = 0; reads < 20000; reads++) {
        uint8_t bytes[200];
        const size_t size = random_below(&seed, sizeof bytes);
        const size_t offset =
            sample.size - size - random_below(&seed, reads % 100 ? sample.size - size : 1);
        vd_cache_read(&cache, offset, bytes, size);
        wrong += memcmp(bytes, sample.bytes + offset, size) != 0;
    }
    ck_assert_uint_eq(wrong, 0);
    vd_cache_close(&cache);
    vdiff_input_free(input);
    vdiff_context_free(context);
    vd_buffer_free(&sample);
}
END_TEST

SUITE(cache)
{
    tcase_add_test(tests, pages_give_the_right_bytes_when_they_share_slots);
    tcase_add_loop_test(tests, views_show_the_input_with_zeros_around_it, 0, 10);
}
