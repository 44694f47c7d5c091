#include "format/vcdiff/code_table.h"

/* No opcode has a larger size in it. */
#define LARGEST_SIZE 18

static void fill_pair(vcd_code_table *table, uint8_t opcode, vcd_operation first,
                      vcd_operation second)
{
    if (opcode == VCD_UNPAIRED)
        return;
    table->operations[opcode][0] = first;
    table->operations[opcode][1] = second;
}

static void fill_copy(vcd_code_table *table, vcd_operation copy)
{
    table->operations[vcd_copy_opcode(copy.size, copy.mode)][0] = copy;
    for (uint8_t size = 1; vcd_add_copy_opcode(size, copy.size, copy.mode) != VCD_UNPAIRED;
         size++) {
        const vcd_operation add = {VCD_ADD, size, 0};
        fill_pair(table, vcd_add_copy_opcode(size, copy.size, copy.mode), add, copy);
        fill_pair(table, vcd_copy_add_opcode(copy.size, copy.mode, size), copy, add);
    }
}

void vcd_code_table_fill(vcd_code_table *table)
{
    memset(table, 0, sizeof *table);
    table->operations[VCD_RUN_OPCODE][0].type = VCD_RUN;
    for (uint8_t size = 0; size <= LARGEST_SIZE; size++) {
        if (size == 0 || vcd_table_has_add(size))
            table->operations[vcd_add_opcode(size)][0] = (vcd_operation){VCD_ADD, size, 0};
        for (uint8_t mode = 0; mode < VCD_MODES && (size == 0 || vcd_table_has_copy(size)); mode++)
            fill_copy(table, (vcd_operation){VCD_COPY, size, mode});
    }
}
