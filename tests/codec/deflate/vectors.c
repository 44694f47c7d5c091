/* The vectors of doc/deflate.md. Patches depend on these results, so they must never change. */
#include "codec/deflate/trips.h"
#include "format/trial.h"
#include "support/suite.h"

#include <zlib.h>

static const struct {
    size_t plain_size;
    const char *corrections;
    size_t packed_size;
    uint32_t crc;
} vectors[] = {
    {0, "28", 2, 0x6AF4413C},
    {140000, "4B 80 02 79 42 73 61 9D", 140020, 0xB8334B0F},
    {140000, "FE 28 00 1E 1C 04 AB 14 97", 33763, 0x54486CF1},
    {140000, "60 DF", 17208, 0x7894F9B1},
    {140000, "80 E7 F6 9E 3F FF 44 D9 58 3D 63 19 19 92", 17962, 0x88412E69},
    {1100, "7E 2D FF AD C4 34 09 99 65 69 EA 61 98 36 1A", 138, 0x40049CAF},
    {1000000, "80 E7 F6 9E 3F FF 44 D9 4C E4 F8", 129815, 0xAC0AEC33},
    {140000, "FE 28 00 1E 1B BB E2 C1 35 5A D9 90 AE", 23839, 0x07B28FE3},
    {140000, "80 05 BF FE FC 44 43", 17247, 0xE2B22BEC},
    {140000, "81 EC 13 FF 0F E2 4F 94 AD B0", 24958, 0x3B5AB76C},
    {140000, "BE 00 18 37", 16606, 0x643911DA},
    {140000, "FD A6 3A 4D D5 24 FA 68 DF 78 C6 C2 6A 37 72 69 56 BB 4E CC 1A 58 18 65", 31200,
     0x6848D67B},
    {140000, "BD E2 97 1D F2 93 5F 97 2A 65 E9 61 B4 22 15 02", 16412, 0xC9F28931},
    {140000, "FF A0 7B 10 FB F3 6C 96 D9 17 4F", 32162, 0x74590CFC},
    {140000, "FA D3 5B D5 21 59 E8 94 BB", 21182, 0xC37D4453},
    {20000,
     "F9 F5 F2 BB F0 FF 4F 65 81 0B 23 76 E1 E5 61 51 1B CB 76 4E 92 3A C0 C1 78 F1 2B C3 27 42 5A "
     "94 33 26 43 AC D5 92 01 D5 0B 02 25 90 E3 25 26 78 CB EC F5 75 6B 62 52 63 3D 06 9D AD 6D 99 "
     "4C C7 DD 2E 3C F2 BB 60 29 D1 19",
     2307, 0x7E3648DB},
    {20000,
     "F9 75 F2 BB F0 FF 4F 65 81 08 96 7A 62 53 53 0A 7C 51 C5 94 C7 BF E4 42 E0 9F 38 36 3F 81 C6 "
     "66 F5 F9 E3 E2 50 1C 71 33",
     2151, 0x1CC8433E},
    {1200,
     "BE 00 1B FD FE A0 56 A5 BE 37 24 B7 30 B6 AC AA 32 33 D0 D6 A7 31 97 DF 69 2F 4E 31 60 43 10 "
     "22 D1 52 FB EF 9E 5D F1 B4 68 B2 6E 64 24 40",
     111, 0xC5FEBCFD},
};

static uint32_t next(uint32_t *state)
{
    *state = *state * 1103515245 + 12345;
    return *state >> 8;
}

static vd_buffer documented_text(size_t size)
{
    vd_buffer text = {0};
    uint32_t state = 1;
    while (text.size < size) {
        const uint32_t r = next(&state);
        if (text.size < 16 || r % 2 == 0) {
            vd_buffer_put_byte(&text, (uint8_t)(97 + (r >> 4) % 8));
            continue;
        }
        const size_t distance = 1 + next(&state) % vd_min_size(text.size, 40000);
        for (uint32_t left = 3 + (r >> 4) % (r % 16 == 1 ? 300 : 6); left > 0; left--)
            vd_buffer_put_byte(&text, text.bytes[text.size - distance]);
    }
    text.size = size;
    return text;
}

START_TEST(the_documented_corrections_give_their_streams)
{
    stream sample = {.plain = documented_text(vectors[_i].plain_size)};
    vd_buffer corrections = trial_hex(vectors[_i].corrections);
    assert_ok(trip_rebuild(&sample, 1, 2, &corrections, &sample.packed));
    ck_assert_uint_eq(sample.packed.size, vectors[_i].packed_size);
    ck_assert_uint_eq(crc32_z(0, sample.packed.bytes, sample.packed.size), vectors[_i].crc);
    vd_buffer_free(&corrections);
    stream_free(&sample);
}
END_TEST

START_TEST(the_documented_stream_puffs_as_shown)
{
    vd_buffer packed = trial_hex("4B 4C 4A 4E 84 21 00");
    vd_buffer expected = trial_hex("03 04 61 62 63 61 85 00 02 00 00");
    vd_buffer puffed = {0};
    ck_assert(trip_puff(&packed, &puffed));
    trial_assert_equal(&puffed, &expected);
    vd_buffer_free(&packed);
    vd_buffer_free(&expected);
    vd_buffer_free(&puffed);
}
END_TEST

SUITE(deflate_vectors)
{
    tcase_add_loop_test(tests, the_documented_corrections_give_their_streams, 0, VD_COUNT(vectors));
    tcase_add_test(tests, the_documented_stream_puffs_as_shown);
}
