/* The fitter's state, and the steps that fit.c takes with it. */
#ifndef VD_SHIFT_FIT_FITTER_H
#define VD_SHIFT_FIT_FITTER_H

#include "shift/fit/classify.h"
#include "shift/fit/samples.h"

/* The table of the code, which other rules may share. */
#define VD_COMMON_TABLE 0
/* About what a rule takes to store. */
#define VD_RULE_BITS 256

typedef struct vd_fit_effort {
    unsigned attempts;      /* at a rule, for each class in each area */
    unsigned bytes_per_fix; /* a rule must promise a fix for every so many bytes that it scans */
} vd_fit_effort;

typedef struct vd_fitter {
    vd_walk walks[VD_WALKS];
    const vd_fit_effort *effort;
    uint64_t work_left; /* to count as progress */
    vd_area *areas;
    size_t area_count;
    vd_shift_map *map;
    const vd_area *zone_area; /* the one that has the last zone */
    size_t most_ranges;
    size_t own_ranges; /* in all tables but the common one */
    int64_t own_score;

    vd_samples samples;
    vd_samples misses;
    /* Each of these has as much room as `samples`. */
    vd_vote *votes;
    vd_vote *scratch;
    vd_vote *common_votes;
    size_t common_count;
    unsigned common_thinning;

    vd_curve common; /* its table is in the map */
    vd_curve draft;  /* a total one, to recognise the same movement in other references */
    vd_buffer draft_steps;
    bool dropped[VD_MAX_CLASSES][VD_CONTEXTS]; /* the contexts that rules for code leave out */
    uint32_t last_bias; /* of the latest rule that shares it with absolute values */
} vd_fitter;

static inline vd_shift_table *vd_common_table(const vd_fitter *fitter)
{
    return VD_ITEMS(&fitter->map->tables, vd_shift_table) + VD_COMMON_TABLE;
}

/* A rule for the common table that takes every reference of its class in the area. */
vd_shift_rule vd_open_rule(const vd_area *area, const vd_class *class);
bool vd_fitter_has_room(const vd_fitter *fitter, const vd_area *area);
vdiff_status vd_fitter_add_rule(vd_fitter *fitter, const vd_area *area, const vd_shift_rule *rule);
/* Lets the samples that the rule takes vote on the common table. */
void vd_fitter_share_votes(vd_fitter *fitter, const vd_shift_rule *rule, uint16_t source);
vdiff_status vd_fitter_fit_common(vd_fitter *fitter);

/* Drafts the common table from the areas of machine code, and finds their page phases. */
vdiff_status vd_draft_code(vd_fitter *fitter);
vdiff_status vd_add_code_rules(vd_fitter *fitter, const vd_area *area);

/* Adds rules for what is still predicted wrongly: words in data, and addresses in code. */
vdiff_status vd_add_value_rules(vd_fitter *fitter, const vd_area *area);

#endif
