#include "format/vcdiff/code_table.h"
#include "support/suite.h"

#include <zlib.h>

START_TEST(the_table_is_the_one_in_the_rfc)
{
    vcd_code_table table;
    uint8_t serialised[6][VCD_OPCODES];
    vcd_code_table_fill(&table);
    for (size_t opcode = 0; opcode < VCD_OPCODES; opcode++) {
        for (size_t i = 0; i < 2; i++) {
            serialised[i][opcode] = table.operations[opcode][i].type;
            serialised[2 + i][opcode] = table.operations[opcode][i].size;
            serialised[4 + i][opcode] = table.operations[opcode][i].mode;
        }
    }
    ck_assert_uint_eq(crc32(0, (const Bytef *)serialised, sizeof serialised), 0x8BF2DEA1);
}
END_TEST

START_TEST(integers_have_their_highest_bits_first)
{
    vd_buffer stored = {0};
    vcd_put_integer(&stored, 123456789);
    ck_assert_uint_eq(stored.size, 4);
    ck_assert_mem_eq(stored.bytes, "\xBA\xEF\x9A\x15", 4);
    for (unsigned width = 0; width <= 64; width++) {
        const uint64_t value = width < 64 ? (UINT64_C(1) << width) - 1 : UINT64_MAX;
        stored.size = 0;
        vcd_put_integer(&stored, value);
        ck_assert_uint_eq(stored.size, width == 0 ? 1 : (width + 6) / 7);
        vd_cursor cursor = vd_cursor_over(stored.bytes, stored.size);
        ck_assert(vcd_read_integer(&cursor) == (width < 64 ? value : 0));
        ck_assert(vd_cursor_spent(&cursor) == (width < 64));
    }
    vd_buffer_free(&stored);
}
END_TEST

SUITE(vcdiff_code_table)
{
    tcase_add_test(tests, the_table_is_the_one_in_the_rfc);
    tcase_add_test(tests, integers_have_their_highest_bits_first);
}
