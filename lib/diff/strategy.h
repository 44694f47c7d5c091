/* Turns the options, the format's limits and the sizes into the settings of one diff, and shares
 * out its memory. Nothing that changes the patch depends on the thread count. */
#ifndef VD_DIFF_STRATEGY_H
#define VD_DIFF_STRATEGY_H

#include "diff/levels.h"

#define VD_SMALLEST_BUDGET (32 * VD_MIB)

typedef struct vd_strategy {
    vd_level level; /* after the options and the budget */
    vd_limits limits;
    bool anchored; /* diagonals come from the anchor index */
    bool seeded;   /* or from a first, greedy parse with the one finder that was asked for */
    bool loads_old;
    bool loads_new;
    uint32_t segment_size;
    size_t most_spans;
    size_t work_memory; /* for each stage in turn: aligning, fitting the shift map, parsing */
    unsigned parsers;   /* how many threads fit in it */
} vd_strategy;

/* The memory that a diff with these options works within. */
uint64_t vd_diff_budget(const vd_options *options);

/* Asks the format for its plan, which completes the params. */
vdiff_status vd_strategy_make(const vd_format_writer *format, vd_writer_params *params,
                              vd_strategy *strategy);

#endif
