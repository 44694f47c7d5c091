#include "codec/deflate/index.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

/* The search in the words of doc/deflate.md. */
static vd_token search_plainly(const vd_deflate_index *index, uint64_t position, uint32_t floor,
                               uint32_t most, uint32_t steps)
{
    const vd_deflate_encoder *const encoder = &index->encoder;
    const uint8_t *const here = vd_deflate_text_at(index->text, position);
    vd_token found = 0;
    for (uint32_t step = 0, distance = 0; step < steps; step++) {
        distance += vd_deflate_link(index->links, position - distance);
        if (distance > encoder->reach ||
            (encoder->like_zlib && (distance == position || (distance == encoder->reach && step))))
            break;
        uint32_t length = 0;
        while (length < most && here[length] == (here - distance)[length])
            length++;
        if (length > floor) {
            found = vd_token_match(length, distance);
            floor = length;
            if (length >= vd_min32(encoder->nice, most))
                break;
        }
    }
    return found;
}

START_TEST(the_long_chains_change_no_result)
{
    uint64_t seed = (uint64_t)_i;
    vd_buffer bytes = sample_text(seed, 80000 + VD_DEFLATE_TEXT_SLACK);
    /* Fewer distinct bytes make the chains long. */
    for (size_t i = 0; i < bytes.size; i++)
        bytes.bytes[i] = (uint8_t)(i < 80000 ? bytes.bytes[i] % (2U << _i % 4) : 0);
    /* Half the texts lie across 4 GiB. */
    const uint64_t start = _i < 6 ? 0 : (UINT64_C(1) << 32) - 40000;
    const vd_deflate_text text = {bytes.bytes, start, start + 80000, start + 80000};
    vd_deflate_encoder encoder = vd_deflate_usual_encoder;
    encoder.hash = (uint32_t)_i % VD_HASH_END;
    encoder.hash_bits = 8 + (uint32_t)_i % 10;
    encoder.reach = _i % 3 == 0 ? VD_DEFLATE_WINDOW : 100 + (uint32_t)random_below(&seed, 900);
    encoder.like_zlib = _i % 2 == 0;
    encoder.nice = 8 + (uint32_t)random_below(&seed, 50);

    vd_deflate_index *const index = calloc(1, sizeof *index);
    ck_assert_ptr_nonnull(index);
    /* The stamps pass the point at which they are lowered. */
    index->stamp_offset = (UINT32_C(1) << 31) - 2 * VD_DEFLATE_RING - 30000;
    vd_deflate_index_start(index, &encoder, &text);
    vd_deflate_index_restart(index, start);
    ck_assert_uint_gt(index->long_size, 0);
    size_t wrong = 0;
    size_t found = 0;
    const uint64_t first = start == 0 ? 0 : start + VD_DEFLATE_WINDOW;
    for (uint64_t at = first; at < text.size; at += 1 + random_below(&seed, 8)) {
        const uint32_t floor = 2 + (uint32_t)random_below(&seed, 9);
        const uint32_t most = (uint32_t)vd_min64(text.size - at, 1 + random_below(&seed, 258));
        const uint32_t steps = (uint32_t)random_below(&seed, 130);
        vd_deflate_index_cover(index, at);
        const vd_token match = vd_deflate_search(index, at, floor, most, steps);
        wrong += match != search_plainly(index, at, floor, most, steps);
        found += match != 0;
    }
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_gt(found, 1000);
    ck_assert_uint_lt((uint32_t)(text.size + index->stamp_offset), UINT32_C(1) << 17);
    free(index);
    vd_buffer_free(&bytes);
}
END_TEST

SUITE(deflate_search)
{
    tcase_add_loop_test(tests, the_long_chains_change_no_result, 0, 12);
}
