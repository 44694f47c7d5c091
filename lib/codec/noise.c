#include "codec/noise.h"

/* One part in this many more collisions than in random data is worth about a twentieth of a bit a
 * pair. The output of deflate mostly has fewer. */
#define EXCESS 32

void vd_noise_test_add(vd_noise_test *test, const uint8_t *bytes, size_t size)
{
    /* All of a byte, and the one before it folded in half. */
    for (size_t i = 1; i < size; i++)
        test->counts[((bytes[i - 1] ^ bytes[i - 1] >> 4) & 15) << 8 | bytes[i]]++;
    test->pairs += vd_saturating_sub(size, 1);
}

bool vd_is_noise(const vd_noise_test *test)
{
    uint64_t squares = 0;
    for (size_t i = 0; i < VD_COUNT(test->counts); i++)
        squares += (uint64_t)test->counts[i] * test->counts[i];
    const uint64_t expected = test->pairs * test->pairs >> VD_NOISE_BUCKET_BITS;
    return test->pairs >= VD_LEAST_NOISE && squares - test->pairs < expected + expected / EXCESS;
}
