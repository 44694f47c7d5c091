/* The machine code and tables of made-up programs. They are encoded here from the manuals' layouts,
 * apart from the library's own code for them. */
#ifndef TESTS_SHIFT_RECORDS_H
#define TESTS_SHIFT_RECORDS_H

#include "base/bytes.h"

#define RECORD_SIZE 16

typedef enum program_kind {
    PROGRAM_X86_64,   /* calls, and operands relative to the instruction */
    PROGRAM_X86_32,   /* calls, and absolute operands */
    PROGRAM_AARCH64,  /* BL, and ADRP with ADD or LDR */
    PROGRAM_POINTERS, /* 64-bit pointers among plain numbers */
    PROGRAM_FORWARD,  /* records with an offset from themselves */
    PROGRAM_BACKWARD, /* records with the way back to something */
    /* Release 1.0 cannot predict those from here on. */
    PROGRAM_THUMB,          /* BL or BLX, and a literal that is added to pc */
    PROGRAM_THUMB_FIRMWARE, /* BL, and MOVW with MOVT or an absolute literal */
    PROGRAM_ARM,            /* BL, and a literal that is added to pc or MOVW with MOVT */
    PROGRAM_RISCV,          /* JAL, and AUIPC pairs, among compressed instructions */
    PROGRAM_RISCV_FIRMWARE, /* JAL, and LUI pairs */
    PROGRAM_S390,           /* BRASL and LARL */
    PROGRAM_BIG_POINTERS,   /* big-endian 64-bit pointers */
    PROGRAM_KINDS
} program_kind;

/* Fills in a record at `at` that refers to `target`; both count from the program's start, and are
 * multiples of the record's size. `choice` picks among the kind's forms. */
void record_write(program_kind kind, uint8_t bytes[RECORD_SIZE], uint32_t at, uint32_t target,
                  uint32_t choice);

#endif
