/* Sites of OLD beside what became of them in NEW. */
#ifndef VD_SHIFT_SAMPLES_H
#define VD_SHIFT_SAMPLES_H

#include "shift/ranges.h"
#include "shift/sites.h"
#include "shift/walk.h"

/* A context must gain once in so many sites to be worth the time of looking them up. */
#define VD_SITES_PER_GAIN 32

/* How many threads can gather at once, each with a walk of its own. */
#define VD_WALKS 2

typedef struct vd_sample {
    uint32_t address;
    uint32_t position;
    uint32_t old_value;
    uint32_t new_value;
    uint8_t context;
    bool right;  /* under the map so far */
    int8_t gain; /* for the user */
} vd_sample;

/* When there are more sites than room, the list is an even selection of them. */
typedef struct vd_samples {
    vd_sample *items;
    size_t count;
    size_t room;
    unsigned thinning; /* it has one site in 2^thinning */
} vd_samples;

/* Lists the sites of `rule` that lie in spans, as `map` predicts them. */
vdiff_status vd_gather_sites(vd_walk walks[VD_WALKS], const vd_shift_map *map,
                             const vd_shift_rule *rule, vd_samples *samples);
/* The same, but only those at which a wrong prediction starts, which is much quicker. */
vdiff_status vd_gather_misses(vd_walk walks[VD_WALKS], const vd_shift_map *map,
                              const vd_shift_rule *rule, vd_samples *samples);

static inline vd_vote vd_sample_vote(const vd_shift_rule *rule, const vd_sample *sample)
{
    const uint32_t target = vd_site_target(rule->class, sample->address, sample->old_value);
    const uint32_t new_target = vd_site_target(rule->class, sample->position, sample->new_value);
    return (vd_vote){target + rule->bias + VD_KEY_ORIGIN, new_target - target - rule->drift,
                     sample->right, sample->context, 0};
}

static inline bool vd_rule_takes(const vd_shift_rule *rule, const vd_sample *sample)
{
    return rule->contexts[sample->context] && sample->old_value - rule->low <= rule->width &&
           sample->position - (uint32_t)rule->start < rule->end - rule->start;
}

/* These narrow a rule to where the gains of the samples that it takes add up to the most. The last
 * returns that sum. */
void vd_narrow_contexts(vd_shift_rule *rule, const vd_samples *samples);
void vd_narrow_values(vd_shift_rule *rule, const vd_samples *samples);
int64_t vd_narrow_place(vd_shift_rule *rule, const vd_samples *samples);

#endif
