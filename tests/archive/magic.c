#include "container/archive/magic.h"
#include "support/suite.h"

/* Each ending completes some of the magic numbers. */
START_TEST(every_search_finds_every_pair_of_first_bytes)
{
    static const uint8_t endings[][12] = {{8, 0},
                                          {3, 4},
                                          {1, 2},
                                          {'z', 'X', 'Z', 0},
                                          /* A dynamic block whose first code is complete. */
                                          {4, 0, 0x12}};
    const vd_cpu *const cpu = vd_cpu_at_most((vd_cpu_kind)_i);
    unsigned found[VD_MAGIC_XZ + 1] = {0};
    unsigned missed = 0;
    for (size_t ending = 0; ending < VD_COUNT(endings); ending++) {
        for (unsigned pair = 0; pair <= UINT16_MAX; pair++) {
            uint8_t bytes[80 + VD_MAGIC_MARGIN] = {0};
            const size_t at = pair % 67;
            bytes[at] = (uint8_t)(pair >> 8);
            bytes[at + 1] = (uint8_t)pair;
            memcpy(bytes + at + 2, endings[ending], sizeof endings[ending]);
            const vd_magic magic = vd_magic_at(bytes + at);
            found[magic]++;
            missed += vd_find_magic(cpu, bytes, at + 1) != at + (magic == VD_MAGIC_NONE);
        }
    }
    ck_assert_uint_eq(missed, 0);
    for (size_t magic = 0; magic < VD_COUNT(found); magic++)
        ck_assert_uint_gt(found[magic], 0);
    ck_assert_uint_ge(found[VD_MAGIC_ZLIB], 32);
}
END_TEST

SUITE(magic)
{
    tcase_add_loop_test(tests, every_search_finds_every_pair_of_first_bytes, VD_CPU_PORTABLE,
                        VD_CPU_AVX2 + 1);
}
