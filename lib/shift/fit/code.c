/* The rules for relative references in machine code. An opcode announces them and their targets are
 * addresses in the file, so there is nothing to search for: all of them vote on the common table,
 * and the rules and contexts for which it then does too little are dropped. */
#include "shift/fit/bias.h"
#include "shift/fit/fitter.h"
#include "shift/fit/pages.h"

#include <stdlib.h>

/* A prime, for a small hash table. */
#define RECENT_OPERANDS 251

static size_t class_count(const vd_area *area)
{
    size_t count = 0;
    while (count < VD_MAX_ARCH_CLASSES && area->arch->code[count] != NULL)
        count++;
    return count;
}

static vd_shift_rule code_rule(const vd_fitter *fitter, const vd_area *area, const vd_class *class)
{
    vd_shift_rule rule = vd_open_rule(area, class);
    const bool absolute = area->absolute_operands && class->may_be_absolute != NULL;
    for (unsigned i = 0; i < VD_CONTEXTS; i++)
        rule.contexts[i] =
            !fitter->dropped[class->number][i] && !(absolute && class->may_be_absolute(i));
    return rule;
}

/* Code uses a variable again and again. That repeats the value if operands are absolute, and the
 * target if they are relative. */
static bool operands_are_absolute(const vd_class *class, const vd_samples *samples)
{
    uint32_t values[RECENT_OPERANDS] = {0};
    uint32_t targets[RECENT_OPERANDS] = {0};
    int64_t lead = 0;
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        if (s->right || !class->may_be_absolute(s->context))
            continue;
        const uint32_t target = s->address + s->old_value;
        lead += (values[s->old_value % RECENT_OPERANDS] == s->old_value) -
                (targets[target % RECENT_OPERANDS] == target);
        values[s->old_value % RECENT_OPERANDS] = s->old_value;
        targets[target % RECENT_OPERANDS] = target;
    }
    return lead > 0;
}

static vdiff_status cast_votes(vd_fitter *fitter, vd_area *area, size_t index)
{
    const vd_class *const class = area->arch->code[index];
    vd_shift_rule rule = code_rule(fitter, area, class);
    if (class->paged)
        memset(rule.contexts + 1, false, sizeof rule.contexts - 1);
    VD_TRY(vd_gather_references(fitter->walks, fitter->map, &rule, &fitter->samples));
    if (class->paged)
        vd_find_page_phases(&fitter->samples, &area->old_phase, &area->new_phase);
    if (class->may_be_absolute != NULL) {
        area->absolute_operands = operands_are_absolute(class, &fitter->samples);
        rule = code_rule(fitter, area, class);
    }
    const size_t source = (size_t)(area - fitter->areas) * VD_MAX_ARCH_CLASSES + index;
    vd_fitter_share_votes(fitter, &rule, (uint16_t)source);
    return VDIFF_OK;
}

static vd_area *area_of(const vd_fitter *fitter, const vd_vote *vote)
{
    return &fitter->areas[vote->source / VD_MAX_ARCH_CLASSES];
}

static const vd_class *class_of(const vd_fitter *fitter, const vd_vote *vote)
{
    return area_of(fitter, vote)->arch->code[vote->source % VD_MAX_ARCH_CLASSES];
}

static bool class_pays(const vd_area *area, size_t index)
{
    return area->code_gains[index] * VD_CORRECTION_BITS > VD_RULE_BITS;
}

/* Finds what the common table gains for each class in each area, and in each context of a noisy
 * class. */
static vdiff_status weigh_votes(vd_fitter *fitter)
{
    int64_t(*const gains)[VD_CONTEXTS] = calloc(VD_MAX_CLASSES, sizeof *gains);
    if (gains == NULL)
        return VDIFF_ERROR_MEMORY;
    const vd_vote *const end = fitter->common_votes + fitter->common_count;
    for (const vd_vote *vote = fitter->common_votes; vote < end; vote++) {
        const int gain = vd_vote_gain(vd_common_table(fitter), *vote);
        area_of(fitter, vote)->code_gains[vote->source % VD_MAX_ARCH_CLASSES] += gain;
        gains[class_of(fitter, vote)->number][vote->context] += gain * VD_LOOKUPS_PER_GAIN - 1;
    }
    for (unsigned number = 0; number < VD_MAX_CLASSES; number++) {
        const vd_class *const class = vd_class_numbered(number);
        for (size_t i = 0; class != NULL && class->noisy && i < VD_CONTEXTS; i++)
            fitter->dropped[number][i] = gains[number][i] <= 0;
    }
    free(gains);
    return VDIFF_OK;
}

static void drop_idle_votes(vd_fitter *fitter)
{
    const vd_vote *const end = fitter->common_votes + fitter->common_count;
    fitter->common_count = 0;
    for (const vd_vote *vote = fitter->common_votes; vote < end; vote++) {
        if (class_pays(area_of(fitter, vote), vote->source % VD_MAX_ARCH_CLASSES) &&
            !fitter->dropped[class_of(fitter, vote)->number][vote->context])
            fitter->common_votes[fitter->common_count++] = *vote;
    }
}

static vdiff_status cast_all_votes(vd_fitter *fitter, bool local)
{
    for (vd_area *area = fitter->areas; area < fitter->areas + fitter->area_count; area++) {
        for (size_t i = 0; i < class_count(area); i++) {
            if (area->arch->code[i]->local == local)
                VD_TRY(cast_votes(fitter, area, i));
        }
    }
    return VDIFF_OK;
}

vdiff_status vd_draft_code(vd_fitter *fitter)
{
    VD_TRY(cast_all_votes(fitter, false));
    VD_TRY(vd_fitter_fit_common(fitter));
    VD_TRY(cast_all_votes(fitter, true));
    VD_TRY(weigh_votes(fitter));
    drop_idle_votes(fitter);
    VD_TRY(vd_fit_curve(&fitter->draft, fitter->common_votes, fitter->common_count, fitter->scratch,
                        (vd_curve_terms){.most_ranges = fitter->most_ranges, .total = true}));
    return vd_list_steps(&fitter->draft, &fitter->draft_steps);
}

vdiff_status vd_add_code_rules(vd_fitter *fitter, const vd_area *area)
{
    for (size_t i = 0; i < class_count(area); i++) {
        const vd_shift_rule rule = code_rule(fitter, area, area->arch->code[i]);
        if (class_pays(area, i) && memchr(rule.contexts, true, sizeof rule.contexts) != NULL &&
            vd_fitter_has_room(fitter, area))
            VD_TRY(vd_fitter_add_rule(fitter, area, &rule));
    }
    return VDIFF_OK;
}
