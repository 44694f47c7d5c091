#include "shift/maps.h"
#include "support/samples.h"
#include "support/suite.h"

#define SIZE 6000

/* Three words at address 0x1000 move to 0x1010, and the target 0x2FF8 moves to 0x3028. */
static const struct {
    unsigned class;
    uint32_t before[3];
    uint32_t after[3];
} examples[] = {
    {0, {7, 0x2FF8, 0}, {7, 0x3028, 0}},
    {1, {7, 0x1FF4, 0}, {7, 0x2014, 0}},
    {2, {7, 0xFFFFE00C, 0}, {7, 0xFFFFDFEC, 0}},
    {3, {0xE8909090, 0x1FF0, 0}, {0xE8909090, 0x2010, 0}},
    {3, {0x850F9090, 0x1FF0, 0}, {0x850F9090, 0x2010, 0}},
    {3, {0x3D8D4890, 0x1FF0, 0}, {0x3D8D4890, 0x2010, 0}},
    {3, {0x85909090, 0x1FF0, 0}, {0x85909090, 0x1FF0, 0}},
    {4, {0x002FF8BF, 0, 0}, {0x003028BF, 0, 0}},
    {5, {0x940007FE, 0x140007FD, 0}, {0x94000806, 0x14000805, 0}},
    {6, {0xB0000001, 0xAA1303E0, 0x913FE021}, {0xD0000001, 0xAA1303E0, 0x9100A021}},
    {6, {0xB0000001, 0xF947FC22, 0}, {0xD0000001, 0xF9401422, 0}},
    {6, {0xB0000001, 0xF947FC42, 0}, {0xB0000001, 0xF947FC42, 0}},
};

START_TEST(each_class_follows_its_target)
{
    static const vd_shift_range ranges[] = {{0x2FF8, 0x30}, {0x2FF9, VD_NO_SHIFT}};
    vd_shift_map *const map = map_with_table(ranges, VD_COUNT(ranges));
    vd_shift_rule rule = {
        .end = 0x2000, .class = vd_class_numbered(examples[_i].class), .width = UINT32_MAX};
    memset(rule.contexts, true, sizeof rule.contexts);
    assert_ok(vd_map_add_rule(map, &rule, true));
    uint8_t bytes[0x100C] = {0};
    for (size_t i = 0; i < 3; i++)
        vd_store32(bytes + 0x1000 + 4 * i, examples[_i].before[i]);
    uint8_t predicted[12];
    map_predict(map, VD_CPU_AVX2, &(vd_buffer){.bytes = bytes, .size = sizeof bytes}, 0x1000,
                0x1010, sizeof predicted, predicted);
    for (size_t i = 0; i < 3; i++)
        ck_assert_uint_eq(vd_load32(predicted + 4 * i), examples[_i].after[i]);
    vd_shift_free(map);
}
END_TEST

START_TEST(neither_cuts_nor_the_processor_change_a_prediction)
{
    uint64_t seed = (uint64_t)_i;
    vd_shift_map *const map = map_at_random(seed, SIZE);
    vd_buffer old_version = opcode_soup(seed, SIZE);
    const size_t position = random_below(&seed, 100);
    uint8_t whole[SIZE];
    map_predict(map, VD_CPU_PORTABLE, &old_version, 0, position, SIZE, whole);
    ck_assert_mem_ne(whole, old_version.bytes, SIZE);
    for (unsigned cpu = 0; cpu <= VD_CPU_AVX2; cpu++) {
        uint8_t joined[SIZE];
        for (size_t at = 0, length = 0; at < SIZE; at += length) {
            length = 1 + random_below(&seed, (size_t)1 << random_below(&seed, 12));
            length = vd_min_size(length, SIZE - at);
            map_predict(map, (vd_cpu_kind)cpu, &old_version, at, at + position, length,
                        joined + at);
        }
        ck_assert_mem_eq(joined, whole, SIZE);
    }
    vd_buffer_free(&old_version);
    vd_shift_free(map);
}
END_TEST

START_TEST(a_table_gives_each_range_from_its_first_key_to_its_last)
{
    vd_shift_map *const map = map_at_random((uint64_t)_i, SIZE);
    const vd_shift_table *const table = VD_ITEMS(&map->tables, vd_shift_table);
    for (uint32_t i = 1; i < table->count; i++) {
        ck_assert_uint_eq(vd_table_shift(table, table->ranges[i].start), table->ranges[i].shift);
        ck_assert_uint_eq(vd_table_shift(table, table->ranges[i].start - 1),
                          table->ranges[i - 1].shift);
    }
    ck_assert_uint_eq(vd_table_shift(table, UINT32_MAX), VD_NO_SHIFT);
    vd_shift_free(map);
}
END_TEST

SUITE(predict)
{
    tcase_add_loop_test(tests, each_class_follows_its_target, 0, VD_COUNT(examples));
    tcase_add_loop_test(tests, neither_cuts_nor_the_processor_change_a_prediction, 0, 40);
    tcase_add_loop_test(tests, a_table_gives_each_range_from_its_first_key_to_its_last, 0, 4);
}
