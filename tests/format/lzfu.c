#include "format/lzfu/lzfu.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

static const vd_buffer nothing = {0};

/* The first two are those of [MS-OXRTFCP] section 3.1. */
static const struct {
    const char *text;
    const char *stream;
} examples[] = {
    {"{\\rtf1\\ansi\\ansicpg1252\\pard hello world}\r\n",
     "2D 00 00 00 2B 00 00 00 4C 5A 46 75 F1 C5 C7 A7 03 00 0A 00 72 63 70 67 31 32 35 42 32 0A F3 "
     "20 68 65 6C 09 00 20 62 77 05 B0 6C 64 7D 0A 80 0F A0"},
    {"{\\rtf1 WXYZWXYZWXYZWXYZWXYZ}",
     "1A 00 00 00 1C 00 00 00 4C 5A 46 75 E2 D4 4B 51 41 00 04 20 57 58 59 5A 0D 6E 7D 01 0E B0"},
    {"", "0F 00 00 00 00 00 00 00 4C 5A 46 75 27 D7 CA 10 01 0C F0"},
};

START_TEST(the_examples_decode_and_show_all_damage)
{
    vd_buffer text = trial_text(examples[_i].text);
    vd_buffer stream = trial_hex(examples[_i].stream);
    ck_assert_uint_eq(trial_damage(&nothing, &stream, &text), 0);
    ck_assert_int_eq(trial_apply(&stream, &stream, &text), VDIFF_ERROR_WRONG_OLD);
    vd_buffer_free(&text);
    vd_buffer_free(&stream);
}
END_TEST

START_TEST(the_preset_lists_as_an_insert)
{
    vd_buffer stream = trial_hex(examples[1].stream);
    trial_assert_listing(&stream, "insert 0 11, target 7 16, insert 0 1, ");
    vd_buffer_free(&stream);
}
END_TEST

static const struct {
    uint32_t type;
    uint32_t raw_size;
    const char *contents;
    const char *result; /* or NULL for damage */
} streams[] = {
    /* The end marker's length, its group's other bits and any padding mean nothing. */
    {VD_LZFU_COMPRESSED, 1, "FE 41 0D 0F 01 02 03", "41"},
    /* From unwritten places into the preset, and from the preset into the output. */
    {VD_LZFU_COMPRESSED, 4, "03 FF E2 0D 30", "00 00 7B 5C"},
    {VD_LZFU_COMPRESSED, 5, "03 0C D3 0D 40", "74 78 74 78 74"},
    {VD_LZFU_COMPRESSED, 2, "00 41 42", NULL},
    {VD_LZFU_COMPRESSED, 2, "04 41 42 0D", NULL},
    {VD_LZFU_COMPRESSED, 1, "04 41 42 0D 10", NULL},
    {VD_LZFU_COMPRESSED, 3, "04 41 42 0D 10", NULL},
    {VD_LZFU_COMPRESSED, UINT32_MAX, "04 41 42 0D 10", NULL},
    {VD_LZFU_COMPRESSED, 0, "", NULL},
    {VD_LZFU_STORED, 3, "41 00 42", "41 00 42"},
    /* The data's stated size gives way, if it is short or counts the header. */
    {VD_LZFU_STORED, 1, "41 42 43", "41 42 43"},
    {VD_LZFU_STORED, 15, "41 42 43", "41 42 43"},
    /* Empty data, as the specification's compressor writes it. */
    {VD_LZFU_COMPRESSED, 0, "02 00 0D 00", ""},
    {VD_LZFU_COMPRESSED, 1, "02 00 0D 00", "00"},
    {VD_LZFU_COMPRESSED, 0, "02 41 0D 00", NULL},
    {VD_LZFU_STORED, 0, "", ""},
    {VD_LZFU_STORED, 4, "41 42 43", NULL},
};

START_TEST(odd_streams_are_read_as_specified)
{
    vd_buffer contents = trial_hex(streams[_i].contents);
    vd_buffer result = trial_hex(streams[_i].result != NULL ? streams[_i].result : "");
    vd_buffer stream = sample_noise(1, VD_LZFU_HEADER_SIZE);
    vd_store32(stream.bytes, (uint32_t)contents.size + VD_LZFU_COUNTED_HEADER);
    vd_store32(stream.bytes + 4, streams[_i].raw_size);
    vd_store32(stream.bytes + 8, streams[_i].type);
    if (streams[_i].type == VD_LZFU_COMPRESSED)
        vd_store32(stream.bytes + 12, vd_lzfu_crc(0, contents.bytes, contents.size));
    vd_buffer_put(&stream, contents.bytes, contents.size);
    ck_assert_int_eq(trial_apply(&nothing, &stream, &result),
                     streams[_i].result != NULL ? VDIFF_OK : VDIFF_ERROR_DAMAGED);
    vd_buffer_free(&contents);
    vd_buffer_free(&result);
    vd_buffer_free(&stream);
}
END_TEST

START_TEST(stored_data_ends_where_its_header_says)
{
    /* The two sizes, for five bytes, and how many of those are data; -1 is for damage. */
    static const int cases[][3] = {{15, 3, 3},  {5, 5, 5},    {0, 1, 5},
                                   {18, 6, -1}, {18, 18, -1}, {6, 6, -1}};
    vd_buffer stream = trial_text("........MELA....hello");
    vd_buffer result = trial_text("hello");
    vd_store32(stream.bytes, (uint32_t)cases[_i][0]);
    vd_store32(stream.bytes + 4, (uint32_t)cases[_i][1]);
    result.size = cases[_i][2] < 0 ? 0 : (size_t)cases[_i][2];
    ck_assert_int_eq(trial_apply(&nothing, &stream, &result),
                     cases[_i][2] < 0 ? VDIFF_ERROR_DAMAGED : VDIFF_OK);
    vd_buffer_free(&stream);
    vd_buffer_free(&result);
}
END_TEST

static vd_buffer encode(const vd_buffer *text, vdiff_matcher matcher, vdiff_parse parse)
{
    return trial_diff((trial_options){VDIFF_FORMAT_LZFU, 0, matcher, parse}, &nothing, text);
}

START_TEST(greedy_writes_the_examples_byte_for_byte)
{
    vd_buffer text = trial_text(examples[_i / 2].text);
    vd_buffer expected = trial_hex(examples[_i / 2].stream);
    vd_buffer stream =
        encode(&text, _i % 2 == 0 ? VDIFF_MATCHER_AUTO : VDIFF_MATCHER_SCAN, VDIFF_PARSE_GREEDY);
    trial_assert_equal(&stream, &expected);
    vd_buffer_free(&text);
    vd_buffer_free(&expected);
    vd_buffer_free(&stream);
}
END_TEST

START_TEST(a_match_runs_across_the_write_position)
{
    vd_buffer text = trial_text("XYZXYZXYZXYZ");
    vd_buffer stream = encode(&text, VDIFF_MATCHER_AUTO, VDIFF_PARSE_GREEDY);
    trial_assert_listing(&stream, "insert 0 3, target 0 9, ");
    vd_buffer_free(&text);
    vd_buffer_free(&stream);
}
END_TEST

/* Words, or bytes of 0 to 3 random bits. */
static vd_buffer sample(int seed, size_t size)
{
    vd_buffer text = sample_text((uint64_t)seed, size);
    uint64_t state = (uint64_t)seed;
    for (size_t i = 0; seed % 5 < 4 && i < size; i++)
        text.bytes[i] = (uint8_t)random_below(&state, (size_t)1 << seed % 5);
    return text;
}

START_TEST(greedy_agrees_with_scan)
{
    vd_buffer text = sample(_i, 20000);
    vd_buffer fast = encode(&text, VDIFF_MATCHER_AUTO, VDIFF_PARSE_GREEDY);
    vd_buffer reference = encode(&text, VDIFF_MATCHER_SCAN, VDIFF_PARSE_GREEDY);
    trial_assert_equal(&fast, &reference);
    vd_buffer_free(&text);
    vd_buffer_free(&fast);
    vd_buffer_free(&reference);
}
END_TEST

START_TEST(optimal_is_never_larger)
{
    vd_buffer text = sample(_i, 140000);
    vd_buffer optimal = encode(&text, VDIFF_MATCHER_AUTO, VDIFF_PARSE_OPTIMAL);
    for (vdiff_parse parse = VDIFF_PARSE_GREEDY; parse <= VDIFF_PARSE_LAZY; parse++) {
        vd_buffer other = encode(&text, VDIFF_MATCHER_AUTO, parse);
        ck_assert_uint_le(optimal.size, other.size);
        vd_buffer_free(&other);
    }
    vd_buffer_free(&text);
    vd_buffer_free(&optimal);
}
END_TEST

START_TEST(every_finder_serves)
{
    vd_buffer text = sample_text(1, 10000);
    vd_buffer stream = encode(&text, (vdiff_matcher)_i, VDIFF_PARSE_AUTO);
    ck_assert_uint_lt(stream.size, _i == VDIFF_MATCHER_ANCHOR ? 2 * text.size : text.size * 3 / 4);
    vd_buffer_free(&text);
    vd_buffer_free(&stream);
}
END_TEST

SUITE(lzfu)
{
    tcase_add_loop_test(tests, greedy_writes_the_examples_byte_for_byte, 0, 2 * VD_COUNT(examples));
    tcase_add_test(tests, a_match_runs_across_the_write_position);
    tcase_add_loop_test(tests, greedy_agrees_with_scan, 0, 5);
    tcase_add_loop_test(tests, optimal_is_never_larger, 0, 5);
    tcase_add_loop_test(tests, every_finder_serves, 0, VDIFF_MATCHER_SCAN + 1);
    tcase_add_loop_test(tests, the_examples_decode_and_show_all_damage, 0, VD_COUNT(examples));
    tcase_add_loop_test(tests, stored_data_ends_where_its_header_says, 0, 6);
    tcase_add_test(tests, the_preset_lists_as_an_insert);
    tcase_add_loop_test(tests, odd_streams_are_read_as_specified, 0, VD_COUNT(streams));
}
