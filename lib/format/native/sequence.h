/* A sequence is the unit of the native format: an insert, then a copy or mend whose address is told
 * from the recent ones. Either may be missing. */
#ifndef VD_FORMAT_NATIVE_SEQUENCE_H
#define VD_FORMAT_NATIVE_SEQUENCE_H

#include "delta/recent.h"

/* A head is a mode, plus VD_HEAD_MEND for a mend. Modes 0 to 3 repeat a recent copy's offset. */
enum {
    VD_MODE_DIAGONAL = VD_RECENT_COUNT, /* near the main diagonal */
    VD_MODE_MAIN_END,                   /* near where that was left, as after an insertion */
    VD_MODE_SOURCE_END,                 /* near the end of the last source copy */
    VD_MODE_TARGET,                     /* a distance back in NEW */
    VD_HEAD_MEND,
    VD_HEAD_NO_COPY = VD_HEAD_MEND + VD_MODE_TARGET,
    VD_HEADS
};

typedef struct vd_sequence {
    uint64_t inserted;
    unsigned head;
    uint64_t length; /* at least 1 if there is a copy */
    uint64_t number; /* what the mode needs to give the address */
} vd_sequence;

static inline bool vd_head_has_number(unsigned head)
{
    return head != VD_HEAD_NO_COPY && head % VD_HEAD_MEND >= VD_RECENT_COUNT;
}

/* Describes a copy or mend at `position`. */
static inline vd_sequence vd_sequence_for(const vd_recent *recent, const vd_instruction *copy,
                                          uint64_t position, uint64_t inserted)
{
    vd_sequence sequence = {inserted, vd_recent_find(recent, copy, position), copy->length, 0};
    if (sequence.head == VD_RECENT_COUNT && copy->kind == VDIFF_COPY_TARGET) {
        sequence.head = VD_MODE_TARGET;
        sequence.number = position - copy->address - 1;
    } else if (sequence.head == VD_RECENT_COUNT) {
        /* Another base must be clearly nearer, or far addresses would scatter over the modes. */
        const uint64_t from_main_end = vd_zigzag(copy->address - recent->main_end);
        const uint64_t from_source_end = vd_zigzag(copy->address - recent->source_end);
        sequence.number = vd_zigzag(copy->address - position - recent->main_offset);
        if (from_main_end < sequence.number / 4) {
            sequence.head = VD_MODE_MAIN_END;
            sequence.number = from_main_end;
        }
        if (from_source_end < sequence.number / 8) {
            sequence.head = VD_MODE_SOURCE_END;
            sequence.number = from_source_end;
        }
    }
    sequence.head += copy->kind == VDIFF_MEND ? VD_HEAD_MEND : 0;
    return sequence;
}

/* The copy or mend of a sequence that has one. A mend always reads OLD. */
static inline vd_instruction vd_sequence_copy(const vd_recent *recent, const vd_sequence *sequence,
                                              uint64_t position)
{
    const unsigned mode = sequence->head % VD_HEAD_MEND;
    vd_instruction copy = {vd_unzigzag(sequence->number), sequence->length, VDIFF_COPY_SOURCE};
    if (mode < VD_RECENT_COUNT) {
        copy.address = position + recent->copies[mode].offset;
        copy.kind = recent->copies[mode].from_target ? VDIFF_COPY_TARGET : VDIFF_COPY_SOURCE;
    } else if (mode == VD_MODE_TARGET) {
        copy.address = position - sequence->number - 1;
        copy.kind = VDIFF_COPY_TARGET;
    } else {
        copy.address += mode == VD_MODE_DIAGONAL   ? position + recent->main_offset
                        : mode == VD_MODE_MAIN_END ? recent->main_end
                                                   : recent->source_end;
    }
    if (sequence->head >= VD_HEAD_MEND)
        copy.kind = VDIFF_MEND;
    return copy;
}

/* Within a run of corrections a difference is signed and carries into the next byte, so that adding
 * the same amount to two little-endian numbers gives the same differences. */
static inline int vd_carry_after(uint8_t base, int carry, uint8_t difference)
{
    return (base + carry + (difference < 128 ? difference : difference - 256) + 256) / 256 - 1;
}

/* Numbers under 8 are their own class; the others have four classes for each width. */
#define VD_NUMBER_CLASSES 252

static inline unsigned vd_number_class(uint64_t number)
{
    const unsigned width = vd_bit_width(number);
    return width <= 3 ? (unsigned)number : 4 * (width - 3) + (unsigned)(number >> (width - 3));
}

/* How many low bits a class leaves untold. */
static inline unsigned vd_class_extra_bits(unsigned number_class)
{
    return number_class < 8 ? 0 : number_class / 4 - 1;
}

#endif
