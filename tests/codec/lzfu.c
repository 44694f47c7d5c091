#include "codec/lzfu.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>
#include <zlib.h>

START_TEST(the_preset_and_the_crc_have_their_check_values)
{
    ck_assert_uint_eq(strlen((const char *)vd_lzfu_preset), VD_LZFU_PRESET_SIZE);
    ck_assert_uint_eq(crc32(0, vd_lzfu_preset, VD_LZFU_PRESET_SIZE), 0x2E98875B);
    ck_assert_uint_eq(vd_lzfu_crc(0, (const uint8_t *)"\3", 1), 0x990951BA);
    ck_assert_uint_eq(vd_lzfu_crc(0, (const uint8_t *)"123456789", 9), 0x2DFD2D88);
}
END_TEST

/* Each of these is a text: `start` bytes of the preset, then the data. */

static vd_buffer sample(uint64_t seed, size_t start, size_t size)
{
    vd_buffer text = {0};
    vd_buffer data = seed % 4 == 0 ? sample_text(seed, size) : sample_noise(seed, size);
    vd_buffer_put(&text, vd_lzfu_preset, start);
    for (size_t i = 0; i < size; i++) {
        if (seed % 4 == 1)
            data.bytes[i] &= 1;
        else if (seed % 4 == 2)
            data.bytes[i] = vd_lzfu_preset[(i + i / 11 * seed) % VD_LZFU_PRESET_SIZE];
        else if (seed % 4 == 3 && i >= VD_LZFU_RING)
            data.bytes[i] = data.bytes[i - VD_LZFU_RING + i / 100 % 2];
    }
    vd_buffer_put(&text, data.bytes, size);
    vd_buffer_free(&data);
    return text;
}

static vd_buffer compress_text(const vd_buffer *text, size_t start, size_t piece)
{
    vd_lzfu_compressor *const compressor = vd_lzfu_compressor_new(start > 0);
    vd_buffer contents = {0};
    for (size_t done = start; done < text->size; done += piece)
        vd_lzfu_compress(compressor, text->bytes + done, vd_min_size(text->size - done, piece),
                         &contents);
    vd_lzfu_compress_end(compressor, &contents);
    free(compressor);
    return contents;
}

static void assert_decodes(const vd_buffer *contents, const vd_buffer *text, size_t start)
{
    vd_cursor cursor = vd_cursor_over(contents->bytes, contents->size);
    vd_lzfu_unpacker unpacker = {0};
    vd_buffer decoded = {0};
    vd_buffer_put(&decoded, vd_lzfu_preset, start);
    for (vd_lzfu_token token; token = vd_lzfu_unpack(&unpacker, &cursor), !cursor.failed;) {
        if (token.length > 1 && (token.value == 0 || token.value > decoded.size))
            break;
        for (unsigned i = 0; i < token.length; i++)
            vd_buffer_put_byte(&decoded, token.length == 1
                                             ? (uint8_t)token.value
                                             : decoded.bytes[decoded.size - token.value]);
    }
    ck_assert(vd_cursor_spent(&cursor));
    trial_assert_equal(&decoded, text);
    vd_buffer_free(&decoded);
}

/* Tries every distance and every length. */
static size_t fewest_bytes(const vd_buffer *text, size_t start)
{
    uint32_t *const bits = calloc(text->size + 1, sizeof *bits);
    bits[text->size] = VD_LZFU_REFERENCE_BITS;
    for (size_t at = text->size; at-- > start;) {
        const uint8_t *const here = text->bytes + at;
        const size_t limit = vd_min_size(text->size - at, VD_LZFU_LONGEST);
        bits[at] = bits[at + 1] + VD_LZFU_LITERAL_BITS;
        for (const uint8_t *there = here - vd_min_size(at, VD_LZFU_HISTORY); there < here;
             there++) {
            for (size_t i = 0; i < limit && there[i] == here[i]; i++)
                bits[at] = vd_min32(bits[at], bits[at + i + 1] + VD_LZFU_REFERENCE_BITS);
        }
    }
    const size_t bytes = (bits[start] + 7) / 8;
    free(bits);
    return bytes;
}

START_TEST(no_parse_is_smaller)
{
    const size_t start = _i / 4 % 2 == 0 ? VD_LZFU_PRESET_SIZE : 0;
    vd_buffer text = sample((uint64_t)_i, start, _i < 8 ? 5000 : (size_t)_i - 8);
    vd_buffer contents = compress_text(&text, start, text.size);
    assert_decodes(&contents, &text, start);
    ck_assert_uint_eq(contents.size, fewest_bytes(&text, start));
    vd_buffer_free(&text);
    vd_buffer_free(&contents);
}
END_TEST

START_TEST(many_blocks_decode_however_they_were_fed)
{
    vd_buffer text = sample((uint64_t)_i, 0, 2 * 65536 + 11 * (size_t)_i);
    vd_buffer whole = compress_text(&text, 0, text.size);
    vd_buffer pieced = compress_text(&text, 0, 7);
    assert_decodes(&whole, &text, 0);
    trial_assert_equal(&pieced, &whole);
    vd_buffer_free(&text);
    vd_buffer_free(&whole);
    vd_buffer_free(&pieced);
}
END_TEST

SUITE(lzfu_codec)
{
    tcase_set_tags(tests, "one_thread");
    tcase_add_test(tests, the_preset_and_the_crc_have_their_check_values);
    tcase_add_loop_test(tests, no_parse_is_smaller, 0, 32);
    tcase_add_loop_test(tests, many_blocks_decode_however_they_were_fed, 0, 8);
}
