/* Tells, in about a nanosecond a byte, data on which modelling would be wasted: compressed,
 * encrypted or random. In noise every pair of neighbouring bytes is equally likely, so two pairs
 * seldom fall in one bucket; any skew or dependence makes such collisions more common. It does not
 * see long repeats, which are the parser's business. */
#ifndef VD_CODEC_NOISE_H
#define VD_CODEC_NOISE_H

#include "base/bytes.h"

#define VD_NOISE_BUCKET_BITS 12
/* Less than this is never called noise: it shows too little, and costs little. */
#define VD_LEAST_NOISE (64 * VD_KIB)

/* Starts zeroed. Takes under 4 GiB in all. */
typedef struct vd_noise_test {
    uint64_t pairs;
    uint32_t counts[1 << VD_NOISE_BUCKET_BITS];
} vd_noise_test;

void vd_noise_test_add(vd_noise_test *test, const uint8_t *bytes, size_t size);
bool vd_is_noise(const vd_noise_test *test);

#endif
