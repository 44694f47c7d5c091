/* One instruction set, or one byte order of plain data. To add one, describe it in a new file of
 * this folder, list it in table.c, and specify its classes in doc/shift-map.md. */
#ifndef VD_SHIFT_ARCH_ARCH_H
#define VD_SHIFT_ARCH_ARCH_H

#include "shift/class.h"

#define VD_MAX_ARCHS 12
#define VD_MAX_ARCH_CLASSES 8
/* What a change earns when it is just what a moved target does to an instruction. */
#define VD_INSTRUCTION_POINTS 24

/* A guess that a reference starts at these bytes, because they start to differ `into` bytes on.
 * Both can be read for 32 bytes each way. */
typedef struct vd_change {
    const uint8_t *old_bytes;
    const uint8_t *new_bytes;
    unsigned into;
    unsigned phase; /* the address in OLD, modulo the alignment */
} vd_change;

/* A patcher uses only the classes. The rest guides the fitter. */
typedef struct vd_arch {
    /* Relative references that an opcode announces. Their rules share the common table. */
    const vd_class *code[VD_MAX_ARCH_CLASSES];
    /* References whose rules the fitter must search for, in this order. */
    const vd_class *values[VD_MAX_ARCH_CLASSES];
    /* If set, the plain data that lies among the code. */
    const struct vd_arch *data;

    unsigned alignment; /* 1, 2 or 4 */
    /* How much a change speaks for this instruction set, or against it. */
    int32_t (*weigh)(const vd_change *change);
    /* A change that earns points here earns none elsewhere, and counts even among text. */
    bool decisive;
} vd_arch;

/* All of them, and then NULL. The earlier wins a tie. */
extern const vd_arch *const vd_archs[];

/* NULL if this release has no such class. */
const vd_class *vd_class_numbered(uint64_t number);

#endif
