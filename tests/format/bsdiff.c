#include "format/bsdiff/bsdiff.h"
#include "format/trial.h"
#include "support/samples.h"
#include "support/suite.h"

#include <bzlib.h>
#include <zlib.h>

/* A patch's contents, as they are before bzip2. */
typedef struct recipe {
    int64_t new_size;
    size_t count;
    int64_t triples[3][3];
    const char *differences; /* in hex */
    const char *inserts;
} recipe;

static const char old_text[] = "abcdefghijklmnop";
static const recipe example = {
    13, 3, {{4, 2, 4}, {4, 0, -12}, {2, 1, 0}}, "00 00 00 00 00 01 00 FF 00 00", "XY!"};

static void put_number(vd_buffer *out, int64_t number)
{
    uint8_t bytes[8];
    vd_store64(bytes, number < 0 ? (0 - (uint64_t)number) | VD_BSDIFF_SIGN : (uint64_t)number);
    vd_buffer_put(out, bytes, sizeof bytes);
}

/* A dialect is twice one of these, plus 1 for BSDIFF43. */
enum {
    BZIP2,
    GZIP,
    STORED_GZIP,
    STORED_ZLIB,
    PLAIN,
    CODINGS
};

static void put_deflated(vd_buffer *out, const vd_buffer *raw, unsigned room, int coding)
{
    z_stream stream = {.next_in = raw->bytes,
                       .avail_in = (unsigned)raw->size,
                       .next_out = out->bytes + out->size,
                       .avail_out = room};
    ck_assert_int_eq(deflateInit2(&stream, coding == GZIP ? 6 : 0, Z_DEFLATED,
                                  coding == STORED_ZLIB ? 15 : 31, 8, Z_DEFAULT_STRATEGY),
                     Z_OK);
    ck_assert_int_eq(deflate(&stream, Z_FINISH), Z_STREAM_END);
    out->size += stream.total_out;
    deflateEnd(&stream);
}

/* Frees `raw`, and returns its compressed size. */
static size_t put_stream(vd_buffer *out, vd_buffer *raw, int coding)
{
    const size_t start = out->size;
    unsigned room = (unsigned)raw->size + 2000;
    ck_assert(vd_buffer_reserve(out, room) && vd_buffer_reserve(raw, 1));
    if (coding == BZIP2) {
        ck_assert_int_eq(BZ2_bzBuffToBuffCompress((char *)out->bytes + out->size, &room,
                                                  (char *)raw->bytes, (unsigned)raw->size, 1, 0, 0),
                         BZ_OK);
        out->size += room;
    } else if (coding == PLAIN) {
        vd_buffer_put(out, raw->bytes, raw->size);
    } else {
        put_deflated(out, raw, room, coding);
    }
    vd_buffer_free(raw);
    return out->size - start;
}

/* `seeks` triples of zeros come first. */
static vd_buffer bsdiff40(const recipe *contents, size_t seeks, int coding)
{
    vd_buffer patch = trial_text("BSDIFF40................");
    vd_buffer streams[] = {{0}, trial_hex(contents->differences), trial_text(contents->inserts)};
    put_number(&patch, contents->new_size);
    for (size_t i = 0; i < 3 * (seeks + contents->count); i++)
        put_number(&streams[0], i < 3 * seeks ? 0 : contents->triples[i / 3 - seeks][i % 3]);
    for (size_t i = 0; i < 3; i++) {
        const size_t size = put_stream(&patch, &streams[i], coding);
        if (i < 2)
            vd_store64(patch.bytes + 8 + 8 * i, size);
    }
    return patch;
}

static void move_bytes(vd_buffer *to, vd_buffer *from, int64_t count)
{
    const size_t size = count < 0 ? 0 : vd_min_size((uint64_t)count, from->size);
    if (size == 0)
        return;
    vd_buffer_put(to, from->bytes, size);
    from->size -= size;
    memmove(from->bytes, from->bytes + size, from->size);
}

static vd_buffer bsdiff43(const recipe *contents, int coding)
{
    vd_buffer patch = trial_text("ENDSLEY/BSDIFF43");
    vd_buffer parts[] = {trial_hex(contents->differences), trial_text(contents->inserts)};
    vd_buffer records = {0};
    put_number(&patch, contents->new_size);
    for (size_t i = 0; i < contents->count; i++) {
        for (size_t field = 0; field < 3; field++)
            put_number(&records, contents->triples[i][field]);
        for (size_t part = 0; part < 2; part++)
            move_bytes(&records, &parts[part], contents->triples[i][part]);
    }
    for (size_t part = 0; part < 2; part++) {
        move_bytes(&records, &parts[part], INT64_MAX);
        vd_buffer_free(&parts[part]);
    }
    put_stream(&patch, &records, coding);
    return patch;
}

static vd_buffer in_dialect(int dialect, const recipe *contents)
{
    return dialect % 2 == 0 ? bsdiff40(contents, 0, dialect / 2) : bsdiff43(contents, dialect / 2);
}

/* Frees the patch. */
static vdiff_status apply(vd_buffer patch, const char *expected)
{
    vd_buffer old_version = trial_text(old_text);
    vd_buffer new_version = trial_text(expected);
    const vdiff_status status = trial_apply(&old_version, &patch, &new_version);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    vd_buffer_free(&patch);
    return status;
}

START_TEST(the_example_applies_and_lists)
{
    vd_buffer patch = in_dialect(_i, &example);
    trial_assert_listing(&patch, "mend 0 4, insert 0 2, mend 8 4, mend 0 2, insert 0 1, ");
    assert_ok(apply(patch, "abcdXYikkkab!"));
}
END_TEST

START_TEST(bytes_outside_old_count_as_zeros)
{
    const recipe outside = {8, 3, {{0, 0, -2}, {4, 0, 12}, {4, 0, 0}}, "41 42 0 0 0 0 43 44", ""};
    const recipe far_out = {2, 3, {{0, 0, -INT64_MAX}, {1, 0, 0}, {1, 0, 0}}, "41 42", ""};
    assert_ok(apply(in_dialect(_i, &outside), "ABabopCD"));
    assert_ok(apply(in_dialect(_i, &far_out), "AB"));
}
END_TEST

START_TEST(an_empty_new_needs_no_triples)
{
    assert_ok(apply(in_dialect(_i, &(recipe){0, 0, {{0}}, "", ""}), ""));
}
END_TEST

static const recipe bad_recipes[] = {
    {-1, 0, {{0}}, "", ""},
    {2, 2, {{-1, 0, 0}, {0, 3, 0}}, "", "abc"},
    {2, 2, {{0, -1, 0}, {0, 3, 0}}, "", "abc"},
    {2, 1, {{3, 0, 0}}, "0 0 0", ""},
    {2, 1, {{1, 2, 0}}, "0", "ab"},
    {2, 1, {{INT64_MAX, INT64_MAX, 0}}, "0", "ab"},
    {2, 1, {{(INT64_C(1) << 32) + 2, 0, 0}}, "0 0", ""},
    {2, 2, {{1, 0, INT64_MAX}, {1, 0, 0}}, "0 0", ""},
    {2, 2, {{0, 0, INT64_MAX}, {2, 0, 0}}, "0 0", ""},
    {2, 3, {{0, 0, -INT64_MAX}, {0, 0, -2}, {2, 0, 0}}, "0 0", ""},
    {INT64_MAX, 1, {{INT64_MAX, 0, 0}}, "0 0", ""},
    /* Each stream too short. */
    {3, 1, {{1, 1, 0}}, "0", "a"},
    {3, 1, {{2, 1, 0}}, "0", "a"},
    {3, 1, {{1, 2, 0}}, "0", "a"},
};

static const recipe untidy_recipes[] = {
    {2, 2, {{1, 1, 0}, {0, 0, -5}}, "0", "!"},
    {2, 3, {{1, 1, 0}, {-1, 9, 0}, {0, 0, 0}}, "0", "!"},
    {2, 1, {{1, 1, INT64_MAX}}, "0", "!"},
    {2, 1, {{1, 1, 0}}, "0 0", "!"},
    {2, 1, {{1, 1, 0}}, "0", "!?"},
    {0, 1, {{0, 0, 0}}, "", ""},
};

START_TEST(what_bspatch_never_reads_is_no_damage)
{
    for (size_t i = 0; i < VD_COUNT(untidy_recipes); i++) {
        const char *const expected = untidy_recipes[i].new_size > 0 ? "a!" : "";
        vd_buffer padded = in_dialect(_i, &untidy_recipes[i]);
        vd_buffer_put(&padded, "\xFF\xFF", 2);
        assert_ok(apply(padded, expected));
        assert_ok(apply(in_dialect(_i, &untidy_recipes[i]), expected));
    }
}
END_TEST

/* A BSDIFF43 patch whose one triple inserts `used` zeros, of `size`. */
static vd_buffer zeros_inserted(size_t used, size_t size, int coding)
{
    vd_buffer patch = trial_text("ENDSLEY/BSDIFF43");
    vd_buffer records = {0};
    put_number(&patch, (int64_t)used);
    put_number(&records, 0);
    put_number(&records, (int64_t)used);
    put_number(&records, 0);
    ck_assert(vd_buffer_reserve(&records, size));
    memset(records.bytes + records.size, 0, size);
    records.size += size;
    put_stream(&patch, &records, coding);
    return patch;
}

static vdiff_status inspect(vd_buffer patch, const char *named)
{
    vdiff_context *const context = vdiff_context_new();
    vdiff_input *const input = vdiff_input_from_buffer(patch.bytes, patch.size);
    const vdiff_status status = vdiff_inspect(context, input, NULL, NULL);
    ck_assert_ptr_nonnull(strstr(vdiff_error_message(context), named));
    vdiff_input_free(input);
    vdiff_context_free(context);
    vd_buffer_free(&patch);
    return status;
}

START_TEST(the_checksum_after_spare_bytes_is_checked)
{
    assert_ok(inspect(zeros_inserted(70000, 200000, _i), ""));
    vd_buffer patch = zeros_inserted(70000, 200000, _i);
    patch.bytes[patch.size - 2] ^= 1;
    ck_assert_int_eq(inspect(patch, "corrupt"), VDIFF_ERROR_DAMAGED);
}
END_TEST

START_TEST(spare_bytes_are_bounded)
{
    ck_assert_int_eq(inspect(zeros_inserted(1, 65 * VD_MIB, GZIP), "too far"), VDIFF_ERROR_LIMIT);
}
END_TEST

START_TEST(streams_may_be_in_pieces)
{
    vd_buffer patch = zeros_inserted(10, 4, _i);
    vd_buffer rest = trial_text("pieces");
    put_stream(&patch, &rest, _i);
    assert_ok(inspect(patch, ""));
}
END_TEST

START_TEST(an_unused_stream_may_be_absent)
{
    vd_buffer patch = bsdiff40(&(recipe){2, 1, {{2, 0, 0}}, "0 1", ""}, 0, BZIP2);
    patch.size = VD_BSDIFF40_HEADER_SIZE +
                 (size_t)(vd_load64(patch.bytes + 8) + vd_load64(patch.bytes + 16));
    assert_ok(apply(patch, "ac"));
}
END_TEST

START_TEST(a_length_that_spells_a_magic_is_a_length)
{
    static const char *const magics[] = {"\x1F\x8B\x08", "BZ\x01", "\x78\x9C\x01"};
    const size_t size = vd_load32((const uint8_t *)magics[_i]);
    vd_buffer patch = zeros_inserted(size, size, PLAIN);
    vd_store64(patch.bytes + 24, size);
    vd_store64(patch.bytes + 32, 0);
    assert_ok(inspect(patch, ""));
}
END_TEST

START_TEST(other_compressions_are_named)
{
    static const char *const bodies[][2] = {
        {"\xFD\x37zXZ", "xz"}, {"\x28\xB5\x2F\xFD", "zstd"}, {"\x1B\x99\x01\xF8", "unknown"}};
    vd_buffer patch = bsdiff43(&example, GZIP);
    memcpy(patch.bytes + 24, bodies[_i][0], strlen(bodies[_i][0]));
    ck_assert_int_eq(inspect(patch, bodies[_i][1]), VDIFF_ERROR_UNSUPPORTED);
}
END_TEST

START_TEST(bad_contents_are_damage)
{
    ck_assert_int_eq(apply(in_dialect(_i % 2, &bad_recipes[_i / 2]), ""), VDIFF_ERROR_DAMAGED);
    ck_assert_int_eq(apply(in_dialect(_i % 2 + 2 * GZIP, &bad_recipes[_i / 2]), ""),
                     VDIFF_ERROR_DAMAGED);
}
END_TEST

START_TEST(triples_that_only_seek_are_bounded)
{
    assert_ok(apply(bsdiff40(&example, 1000, BZIP2), "abcdXYikkkab!"));
    ck_assert_int_eq(apply(bsdiff40(&example, 70000, BZIP2), ""), VDIFF_ERROR_DAMAGED);
}
END_TEST

START_TEST(a_big_endian_size_is_understood)
{
    vd_buffer patch = bsdiff43(&example, BZIP2);
    vd_store64(patch.bytes + 16, UINT64_C(13) << 56);
    assert_ok(apply(patch, "abcdXYikkkab!"));
}
END_TEST

START_TEST(damage_never_gives_a_wrong_result)
{
    vd_buffer old_version = trial_text(old_text);
    vd_buffer new_version = trial_text("abcdXYikkkab!");
    vd_buffer patch = in_dialect(_i, &example);
    /* bzip2 has padding and Huffman tables that it does not use. */
    ck_assert_uint_lt(trial_damage(&old_version, &patch, &new_version), 2 * patch.size);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    vd_buffer_free(&patch);
}
END_TEST

START_TEST(written_patches_apply_and_are_small)
{
    vd_buffer old_version = sample_noise((uint64_t)_i, 50000);
    vd_buffer new_version = sample_edit((uint64_t)_i, &old_version, 20);
    const trial_options options = {VDIFF_FORMAT_BSDIFF, 1 + (unsigned)_i % 9,
                                   _i < 9 ? VDIFF_MATCHER_AUTO : VDIFF_MATCHER_CHAIN,
                                   (vdiff_parse)(_i % 4)};
    vd_buffer patch = trial_diff(options, &old_version, &new_version);
    ck_assert_uint_lt(patch.size, 2500);
    vd_buffer_free(&old_version);
    vd_buffer_free(&new_version);
    vd_buffer_free(&patch);
}
END_TEST

SUITE(bsdiff)
{
    tcase_add_loop_test(tests, written_patches_apply_and_are_small, 0, 13);
    tcase_add_loop_test(tests, the_example_applies_and_lists, 0, 2 * CODINGS);
    tcase_add_loop_test(tests, bytes_outside_old_count_as_zeros, 0, 2);
    tcase_add_loop_test(tests, an_empty_new_needs_no_triples, 0, 2 * CODINGS);
    tcase_add_loop_test(tests, bad_contents_are_damage, 0, 2 * (int)VD_COUNT(bad_recipes));
    tcase_add_loop_test(tests, what_bspatch_never_reads_is_no_damage, 0, 2 * CODINGS);
    tcase_add_loop_test(tests, the_checksum_after_spare_bytes_is_checked, BZIP2, PLAIN);
    tcase_add_test(tests, spare_bytes_are_bounded);
    tcase_add_loop_test(tests, streams_may_be_in_pieces, BZIP2, PLAIN);
    tcase_add_test(tests, an_unused_stream_may_be_absent);
    tcase_add_loop_test(tests, a_length_that_spells_a_magic_is_a_length, 0, 3);
    tcase_add_loop_test(tests, other_compressions_are_named, 0, 3);
    tcase_add_test(tests, triples_that_only_seek_are_bounded);
    tcase_add_test(tests, a_big_endian_size_is_understood);
    tcase_add_loop_test(tests, damage_never_gives_a_wrong_result, 0, 2);
}
