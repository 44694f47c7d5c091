/* The default code table: each opcode stands for one instruction or a pair. */
#ifndef VD_FORMAT_VCDIFF_CODE_TABLE_H
#define VD_FORMAT_VCDIFF_CODE_TABLE_H

#include "format/vcdiff/addresses.h"

#define VCD_OPCODES 256

enum {
    VCD_NOOP,
    VCD_ADD,
    VCD_RUN,
    VCD_COPY
};

typedef struct vcd_operation {
    uint8_t type;
    uint8_t size; /* 0 if it follows the opcode */
    uint8_t mode;
} vcd_operation;

typedef struct vcd_code_table {
    vcd_operation operations[VCD_OPCODES][2];
} vcd_code_table;

void vcd_code_table_fill(vcd_code_table *table);

/* The opcodes of single instructions. The size follows the opcode unless the table has it. */

#define VCD_RUN_OPCODE 0

static inline bool vcd_table_has_add(uint64_t size)
{
    return size >= 1 && size <= 17;
}

static inline uint8_t vcd_add_opcode(uint64_t size)
{
    return (uint8_t)(1 + (vcd_table_has_add(size) ? size : 0));
}

static inline bool vcd_table_has_copy(uint64_t size)
{
    return size >= 4 && size <= 18;
}

static inline uint8_t vcd_copy_opcode(uint64_t size, unsigned mode)
{
    return (uint8_t)(19 + 16 * mode + (vcd_table_has_copy(size) ? size - 3 : 0));
}

/* The opcodes of pairs, or VCD_UNPAIRED. */

#define VCD_UNPAIRED 0

static inline uint8_t vcd_add_copy_opcode(uint64_t added, uint64_t copied, unsigned mode)
{
    if (added < 1 || added > 4 || copied < 4 || copied > (mode < VCD_MODE_SAME ? 6 : 4))
        return VCD_UNPAIRED;
    return (uint8_t)(mode < VCD_MODE_SAME ? 163 + 12 * mode + 3 * (added - 1) + (copied - 4)
                                          : 235 + 4 * (mode - VCD_MODE_SAME) + (added - 1));
}

static inline uint8_t vcd_copy_add_opcode(uint64_t copied, unsigned mode, uint64_t added)
{
    return copied == 4 && added == 1 ? (uint8_t)(247 + mode) : VCD_UNPAIRED;
}

#endif
