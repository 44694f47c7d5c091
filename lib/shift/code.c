/* The rules for relative references in machine code. */
#include "shift/fitter.h"
#include "shift/kinship.h"

#define RECENT_OPERANDS 251
#define PAGE_SLOTS (VD_PAGE / 4)

static bool is_x86_jump(size_t context)
{
    return context == 0xE8 || context == 0xE9 || context == 0x0F;
}

static vd_shift_rule code_rule(const vd_fitter *fitter, const vd_area *area, vd_site_class class)
{
    vd_shift_rule rule = vd_open_rule(area, class);
    for (size_t i = 0; class == VD_X86_RELATIVE && i < VD_CONTEXTS; i++)
        rule.contexts[i] = fitter->x86_contexts[i] && (is_x86_jump(i) || !area->absolute_operands);
    return rule;
}

/* Counts `weight` for the slots above the place `from`, up to `to`, as differences. */
static void weigh_slots(int32_t *differences, uint32_t from, uint32_t to, int32_t weight)
{
    const uint32_t first = from % VD_PAGE / 4 + 1;
    const uint32_t last = to % VD_PAGE / 4;
    differences[first] += weight;
    differences[last + 1] -= weight;
    if (last < first)
        differences[0] += weight;
}

/* Two nearby references with the same offset in a page most likely have the same target. If their
 * page numbers agree, no page starts between them; if the later one is one less, a page does. The
 * samples were gathered under `alignment`, a phase below 4. */
static uint32_t find_page_phase(const vd_samples *samples, bool in_new, uint32_t alignment)
{
    uint32_t places[PAGE_SLOTS] = {0};
    uint32_t ways[PAGE_SLOTS] = {0};
    int32_t differences[PAGE_SLOTS + 1] = {0};
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        const uint32_t place = (in_new ? s->position : s->address) - alignment;
        const uint32_t way = (in_new ? s->new_value : s->old_value) + place % VD_PAGE;
        const size_t slot = way % VD_PAGE / 4;
        if (place - places[slot] - 4 < VD_PAGE - 4 && (ways[slot] - way) % VD_PAGE == 0 &&
            ways[slot] - way <= VD_PAGE)
            weigh_slots(differences, places[slot], place, ways[slot] == way ? -1 : 1);
        places[slot] = place;
        ways[slot] = way;
    }
    uint32_t best = 0;
    int64_t highest = INT64_MIN;
    int64_t sum = 0;
    for (uint32_t slot = 0; slot < PAGE_SLOTS; slot++) {
        sum += differences[slot];
        const int64_t score = 4 * sum + __builtin_ctz(slot | PAGE_SLOTS);
        if (score > highest) {
            highest = score;
            best = slot;
        }
    }
    return alignment + 4 * best;
}

static vdiff_status gather_pairs(vd_fitter *fitter, const vd_area *area, vd_shift_rule *rule)
{
    *rule = code_rule(fitter, area, VD_ARM_PAGE);
    rule->contexts[VD_PAGE_ALONE] = false;
    return vd_gather_sites(fitter->walks, fitter->map, rule, &fitter->samples);
}

static vdiff_status pool_pages(vd_fitter *fitter, vd_area *area)
{
    vd_shift_rule rule;
    const vd_samples *const samples = &fitter->samples;
    area->new_phase = 0;
    VD_TRY(gather_pairs(fitter, area, &rule));
    if (samples->count == 0)
        return VDIFF_OK;
    /* Under a phase of 0, each new value is short by its position's offset in the page. */
    const uint32_t alignment = samples->items[samples->count / 2].position % 4;
    for (vd_sample *s = samples->items; s < samples->items + samples->count; s++)
        s->new_value += vd_page_offset(s->position, 0) - vd_page_offset(s->position, alignment);
    area->old_phase = find_page_phase(samples, false, rule.old_phase);
    area->new_phase = find_page_phase(samples, true, alignment);
    for (vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        s->old_value += vd_page_offset(s->address, rule.old_phase) -
                        vd_page_offset(s->address, area->old_phase);
        s->new_value +=
            vd_page_offset(s->position, alignment) - vd_page_offset(s->position, area->new_phase);
    }
    vd_fitter_pool(fitter, area, &rule);
    return VDIFF_OK;
}

/* Code uses a variable again and again. That repeats the value if operands are absolute, and the
 * target if they are relative. */
static bool operands_are_absolute(const vd_samples *samples)
{
    uint32_t values[RECENT_OPERANDS] = {0};
    uint32_t targets[RECENT_OPERANDS] = {0};
    int64_t lead = 0;
    for (const vd_sample *s = samples->items; s < samples->items + samples->count; s++) {
        if (s->right || is_x86_jump(s->context))
            continue;
        const uint32_t target = s->address + s->old_value;
        lead += (values[s->old_value % RECENT_OPERANDS] == s->old_value) -
                (targets[target % RECENT_OPERANDS] == target);
        values[s->old_value % RECENT_OPERANDS] = s->old_value;
        targets[target % RECENT_OPERANDS] = target;
    }
    return lead > 0;
}

static vdiff_status pool_class(vd_fitter *fitter, vd_area *area, vd_site_class class)
{
    vd_shift_rule rule = code_rule(fitter, area, class);
    VD_TRY(vd_gather_sites(fitter->walks, fitter->map, &rule, &fitter->samples));
    if (class == VD_X86_RELATIVE) {
        area->absolute_operands = operands_are_absolute(&fitter->samples);
        rule = code_rule(fitter, area, class);
    }
    vd_fitter_pool(fitter, area, &rule);
    return VDIFF_OK;
}

static bool code_pays(const vd_area *area)
{
    return area->code_gain * VD_SITE_BITS > VD_RULE_BITS;
}

/* Many bytes look like the ModRM of a reference by chance. The byte before tells most of them. */
static void drop_false_sites(vd_fitter *fitter)
{
    int64_t gains[VD_CONTEXTS] = {0};
    const vd_vote *const end = fitter->pool + fitter->pool_count;
    for (const vd_vote *vote = fitter->pool; vote < end; vote++) {
        const int gain = vd_vote_gain(vd_common_table(fitter), *vote);
        vd_area *const area = &fitter->areas[vote->area];
        area->code_gain += gain;
        gains[vote->context] += area->terrain == VD_TERRAIN_X86 ? gain * VD_SITES_PER_GAIN - 1 : 0;
    }
    for (size_t i = 0; i < VD_CONTEXTS; i++)
        fitter->x86_contexts[i] = gains[i] > 0;
    fitter->pool_count = 0;
    for (const vd_vote *vote = fitter->pool; vote < end; vote++) {
        const vd_area *const area = &fitter->areas[vote->area];
        if (code_pays(area) &&
            (area->terrain != VD_TERRAIN_X86 || fitter->x86_contexts[vote->context]))
            fitter->pool[fitter->pool_count++] = *vote;
    }
}

vdiff_status vd_draft_code(vd_fitter *fitter)
{
    memset(fitter->x86_contexts, true, sizeof fitter->x86_contexts);
    for (vd_area *area = fitter->areas; area < fitter->areas + fitter->area_count; area++) {
        if (area->terrain == VD_TERRAIN_X86) {
            VD_TRY(pool_class(fitter, area, VD_X86_RELATIVE));
        } else if (area->terrain == VD_TERRAIN_ARM) {
            VD_TRY(pool_class(fitter, area, VD_ARM_BRANCH));
            VD_TRY(pool_pages(fitter, area));
        }
    }
    VD_TRY(vd_fitter_fit_common(fitter));
    drop_false_sites(fitter);
    VD_TRY(vd_curve_fit(&fitter->draft, fitter->pool, fitter->pool_count, fitter->scratch,
                        fitter->most_ranges, true));
    return vd_list_jumps(&fitter->draft, &fitter->draft_jumps);
}

static vdiff_status add_class(vd_fitter *fitter, const vd_area *area, vd_site_class class)
{
    if (!code_pays(area) || !vd_fitter_has_room(fitter, area))
        return VDIFF_OK;
    const vd_shift_rule rule = code_rule(fitter, area, class);
    return vd_fitter_add_rule(fitter, area, &rule);
}

vdiff_status vd_add_code_rules(vd_fitter *fitter, const vd_area *area)
{
    if (area->terrain == VD_TERRAIN_WORDS)
        return VDIFF_OK;
    if (area->terrain == VD_TERRAIN_X86)
        return add_class(fitter, area, VD_X86_RELATIVE);
    VD_TRY(add_class(fitter, area, VD_ARM_BRANCH));
    return add_class(fitter, area, VD_ARM_PAGE);
}
