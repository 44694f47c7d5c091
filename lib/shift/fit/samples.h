/* References of OLD beside what became of them in NEW. */
#ifndef VD_SHIFT_FIT_SAMPLES_H
#define VD_SHIFT_FIT_SAMPLES_H

#include "shift/class.h"
#include "shift/fit/ranges.h"
#include "shift/fit/walk.h"

/* A context must gain once in so many references to be worth the time of looking them up. */
#define VD_LOOKUPS_PER_GAIN 32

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

/* When there are more references than room, the list is an even selection of them. */
typedef struct vd_samples {
    vd_sample *items;
    size_t count;
    size_t room;
    unsigned thinning; /* it has one reference in 2^thinning */
} vd_samples;

/* Lists the references of `rule` that lie in spans, as `map` predicts them. */
vdiff_status vd_gather_references(vd_walk walks[VD_WALKS], const vd_shift_map *map,
                                  const vd_shift_rule *rule, vd_samples *samples);
/* The same, but only those that are predicted wrongly. */
vdiff_status vd_gather_misses(vd_walk walks[VD_WALKS], const vd_shift_map *map,
                              const vd_shift_rule *rule, vd_samples *samples);

static inline vd_vote vd_sample_vote(const vd_shift_rule *rule, const vd_sample *sample)
{
    const uint32_t target = vd_target(rule->class, sample->address, sample->old_value);
    const uint32_t new_target = vd_target(rule->class, sample->position, sample->new_value);
    return (vd_vote){target + rule->bias + VD_KEY_ORIGIN, new_target - target - rule->drift,
                     sample->right, sample->context, 0};
}

static inline bool vd_rule_takes(const vd_shift_rule *rule, const vd_sample *sample)
{
    return vd_rule_lists(rule, sample->context, sample->old_value) &&
           sample->position - (uint32_t)rule->start < rule->end - rule->start;
}

/* These narrow a rule to where the gains of the samples that it takes add up to the most. The last
 * returns that sum. */
void vd_narrow_contexts(vd_shift_rule *rule, const vd_samples *samples);
void vd_narrow_values(vd_shift_rule *rule, const vd_samples *samples);
int64_t vd_narrow_place(vd_shift_rule *rule, const vd_samples *samples);

#endif
