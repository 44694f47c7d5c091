#include "base/cpu.h"
#include "support/samples.h"
#include "support/suite.h"

START_TEST(every_path_finds_a_mismatch_at_every_place)
{
    const vd_cpu *const cpu = vd_cpu_at_most((vd_cpu_kind)_i);
    vd_buffer a = sample_noise(1, 300);
    vd_buffer b = sample_noise(1, 300);
    for (size_t at = 0; at < a.size; at++) {
        b.bytes[at] ^= (uint8_t)(1U << at % 8);
        ck_assert_uint_eq(vd_common_prefix(cpu, a.bytes, b.bytes, a.size), at);
        ck_assert_uint_eq(vd_common_prefix(cpu, a.bytes, b.bytes, at / 2), at / 2);
        ck_assert_uint_eq(vd_common_suffix(a.bytes + 300, b.bytes + 300, 300), 299 - at);
        ck_assert_uint_eq(cpu->mismatches(a.bytes, b.bytes), at < 64 ? UINT64_C(1) << at : 0);
        b.bytes[at] = a.bytes[at];
    }
    ck_assert_uint_eq(cpu->mismatches(a.bytes, b.bytes), 0);
    vd_buffer_free(&a);
    vd_buffer_free(&b);
}
END_TEST

START_TEST(every_path_sees_which_differences_repeat)
{
    const vd_cpu *const cpu = vd_cpu_at_most((vd_cpu_kind)_i);
    vd_buffer a = sample_noise(2, 72);
    vd_buffer b = sample_noise(2, 72);
    for (size_t at = 3; at < 48; at += 8)
        b.bytes[at] = (uint8_t)(b.bytes[at] + 200);
    ck_assert_uint_eq(cpu->uneven(a.bytes + 8, b.bytes + 8, 8), UINT64_C(1) << (51 - 8));
    vd_buffer_free(&a);
    vd_buffer_free(&b);
}
END_TEST

SUITE(cpu)
{
    tcase_add_loop_test(tests, every_path_sees_which_differences_repeat, 0, VD_CPU_AVX2 + 1);
    tcase_add_loop_test(tests, every_path_finds_a_mismatch_at_every_place, 0, VD_CPU_AVX2 + 1);
}
