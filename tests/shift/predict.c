#include "shift/maps.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

#define SIZE 6000

/* Three words at address 0x1000 move to 0x1010, and their target moves by `shift`. The instructions
 * from class 10 on are as LLVM's assembler and linker encode them at both places. */
static const struct {
    unsigned class;
    int32_t target;
    uint32_t shift;
    uint32_t before[3];
    uint32_t after[3];
} examples[] = {
    {0, 0x2FF8, 0x30, {7, 0x2FF8, 0}, {7, 0x3028, 0}},
    {1, 0x2FF8, 0x30, {7, 0x1FF4, 0}, {7, 0x2014, 0}},
    {2, 0x2FF8, 0x30, {7, 0xFFFFE00C, 0}, {7, 0xFFFFDFEC, 0}},
    {3, 0x2FF8, 0x30, {0xE8909090, 0x1FF0, 0}, {0xE8909090, 0x2010, 0}},
    {3, 0x2FF8, 0x30, {0x850F9090, 0x1FF0, 0}, {0x850F9090, 0x2010, 0}},
    {3, 0x2FF8, 0x30, {0x3D8D4890, 0x1FF0, 0}, {0x3D8D4890, 0x2010, 0}},
    {3, 0x2FF8, 0x30, {0x85909090, 0x1FF0, 0}, {0x85909090, 0x1FF0, 0}},
    {4, 0x2FF8, 0x30, {0x002FF8BF, 0, 0}, {0x003028BF, 0, 0}},
    {5, 0x2FF8, 0x30, {0x940007FE, 0x140007FD, 0}, {0x94000806, 0x14000805, 0}},
    {6, 0x2FF8, 0x30, {0xB0000001, 0xAA1303E0, 0x913FE021}, {0xD0000001, 0xAA1303E0, 0x9100A021}},
    {6, 0x2FF8, 0x30, {0xB0000001, 0xF947FC22, 0}, {0xD0000001, 0xF9401422, 0}},
    {6, 0x2FF8, 0x30, {0xB0000001, 0xF947FC42, 0}, {0xB0000001, 0xF947FC42, 0}},
    {7, 0x2FF8, 0x30, {7, 0xF82F0000, 0}, {7, 0x28300000, 0}},
    {8, 0x2FF8, 0x30, {7, 0xF41F0000, 0}, {7, 0x14200000, 0}},
    {9, 0x2FF8, 0x30, {7, 0x0CE0FFFF, 0}, {7, 0xECDFFFFF, 0}},
    {10, 0x2FF8, 0x30, {0xFFFAF001, 0, 0}, {0xF80AF002, 0, 0}}, /* BL */
    {10,
     -0xA54320,
     0x654322,
     {0xF5AABF00, 0x0000DE6D, 0},
     {0xF7FEBF00, 0x0000F7F6, 0}},                                                /* BL, far back */
    {10, 0x3FF8, 0xC00030, {0xBFFAF002, 0, 0}, {0x900AF003, 0, 0}},               /* B.W */
    {10, -0x2FF8, 0x64322, {0xA802F47C, 0, 0}, {0xA18BF060, 0, 0}},               /* BNE.W */
    {10, 0x2FF8, 0x30, {0xF001BF00, 0x0000EFFA, 0}, {0xF002BF00, 0x0000E80A, 0}}, /* BLX */
    {11,
     0x2FF8,
     0x30,
     {0xBF004B01, 0xBF00447B, 0x00001FF0},
     {0xBF004B01, 0xBF00447B, 0x00002010}}, /* LDR, ADD */
    {11,
     0x2FF8,
     0x30,
     {0x00001FEA, 0xF85FBF00, 0x44F99008},
     {0x0000200A, 0xF85FBF00, 0x44F99008}}, /* LDR.W back, ADD */
    {12,
     0x2FF8,
     0x12345678,
     {0x79F8F642, 0xF2C0BF00, 0x00000900},
     {0x6970F248, 0xF2C1BF00, 0x00002934}}, /* MOVW, MOVT */
    {13,
     -0xA54320,
     0x1654320,
     {0xEBD6AB36, 0x1AD6AB35, 0},
     {0xEB2FFBFA, 0x1A2FFBF9, 0}},                              /* BL, BNE */
    {13, 0x2FF8, 0x32, {0xFA0007FC, 0, 0}, {0xFB000804, 0, 0}}, /* BLX */
    {14,
     0x2FF8,
     0x30,
     {0xE59F3000, 0xE08F0003, 0x00001FEC},
     {0xE59F3000, 0xE08F0003, 0x0000200C}}, /* LDR, ADD */
    {14,
     0x2FF8,
     0x30,
     {0x00001FE8, 0xE51F300C, 0xE79F0003},
     {0x00002008, 0xE51F300C, 0xE79F0003}}, /* LDR back, LDR */
    {15,
     0x2FF8,
     0x12345678,
     {0xE3029FF8, 0xE320F000, 0xE3409000},
     {0xE3089670, 0xE320F000, 0xE3419234}}, /* MOVW, MOVT */
    {16,
     -0x5A5A6,
     0x8F0F0,
     {0x40EF0001, 0x0000A59A, 0},
     {0x30EF0001, 0x00003393, 0}},                               /* C.NOP, JAL */
    {16, 0x456, 0x1754, {0xC4B51B63, 0, 0}, {0x38B51DE3, 0, 0}}, /* BNE */
    {17, 0xA56, 0xB64, {0xBC913C99, 0, 0}, {0xA365236D, 0, 0}},  /* C.JAL, C.J */
    {18,
     0x2FF8,
     0x12345678,
     {0x00002097, 0xFF8080E7, 0},
     {0x12347097, 0x660080E7, 0}}, /* AUIPC, JALR */
    {18,
     0x2FF8,
     0x830,
     {0x00002797, 0xAC230001, 0x0000FEA7},
     {0x00003797, 0xAC230001, 0x000080A7}}, /* AUIPC, C.NOP, SW */
    {19,
     0x2FF8,
     0x12345678,
     {0x00003537, 0xFF850513, 0},
     {0x12348537, 0x67050513, 0}},                                                 /* LUI, ADDI */
    {20, -0x7F8, 0x930, {0x8081A503, 0x80A1A423, 0}, {0x1381A503, 0x12A1AC23, 0}}, /* LW, SW */
    {21,
     -0x2FF8,
     0x123456,
     {0xFFFFE5C0, 0x20C004E0, 0x01E0FFFF},
     {0x0800E5C0, 0x20C027FA, 0x24FA0800}}, /* BRASL, LARL */
    /* A literal that nothing adds to pc, and halves of pairs for different registers. */
    {11, 0x2FF8, 0x30, {0xBF004B01, 0xBF00447A, 0x1FF0}, {0xBF004B01, 0xBF00447A, 0x1FF0}},
    {15, 0x2FF8, 0x30, {0xE3029FF8, 0xE3408000, 0}, {0xE3029FF8, 0xE3408000, 0}},
    {19, 0x2FF8, 0x30, {0x00003537, 0xFF858513, 0}, {0x00003537, 0xFF858513, 0}},
};

START_TEST(each_class_follows_its_target)
{
    const uint32_t target = (uint32_t)examples[_i].target;
    const vd_shift_range ranges[] = {{target, examples[_i].shift}, {target + 1, VD_NO_SHIFT}};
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

static void check_cuts(const vd_shift_map *map, const vd_buffer *old_version, uint64_t seed)
{
    const size_t size = old_version->size;
    const size_t position = random_below(&seed, 100);
    uint8_t *const whole = malloc(2 * size);
    ck_assert_ptr_nonnull(whole);
    uint8_t *const joined = whole + size;
    map_predict(map, VD_CPU_PORTABLE, old_version, 0, position, size, whole);
    ck_assert_mem_ne(whole, old_version->bytes, size);
    for (unsigned cpu = 0; cpu <= VD_CPU_AVX2; cpu++) {
        for (size_t at = 0, length = 0; at < size; at += length) {
            length = 1 + random_below(&seed, (size_t)1 << random_below(&seed, 14));
            length = vd_min_size(length, size - at);
            map_predict(map, (vd_cpu_kind)cpu, old_version, at, at + position, length, joined + at);
        }
        ck_assert_mem_eq(joined, whole, size);
    }
    free(whole);
}

START_TEST(neither_cuts_nor_the_processor_change_a_prediction)
{
    const uint64_t seed = (uint64_t)_i;
    vd_shift_map *const map = map_at_random(seed, SIZE, _i % 2 ? CLASSES : VD_FIRST_WIDE_CLASS);
    vd_buffer old_version = opcode_soup(seed, SIZE);
    check_cuts(map, &old_version, seed);
    vd_buffer_free(&old_version);
    vd_shift_free(map);
}
END_TEST

START_TEST(each_class_alone_is_steady_among_its_own_instructions)
{
    vd_shift_map *const map = map_moving_all((unsigned)_i % CLASSES);
    vd_buffer old_version = instruction_soup((uint64_t)_i, 40000);
    check_cuts(map, &old_version, (uint64_t)_i);
    vd_buffer_free(&old_version);
    vd_shift_free(map);
}
END_TEST

START_TEST(no_two_classes_have_one_number)
{
    for (const vd_arch *const *arch = vd_archs; *arch != NULL; arch++) {
        for (size_t i = 0; i < 2 * VD_MAX_ARCH_CLASSES; i++) {
            const vd_class *class = (i % 2 ? (*arch)->code : (*arch)->values)[i / 2];
            for (; class != NULL; class = class->next_reading) {
                ck_assert_uint_lt(class->number, CLASSES);
                ck_assert_ptr_eq(vd_class_numbered(class->number), class);
            }
        }
    }
    ck_assert_uint_le(CLASSES, VD_MAX_CLASSES);
}
END_TEST

START_TEST(a_table_gives_each_range_from_its_first_key_to_its_last)
{
    vd_shift_map *const map = map_at_random((uint64_t)_i, SIZE, 1);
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
    tcase_add_loop_test(tests, each_class_alone_is_steady_among_its_own_instructions, 0,
                        2 * CLASSES);
    tcase_add_test(tests, no_two_classes_have_one_number);
    tcase_add_loop_test(tests, a_table_gives_each_range_from_its_first_key_to_its_last, 0, 4);
}
