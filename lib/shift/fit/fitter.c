#include "shift/fit/fitter.h"

/* In bits. The correction models would learn part of what a short range gets right. */
#define COMMON_SURCHARGE 6

vd_shift_rule vd_open_rule(const vd_area *area, const vd_class *class)
{
    vd_shift_rule rule = {
        .start = area->start,
        .end = area->end,
        .class = class,
        .old_phase = area->old_phase,
        .new_phase = area->new_phase,
        .width = UINT32_MAX,
        .table = VD_COMMON_TABLE,
    };
    memset(rule.contexts, true, sizeof rule.contexts);
    return rule;
}

bool vd_fitter_has_room(const vd_fitter *fitter, const vd_area *area)
{
    const vd_shift_map *const map = fitter->map;
    if (VD_ITEM_COUNT(&map->rules, vd_shift_rule) == VD_MAX_RULES ||
        VD_ITEM_COUNT(&map->tables, vd_shift_table) == VD_MAX_TABLES)
        return false;
    const size_t zones = VD_ITEM_COUNT(&map->zones, vd_shift_zone);
    return fitter->zone_area != area ||
           VD_ITEMS(&map->zones, vd_shift_zone)[zones - 1].rule_count < VD_MAX_ZONE_RULES;
}

vdiff_status vd_fitter_add_rule(vd_fitter *fitter, const vd_area *area, const vd_shift_rule *rule)
{
    const bool opens_zone = fitter->zone_area != area;
    fitter->zone_area = area;
    return vd_map_add_rule(fitter->map, rule, opens_zone);
}

static void halve_common_votes(vd_fitter *fitter)
{
    fitter->common_count /= 2;
    fitter->common_thinning++;
    for (size_t i = 0; i < fitter->common_count; i++)
        fitter->common_votes[i] = fitter->common_votes[2 * i];
}

void vd_fitter_share_votes(vd_fitter *fitter, const vd_shift_rule *rule, uint16_t source)
{
    const vd_samples *const samples = &fitter->samples;
    for (size_t i = 0; i < samples->count; i++) {
        if (fitter->common_count == samples->room)
            halve_common_votes(fitter);
        const uint64_t skip = vd_saturating_sub(fitter->common_thinning, samples->thinning);
        if ((i & ((UINT64_C(1) << skip) - 1)) == 0 && vd_rule_takes(rule, &samples->items[i])) {
            vd_vote *const vote = &fitter->common_votes[fitter->common_count++];
            *vote = vd_sample_vote(rule, &samples->items[i]);
            vote->source = source;
        }
    }
}

vdiff_status vd_fitter_fit_common(vd_fitter *fitter)
{
    vd_table_free(vd_common_table(fitter));
    VD_TRY(vd_fit_curve(&fitter->common, fitter->common_votes, fitter->common_count,
                        fitter->scratch,
                        (vd_curve_terms){.most_ranges = fitter->most_ranges - fitter->own_ranges,
                                         .surcharge = COMMON_SURCHARGE}));
    *vd_common_table(fitter) = fitter->common.table;
    fitter->common.table = (vd_shift_table){0};
    return VDIFF_OK;
}
