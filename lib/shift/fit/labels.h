/* Scoring the changes in a block of NEW: which instruction set do they look like? */
#ifndef VD_SHIFT_FIT_LABELS_H
#define VD_SHIFT_FIT_LABELS_H

#include "shift/arch/arch.h"
#include "shift/fit/walk.h"

/* The points that a label must gain over the one before to take its place. */
#define VD_SWITCH_COST 128

/* A block is plain, or has the label of an instruction set at one phase of its alignment. */
#define VD_PLAIN 0
#define VD_MOST_LABELS (1 + 4 * VD_MAX_ARCHS)

typedef struct vd_label_set {
    const vd_arch *archs[VD_MAX_ARCHS];
    unsigned first_labels[VD_MAX_ARCHS]; /* that of each at phase 0 */
    size_t arch_count;
    unsigned count;
} vd_label_set;

typedef struct vd_tally {
    int32_t points[VD_MOST_LABELS];
    unsigned changes;
    unsigned signs; /* changes that are not in text */
} vd_tally;

/* Code with data among it has the phases of the data. */
static inline unsigned vd_phase_count(const vd_arch *arch)
{
    return arch->data != NULL ? arch->data->alignment : arch->alignment;
}

/* `chosen` has a bit for each instruction set in the table. */
vd_label_set vd_make_labels(uint32_t chosen);

/* Adds the changes from `from` to `to` of the piece, until the tally has enough for one block. */
void vd_judge_piece(const vd_label_set *set, const vd_cpu *cpu, const vd_piece *piece, size_t from,
                    size_t to, vd_tally *sum);

#endif
