/* The rules for relative references in machine code. */
#include "predict/fitter.h"
#include "predict/kinship.h"

/* Shorter jumps stay within a function and seldom change, wherever that was copied from. */
#define NEAR 0
#define PAGE_SLOTS (VD_PAGE / 4)

static vd_shift_rule code_rule(const vd_fitter *fitter, const vd_area *area, vd_site_class class)
{
    vd_shift_rule rule = vd_open_rule(area, class);
    if (class != VD_ARM_PAGE) {
        rule.low = NEAR;
        rule.width = UINT32_MAX - 2 * NEAR;
    }
    if (class == VD_X86_RELATIVE)
        memcpy(rule.contexts, fitter->x86_contexts, sizeof rule.contexts);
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
    return vd_gather_sites(&fitter->walk, fitter->map, rule, &fitter->samples);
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
    vd_fitter_pool(fitter, &rule);
    return VDIFF_OK;
}

static vdiff_status pool_class(vd_fitter *fitter, const vd_area *area, vd_site_class class)
{
    const vd_shift_rule rule = code_rule(fitter, area, class);
    VD_TRY(vd_gather_sites(&fitter->walk, fitter->map, &rule, &fitter->samples));
    vd_fitter_pool(fitter, &rule);
    return VDIFF_OK;
}

/* Many bytes look like the ModRM of a reference by chance. The byte before tells most of them. */
static void drop_false_opcodes(vd_fitter *fitter)
{
    int64_t gains[VD_CONTEXTS] = {0};
    const vd_vote *const end = fitter->pool + fitter->pool_count;
    for (const vd_vote *vote = fitter->pool; vote < end; vote++) {
        if (vote->class == VD_X86_RELATIVE)
            gains[vote->context] += vd_vote_gain(vd_common_table(fitter), *vote);
    }
    for (size_t i = 0; i < VD_CONTEXTS; i++)
        fitter->x86_contexts[i] = gains[i] > 0;
    fitter->pool_count = 0;
    for (const vd_vote *vote = fitter->pool; vote < end; vote++) {
        if (vote->class != VD_X86_RELATIVE || fitter->x86_contexts[vote->context])
            fitter->pool[fitter->pool_count++] = *vote;
    }
}

vdiff_status vd_draft_code(vd_fitter *fitter, vd_area *areas, size_t count)
{
    memset(fitter->x86_contexts, true, sizeof fitter->x86_contexts);
    for (vd_area *area = areas; area < areas + count; area++) {
        if (area->terrain == VD_TERRAIN_X86) {
            VD_TRY(pool_class(fitter, area, VD_X86_RELATIVE));
        } else if (area->terrain == VD_TERRAIN_ARM) {
            VD_TRY(pool_class(fitter, area, VD_ARM_BRANCH));
            VD_TRY(pool_pages(fitter, area));
        }
    }
    VD_TRY(vd_fitter_fit_common(fitter));
    drop_false_opcodes(fitter);
    return vd_list_jumps(&fitter->common, &fitter->common_jumps);
}

static vdiff_status add_class(vd_fitter *fitter, const vd_area *area, vd_site_class class)
{
    if (vd_common_table(fitter)->count == 0 || !vd_fitter_has_room(fitter, area))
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
