/* Parses a small record with a few edits in one walk, with no aligner, finder or price model:
 * setting those up takes longer than all of this.
 *
 * It follows one diagonal as far as that matches, and corrects scattered wrong bytes. At
 * any other edit it looks every position up in a hash table of OLD, until the diagonal matches
 * again or another one does at length. The gap between is covered with the cheapest mix of literals
 * and of the matches that were met, at fixed prices.
 *
 * For example, NEW is OLD with a digit changed at 100 and "return value;" inserted at 500. Offset 0
 * goes through the digit, as a mend, and stops at 500. The lookups find "return " somewhere in OLD,
 * and at 513 all the rest on offset -13. So: mend 500, copy 7, insert 6, copy the rest. */
#ifndef VD_PARSE_RECORD_H
#define VD_PARSE_RECORD_H

#include "base/cpu.h"
#include "delta/instruction.h"
#include "format/prices.h"

/* Of either version. Places in a record fit in 16 bits. */
#define VD_LARGEST_RECORD (64 * VD_KIB - 1)

typedef struct vd_record_effort {
    uint8_t stride; /* OLD is indexed at every so many bytes */
    uint8_t depth;  /* how many places with the same key are tried */
    uint16_t literal_price;
    uint16_t copy_price;
} vd_record_effort;

typedef struct vd_record_pair {
    const vd_cpu *cpu;
    const uint8_t *old_bytes;
    const uint8_t *new_bytes;
    uint32_t old_size;
    uint32_t new_size;
    uint8_t *base; /* as long as NEW; is filled in under mends */
} vd_record_pair;

typedef struct vd_record_edits {
    bool are_few; /* if not, the instructions are of no use */
    uint32_t corrected;
} vd_record_edits;

/* Appends the instructions for all of NEW. */
vdiff_status vd_parse_record(const vd_record_pair *pair, const vd_record_effort *effort,
                             vd_buffer *instructions, vd_record_edits *edits);

#endif
