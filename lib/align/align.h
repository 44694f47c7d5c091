/* The aligner: finds the spans of NEW that are mostly the same as some part of OLD.
 *
 * A recompile changes a few bytes of every address, so exact matches are short. The aligner instead
 * follows diagonals through their mismatches. A diagonal is an offset: the address in OLD minus the
 * position in NEW. It walks NEW in steps of 64 bytes, and at each step:
 *
 *   1. compares NEW with every diagonal that it is following (step.h);
 *   2. if none matches well, looks for more: among those that led lately, the seeds, the hits of
 * the anchor index, and the offsets near the leader's (candidates.h);
 *   3. advances a Viterbi search, which weighs the mismatches of each diagonal against the price of
 *      switching to another, or of inserting the bytes (trellis.h).
 *
 * At the end the cheapest path is cut into spans at the exact byte (edges.h).
 *
 * For example, NEW is a 1,000-byte OLD with 100 bytes inserted at 500, and one byte changed at 800.
 * Offset 0 leads until the step at 512, where nearly all of its bytes are wrong. Soon an anchor
 * names offset -100, which is extended backwards to where it starts to match. The byte at 800 costs
 * 7 bits, far less than a switch, so the result is two spans and the gap between them:
 *
 *     position   0, address   0, length 500, 0 mismatches
 *     position 600, address 500, length 500, 1 mismatch
 *
 * No constant in this folder is part of a format. They were tuned for patch size on pairs of
 * program releases, and any values give a correct patch. */
#ifndef VD_ALIGN_ALIGN_H
#define VD_ALIGN_ALIGN_H

#include "align/anchors.h"
#include "align/effort.h"
#include "align/step.h"
#include "shift/fit/fit.h"

/* Where diagonals come from: either or both. */
typedef struct vd_seeding {
    const vd_anchors *anchors;
    const vd_span *seeds; /* in order of position */
    size_t seed_count;
    uint64_t start_offset; /* a diagonal to follow from the start, or 0 */
    uint64_t end_offset;   /* the diagonal on which both files end */
} vd_seeding;

/* Appends the stretch's spans, in order, to `spans`. `scratch` is any buffer. */
vdiff_status vd_align(const vd_stretch *stretch, const vd_seeding *seeding,
                      const vd_align_effort *effort, vd_buffer *scratch, vd_buffer *spans);

#endif
