#include "codec/djw.h"
#include "support/suite.h"

static const struct {
    const char *stored;
    size_t stored_size;
    const char *text;
} vectors[] = {
    {"\x08\x24\x06\x01\x00\x00\x05\x00\x0D\x36\xE0\xBF\xDB\xA5\x2D\x05\x99\x57\x99\x93\x79\x95\x39"
     "\x99\x57\x99\x93\x79\x95\x39",
     30, "abracadabra abracadabra abracadabra abracadabra "},
    /* Two tables. */
    {"\x04\x41\xC4\x0C\x00\x00\x00\xC0\xC0\x08\xF8\x51\x50\x21\x54\xE2\x82\x30\x0C\x21", 20,
     "aaabaaacaaccbccccaccab"},
};

static vdiff_status decode(int vector, size_t stored_size, uint8_t *bytes, size_t size)
{
    return vd_djw_decode((const uint8_t *)vectors[vector].stored, stored_size, bytes, size);
}

START_TEST(known_sections_decode)
{
    uint8_t bytes[64] = {0};
    assert_ok(decode(_i, vectors[_i].stored_size, bytes, strlen(vectors[_i].text)));
    ck_assert_str_eq((const char *)bytes, vectors[_i].text);
}
END_TEST

START_TEST(the_stored_bytes_must_be_used_up_exactly)
{
    uint8_t bytes[64];
    for (size_t size = 0; size <= vectors[_i].stored_size + 1; size++)
        ck_assert_int_eq(decode(_i, size, bytes, strlen(vectors[_i].text)),
                         size == vectors[_i].stored_size ? VDIFF_OK : VDIFF_ERROR_DAMAGED);
}
END_TEST

START_TEST(an_impossible_size_is_refused_before_any_output)
{
    ck_assert_int_eq(decode(0, vectors[0].stored_size, NULL, SIZE_MAX / 2), VDIFF_ERROR_DAMAGED);
}
END_TEST

START_TEST(codes_that_do_not_fit_their_lengths_are_refused)
{
    /* One table, and seven symbols of the length code that all claim one bit. */
    const uint8_t stored[] = {0x00, 0x44, 0x44, 0x44, 0x04, 0x00};
    uint8_t byte;
    ck_assert_int_eq(vd_djw_decode(stored, sizeof stored, &byte, 1), VDIFF_ERROR_DAMAGED);
}
END_TEST

SUITE(djw)
{
    tcase_add_loop_test(tests, known_sections_decode, 0, VD_COUNT(vectors));
    tcase_add_loop_test(tests, the_stored_bytes_must_be_used_up_exactly, 0, VD_COUNT(vectors));
    tcase_add_test(tests, an_impossible_size_is_refused_before_any_output);
    tcase_add_test(tests, codes_that_do_not_fit_their_lengths_are_refused);
}
