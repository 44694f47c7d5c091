#include "format/vcdiff/code_table.h"
#include "support/suite.h"

#include <stdlib.h>

#define OLD "abcdefghijklmnop"
#define NEW "abcdwxyzefghefghefghefghzzzz"

#define PLAIN "D6C3C4 00 00 "
#define SECTIONS "7778797A7A 14AC1C0004 000418"
#define WINDOW "01 10 00 12 1C 00 05 05 03 " SECTIONS
#define CHECKED_WINDOW "05 10 00 16 1C 00 05 05 03 A7FC0BBD " SECTIONS
#define LZMA "D6C3C4 00 01 02 "
#define XZ_STREAM "FD377A585A00 0000 FF12D941 "
#define XZ_HEADERS XZ_STREAM "020021010C000000 8F98419C "
/* Adds "abcd". */
#define FIRST_WINDOW "00 0A 04 00 04 01 00 61626364 05 "

static vd_buffer from_hex(const char *hex)
{
    vd_buffer bytes = {0};
    while (*(hex += strspn(hex, " ")) != '\0') {
        const char digits[] = {hex[0], hex[1], '\0'};
        vd_buffer_put_byte(&bytes, (uint8_t)strtoul(digits, NULL, 16));
        hex += 2;
    }
    return bytes;
}

static int read_a_byte(void *user, void *bytes, size_t capacity, size_t *size)
{
    vd_cursor *const rest = user;
    *size = vd_min_size(rest->left, vd_min_size(capacity, 1));
    *(uint8_t *)bytes = vd_cursor_byte(rest);
    return 0;
}

static int collect(void *user, const void *bytes, size_t size)
{
    vd_buffer_put(user, bytes, size);
    return 0;
}

static vdiff_context *context;
static vd_buffer result;

static void set_up(void)
{
    context = vdiff_context_new();
}

static void tear_down(void)
{
    vdiff_context_free(context);
    vd_buffer_free(&result);
}

/* The output cannot be read back. */
static vdiff_status apply(const char *old_text, const vd_buffer *patch, bool streamed)
{
    vd_cursor rest = vd_cursor_over(patch->bytes, patch->size);
    vdiff_input *const old_version = vdiff_input_from_buffer(old_text, strlen(old_text));
    vdiff_input *const input = streamed ? vdiff_input_from_stream(read_a_byte, &rest)
                                        : vdiff_input_from_buffer(patch->bytes, patch->size);
    vdiff_output *const output = vdiff_output_to_callback(collect, &result);
    result.size = 0;
    const vdiff_status status = vdiff_apply(context, old_version, input, output);
    vdiff_input_free(old_version);
    vdiff_input_free(input);
    vdiff_output_free(output);
    return status;
}

static vdiff_status apply_hex(const char *old_text, const char *hex, bool streamed)
{
    vd_buffer patch = from_hex(hex);
    const vdiff_status status = apply(old_text, &patch, streamed);
    vd_buffer_free(&patch);
    return status;
}

static void assert_said(const char *words)
{
    ck_assert_msg(strstr(vdiff_error_message(context), words) != NULL, "wanted '%s' in '%s'", words,
                  vdiff_error_message(context));
}

static const struct {
    const char *patch;
    const char *text;
    vdiff_format format;
    bool checked;
} valid[] = {
    {PLAIN WINDOW, NEW, VDIFF_FORMAT_VCDIFF, false},
    {PLAIN CHECKED_WINDOW, NEW, VDIFF_FORMAT_XDELTA3, true},
    /* xdelta3's defaults, with "new//old/" as the application header. */
    {"D6C3C4 00 05 02 09 6E65772F2F6F6C642F 05 04 00 37 1C 01 28 04 02 A7FC0BBD 0C" XZ_HEADERS
     "01000B 7778797A656667687A7A7A7A 14091C05 000C",
     NEW, VDIFF_FORMAT_XDELTA3, true},
    /* open-vcdiff, interleaved and with its checksum. */
    {"D6C3C4 53 00 05 10 00 17 1C 00 00 0D 00 8ABF80973C 1400AC7778797A041C1800047A", NEW,
     VDIFF_FORMAT_VCDIFF, true},
    {PLAIN CHECKED_WINDOW WINDOW, NEW NEW, VDIFF_FORMAT_XDELTA3, false},
    {PLAIN, "", VDIFF_FORMAT_VCDIFF, false},
    {PLAIN "00 05 00 00 00 00 00", "", VDIFF_FORMAT_VCDIFF, false},
    /* Free text, "a/Gx", names no external program. */
    {"D6C3C4 00 04 04 612F4778" WINDOW, NEW, VDIFF_FORMAT_XDELTA3, false},
    /* A segment that reaches past the end of OLD, though no copy does. */
    {PLAIN "01 7F 0C 07 04 00 00 01 01 14 00", "mnop", VDIFF_FORMAT_VCDIFF, false},
    /* A copy that runs from the segment into the window. */
    {PLAIN "01 02 01 07 07 00 00 01 01 17 00", "bcbcbcb", VDIFF_FORMAT_VCDIFF, false},
    /* An add, a run and a copy of nothing. */
    {PLAIN "01 01 7F 0D 00 00 01 06 01 78 010000001300 00", "", VDIFF_FORMAT_VCDIFF, false},
    /* Every kind of address: self, here, near and same. */
    {PLAIN "01 10 00 0D 10 00 00 04 04 14243474 08100408", "ijklefghmnopijkl", VDIFF_FORMAT_VCDIFF,
     false},
    /* VCD_TARGET: a whole window, and then a copy that runs on from part of one. */
    {PLAIN FIRST_WINDOW "02 04 00 07 04 00 00 01 01 14 00 02 02 05 07 05 00 00 01 01 15 00",
     "abcdabcdbcbcb", VDIFF_FORMAT_VCDIFF, false},
    /* The LZMA stream starts in the second window and goes on in the third. */
    {LZMA FIRST_WINDOW "00 24 02 01 1E 01 00 02" XZ_HEADERS "0100017879 03"
                       "00 0B 01 01 05 01 00 01 0200007A 02",
     "abcdxyz", VDIFF_FORMAT_XDELTA3, false},
};

START_TEST(valid_patches_apply)
{
    for (int streamed = 0; streamed < 2; streamed++) {
        assert_ok(apply_hex(OLD, valid[_i].patch, streamed));
        vd_buffer_put_byte(&result, 0);
        ck_assert_str_eq((const char *)result.bytes, valid[_i].text);
        ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_FORMAT), valid[_i].format);
        ck_assert_uint_eq(vdiff_get_fact(context, VDIFF_FACT_VERIFIED),
                          valid[_i].checked ? VDIFF_VERIFIED_WINDOWS : 0);
    }
}
END_TEST

#define DAMAGED VDIFF_ERROR_DAMAGED
#define UNSUPPORTED VDIFF_ERROR_UNSUPPORTED

static const struct {
    const char *patch;
    vdiff_status status;
    const char *words;
} invalid[] = {
    {"D6C3C4 01 00" WINDOW, UNSUPPORTED, "version 1"},
    {"D6C3C4 00 01 10" WINDOW, UNSUPPORTED, "FGK"},
    {"D6C3C4 00 01 07" WINDOW, UNSUPPORTED, "compressor 7"},
    {"D6C3C4 00 02 00" WINDOW, UNSUPPORTED, "custom code table"},
    {"D6C3C4 00 04 07 622F472F612F47" WINDOW, UNSUPPORTED, "external decompressor (gzip)"},
    {"D6C3C4 00 04 07 622F2F612F4239" WINDOW, UNSUPPORTED, "external decompressor (bzip2)"},
    {"D6C3C4 00 04 03 622F59" WINDOW, UNSUPPORTED, "external decompressor (xz)"},
    {"D6C3C4 00 08" WINDOW, DAMAGED, "unknown flags"},
    {"D6C3C4 00 04 7F 00", DAMAGED, "cut short"},
    {LZMA, DAMAGED, "cut short"},
    {PLAIN WINDOW PLAIN WINDOW, DAMAGED, "other data follows"},
    {PLAIN "03 00 00 05 00 00 00 00 00", DAMAGED, "unknown flags"},
    {PLAIN "00 05 00 01 00 00 00", DAMAGED, "unknown compression flags"},
    {PLAIN "00 06 00 00 00 00 00 00", DAMAGED, "do not add up"},
    {PLAIN "00 FFFFFFFFFFFFFFFFFF7F 00 00 00 00 00", DAMAGED, "too large"},
    {PLAIN "00 06 04 00 00 01 00 05", DAMAGED, "past the end"},
    {PLAIN "00 07 01 00 01 01 00 61 03", DAMAGED, "more than"},
    {PLAIN "00 07 02 00 01 01 00 61 02", DAMAGED, "less than"},
    {PLAIN "00 08 01 00 02 01 00 6162 02", DAMAGED, "no instruction uses"},
    {PLAIN "01 04 00 07 04 00 00 01 01 14 04", DAMAGED, "out of range"},
    {PLAIN "01 04 00 07 04 00 00 01 01 24 05", DAMAGED, "out of range"},
    {PLAIN FIRST_WINDOW "02 04 01 07 04 00 00 01 01 14 00", DAMAGED, "cannot exist"},
    {PLAIN "04 0B 01 00 01 01 00 00620063 61 02", DAMAGED, "checksum"},
    {PLAIN "01 04 0D 07 04 00 00 01 01 14 00", VDIFF_ERROR_WRONG_OLD, "too short"},
    /* LZMA sections that give too little, too much, and an end of stream. */
    {LZMA "00 24 03 01 1E 01 00 03" XZ_HEADERS "0100017879 04", DAMAGED, "decompress"},
    {LZMA "00 24 01 01 1E 01 00 01" XZ_HEADERS "0100017879 02", DAMAGED, "decompress"},
    {LZMA "00 25 02 01 1F 01 00 02" XZ_HEADERS "010001787900 03", DAMAGED, "decompress"},
    /* Claims of a terabyte: a window, and a section once decompressed. */
    {PLAIN "00 12 A08080808000 00 01 07 00 78 00A08080808000", VDIFF_ERROR_LIMIT, "256 MiB"},
    {LZMA "00 0C 01 01 06 01 00 A08080808000 02", VDIFF_ERROR_LIMIT, "256 MiB"},
    /* Over the memory limit: a window of 128 MiB, a section of that size, a dictionary of 4 GiB. */
    {PLAIN "00 0E C0808000 00 01 05 00 78 00C0808000", VDIFF_ERROR_LIMIT, "memory"},
    {LZMA "00 22 01 01 1C 01 00 C0808000" XZ_HEADERS "02", VDIFF_ERROR_LIMIT, "memory"},
    {LZMA "00 24 02 01 1E 01 00 02" XZ_STREAM "0200210128000000 E6A011B3 0100017879 03",
     VDIFF_ERROR_LIMIT, "memory"},
};

START_TEST(invalid_patches_are_refused_with_their_cause)
{
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_MEMORY, 64 * VD_MIB));
    for (int streamed = 0; streamed < 2; streamed++) {
        ck_assert_int_eq(apply_hex(OLD, invalid[_i].patch, streamed), invalid[_i].status);
        assert_said(invalid[_i].words);
    }
}
END_TEST

START_TEST(a_failed_checksum_over_copies_blames_old_first)
{
    ck_assert_int_eq(apply_hex("abcdEfghijklmnop", PLAIN CHECKED_WINDOW, false),
                     VDIFF_ERROR_WRONG_OLD);
    ck_assert_int_eq(vdiff_error_subject(context), VDIFF_SUBJECT_OLD);
    assert_said("bytes 0 to 27");
    assert_said("fresh copy of the patch");
}
END_TEST

START_TEST(a_cut_inside_a_window_is_noticed)
{
    vd_buffer patch = from_hex(valid[2].patch);
    while (--patch.size >= VCD_MAGIC_SIZE) {
        ck_assert_int_eq(apply(OLD, &patch, _i), VDIFF_ERROR_DAMAGED);
        assert_said("cut short");
    }
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(a_flipped_bit_never_changes_a_checked_result)
{
    vd_buffer patch = from_hex(valid[1 + _i].patch);
    for (size_t bit = 0; bit < 8 * patch.size; bit++) {
        patch.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
        if (apply(OLD, &patch, false) == VDIFF_OK)
            ck_assert(result.size == strlen(NEW) && memcmp(result.bytes, NEW, result.size) == 0);
        patch.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    vd_buffer_free(&patch);
}
END_TEST

/* A window that runs one byte, or that copies the start of NEW. */
static void put_window(vd_buffer *patch, uint8_t indicator, size_t size)
{
    const bool copies = indicator == VCD_TARGET;
    const unsigned size_size = vcd_integer_size(size);
    vd_buffer_put_byte(patch, indicator);
    if (copies) {
        vcd_put_integer(patch, size);
        vcd_put_integer(patch, 0);
    }
    vcd_put_integer(patch, 6 + 2 * size_size);
    vcd_put_integer(patch, size);
    const uint8_t fields[] = {0, !copies, (uint8_t)(1 + size_size), copies, (uint8_t)patch->size};
    vd_buffer_put(patch, fields, sizeof fields - copies);
    vd_buffer_put_byte(patch, copies ? vcd_copy_opcode(0, VCD_MODE_SELF) : VCD_RUN_OPCODE);
    vcd_put_integer(patch, size);
    if (copies)
        vd_buffer_put_byte(patch, 0);
}

#define RUN_SIZE (64 * VD_KIB)
#define RUNS 40

static vd_buffer far_reaching_patch(void)
{
    vd_buffer patch = from_hex(PLAIN);
    for (int i = 0; i < RUNS; i++)
        put_window(&patch, 0, RUN_SIZE);
    put_window(&patch, VCD_TARGET, RUNS * RUN_SIZE);
    return patch;
}

static void assert_doubled(const uint8_t *bytes, size_t size)
{
    ck_assert_uint_eq(size, 2 * RUNS * RUN_SIZE);
    ck_assert(bytes[0] != 0 && bytes[0] != bytes[RUN_SIZE]);
    ck_assert(memcmp(bytes, bytes + size / 2, size / 2) == 0);
}

START_TEST(a_patch_in_a_file_has_its_history_kept)
{
    vd_buffer patch = far_reaching_patch();
    assert_ok(apply("", &patch, false));
    assert_doubled(result.bytes, result.size);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(history_that_a_stream_dropped_is_not_made_up)
{
    vd_buffer patch = far_reaching_patch();
    ck_assert_int_eq(apply("", &patch, true), VDIFF_ERROR_UNSUPPORTED);
    assert_said("regular file");
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(history_over_the_memory_limit_is_read_back)
{
    vd_buffer patch = far_reaching_patch();
    void *bytes;
    size_t size;
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_MEMORY, 11 * VD_MIB));
    put_window(&patch, VCD_TARGET, RUN_SIZE);
    assert_ok(vdiff_apply_buffers(context, "", 0, patch.bytes, patch.size, &bytes, &size));
    assert_doubled(bytes, size - RUN_SIZE);
    ck_assert(memcmp(bytes, (uint8_t *)bytes + size - RUN_SIZE, RUN_SIZE) == 0);
    free(bytes);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(the_output_limit_stops_a_file_before_its_first_byte)
{
    vd_buffer patch = far_reaching_patch();
    assert_ok(vdiff_set_option(context, VDIFF_OPTION_MAX_OUTPUT, 2 * RUNS * RUN_SIZE - 1));
    ck_assert_int_eq(apply("", &patch, false), VDIFF_ERROR_LIMIT);
    ck_assert_uint_eq(result.size, 0);
    ck_assert_int_eq(apply("", &patch, true), VDIFF_ERROR_LIMIT);
    vd_buffer_free(&patch);
}
END_TEST

SUITE(vcdiff_reader)
{
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, valid_patches_apply, 0, VD_COUNT(valid));
    tcase_add_loop_test(tests, invalid_patches_are_refused_with_their_cause, 0, VD_COUNT(invalid));
    tcase_add_test(tests, a_failed_checksum_over_copies_blames_old_first);
    tcase_add_loop_test(tests, a_cut_inside_a_window_is_noticed, 0, 2);
    tcase_add_loop_test(tests, a_flipped_bit_never_changes_a_checked_result, 0, 3);
    tcase_add_test(tests, a_patch_in_a_file_has_its_history_kept);
    tcase_add_test(tests, history_that_a_stream_dropped_is_not_made_up);
    tcase_add_test(tests, history_over_the_memory_limit_is_read_back);
    tcase_add_test(tests, the_output_limit_stops_a_file_before_its_first_byte);
}
