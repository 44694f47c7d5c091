#include "align/pair.h"

#include "align/step.h"
#include "base/context.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

void pair_copy(test_pair *pair, size_t address, size_t length)
{
    vd_buffer_put(&pair->new_version, pair->old_version.bytes + address, length);
}

void pair_noise(test_pair *pair, uint64_t seed, size_t length)
{
    vd_buffer noise = sample_noise(seed, length);
    vd_buffer_put(&pair->new_version, noise.bytes, length);
    vd_buffer_free(&noise);
}

void pair_open(test_pair *pair)
{
    vdiff_input *const input =
        vdiff_input_from_buffer(pair->old_version.bytes, pair->old_version.size);
    pair->context = vdiff_context_new();
    assert_ok(vd_input_bind(input, pair->context, VDIFF_SUBJECT_OLD));
    assert_ok(vd_cache_open(&pair->cache, input));
    pair->padded = calloc(pair->new_version.size + (size_t)2 * VD_STRETCH_MARGIN, 1);
    ck_assert_ptr_nonnull(pair->padded);
    pair->target =
        memcpy(pair->padded + VD_STRETCH_MARGIN, pair->new_version.bytes, pair->new_version.size);
}

void pair_close(test_pair *pair)
{
    vdiff_input *const input = pair->cache.input;
    vd_cache_close(&pair->cache);
    vdiff_input_free(input);
    vdiff_context_free(pair->context);
    free(pair->padded);
    vd_buffer_free(&pair->old_version);
    vd_buffer_free(&pair->new_version);
}
