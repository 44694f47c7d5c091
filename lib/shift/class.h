/* A reference is a place in OLD that may point at something: a call, a pointer, an offset. Its
 * class says how to find it, read it and write it back. Each is told from the bytes around it
 * alone, with no disassembly, so a scan can start anywhere. A reference has a value and a context,
 * and a rule takes those of its class whose value and context it lists. */
#ifndef VD_SHIFT_CLASS_H
#define VD_SHIFT_CLASS_H

#include "shift/map.h"

/* Class numbers are below this. Release 1.0 knows those below VD_FIRST_WIDE_CLASS. */
#define VD_MAX_CLASSES 32
#define VD_FIRST_WIDE_CLASS 7
/* The most places that one scan looks at. */
#define VD_SCAN_BATCH 4096
/* How many bytes after the first instruction of a pair the second can start. */
#define VD_PAIR_REACH 56
#define VD_PAGE UINT32_C(4096)

typedef struct vd_reference {
    uint32_t value;
    uint16_t at; /* from the start of the scan */
    uint8_t context;
    uint8_t partner; /* how many bytes on the second instruction of a pair is; or 0 */
} vd_reference;

/* The `count` places from `bytes` on, which is OLD at `address`, with its margins. */
typedef struct vd_scan {
    const vd_shift_rule *rule;
    const vd_cpu *cpu;
    const uint8_t *bytes;
    uint32_t address;
    size_t count;
} vd_scan;

/* A reference of OLD, at its place in NEW. */
typedef struct vd_moved {
    vd_reference reference;
    const uint8_t *old_bytes;
    uint32_t pc; /* its position less the rule's new_phase, so words and pages start at 0 */
} vd_moved;

/* The bytes of a reference and of its partner, as little-endian words. */
typedef struct vd_encoding {
    uint32_t own;
    uint32_t partner;
} vd_encoding;

/* What a value is. */
typedef enum vd_direction {
    VD_BACKWARD = -1, /* the way from the target to the reference */
    VD_ABSOLUTE = 0,  /* the target's address */
    VD_FORWARD = 1    /* the way from the reference to the target */
} vd_direction;

struct vd_class {
    /* The format freezes these. */
    unsigned number;
    vd_direction direction;
    int origin;            /* a forward value counts from this many bytes after the reference */
    unsigned alignment;    /* 1, 2 or 4 */
    bool paired;           /* a reference may have a partner */
    bool halfword;         /* a reference is two bytes, not four */
    unsigned extra_margin; /* how far find() reads beyond VD_SHIFT_MARGIN */
    /* Lists the references that the scan's rule takes, in order, and returns their number. */
    size_t (*find)(const vd_scan *scan, vd_reference found[VD_SCAN_BATCH]);
    vd_encoding (*encode)(const vd_moved *moved, uint32_t value);

    /* The rest only guides the fitter. */

    /* The inverse of encode(): the value that would give `new_bytes`. */
    uint32_t (*decode)(const vd_moved *moved, const uint8_t *new_bytes);
    /* Another class with the same references and values, which may explain them better. */
    const vd_class *next_reading;
    /* Any aligned four bytes are a reference. */
    bool bare;
    /* In some contexts, most references are other bytes that look like one by chance. */
    bool noisy;
    /* Most targets are in the same function, and would only crowd the draft of the common table. */
    bool local;
    /* Values depend on where pages start. They are exact in context 0 only. */
    bool paged;
    /* If set, tells the contexts whose values are absolute in some programs. */
    bool (*may_be_absolute)(unsigned context);
};

static inline bool vd_rule_lists(const vd_shift_rule *rule, unsigned context, uint32_t value)
{
    return (unsigned)rule->contexts[context] & (value - rule->low <= rule->width);
}

/* What a value at `address` points at. */
static inline uint32_t vd_target(const vd_class *class, uint32_t address, uint32_t value)
{
    if (class->direction == VD_ABSOLUTE)
        return value;
    return class->direction == VD_BACKWARD ? address - value
                                           : address + (uint32_t) class->origin + value;
}

#endif
