#include "parse/plan.h"

#define PIECE (8 * VD_KIB)
/* Without mends, an exact stretch of this length is taken without a search. */
#define SOLID_LENGTH 24
#define GENEROUS_SOLID_LENGTH 96
/* How far a generous gap reaches into its neighbours. */
#define MARGIN 24
/* Without mends a changed byte ends a copy, so one from elsewhere that spans it pays more. */
#define MARGIN_WITHOUT_MENDS 128
#define SHORT_SPAN 128

/* In quarters of a bit: a mend is cut where correcting costs CUT_PRICE more than inserting. */
#define LITERAL_PRICE 16
#define GENEROUS_LITERAL_PRICE 8
#define CUT_PRICE 96

static void open_gap(const vd_plan_request *request, vd_plan *plan, uint32_t start, uint32_t end)
{
    const uint32_t reach = request->limits->mends ? MARGIN : MARGIN_WITHOUT_MENDS;
    const uint32_t margin = request->generous ? reach : 0;
    const vd_extent gap = {request->position + vd_saturating_sub(start, margin),
                           request->position + vd_min32(end + margin, request->size)};
    if (plan->gaps.size > 0) {
        vd_extent *const last =
            &VD_ITEMS(&plan->gaps, vd_extent)[VD_ITEM_COUNT(&plan->gaps, vd_extent) - 1];
        if (gap.start <= last->end) {
            plan->gap_size += vd_saturating_sub(gap.end, last->end);
            last->end = vd_max64(gap.end, last->end);
            return;
        }
    }
    vd_buffer_put(&plan->gaps, &gap, sizeof gap);
    plan->gap_size += gap.end - gap.start;
}

static void lay_base(const vd_plan_request *request, const vd_guide *guide)
{
    const vd_cpu *const cpu = request->old_version->input->context->cpu;
    const uint64_t first = request->position + guide->start;
    if (request->map == NULL || guide->kind != VDIFF_MEND) {
        vd_cache_read(request->old_version, first + guide->offset, request->base + guide->start,
                      guide->end - guide->start);
        return;
    }
    for (uint32_t at = guide->start; at < guide->end; at += PIECE) {
        const size_t size = vd_min_size(guide->end - at, PIECE);
        const uint64_t position = request->position + at;
        const uint64_t address = position + guide->offset;
        const uint8_t *const old_bytes =
            vd_cache_view(request->old_version, (int64_t)address - VD_SHIFT_MARGIN,
                          size + (size_t)2 * VD_SHIFT_MARGIN) +
            VD_SHIFT_MARGIN;
        memcpy(request->base + at, old_bytes, size);
        vd_shift_predict(request->map, cpu, old_bytes, address, position, size, request->base + at);
    }
}

static uint32_t next_wrong(const vd_plan_request *request, uint32_t at, uint32_t end)
{
    return at + (uint32_t)vd_common_prefix(request->old_version->input->context->cpu,
                                           request->base + at, request->target + at, end - at);
}

static void open_around_mismatches(const vd_plan_request *request, vd_plan *plan,
                                   const vd_guide *guide)
{
    const uint32_t solid = request->generous ? GENEROUS_SOLID_LENGTH : SOLID_LENGTH;
    for (uint32_t at = guide->start; at < guide->end;) {
        const uint32_t wrong = next_wrong(request, at, guide->end);
        const uint32_t after = vd_min32(wrong + 1, guide->end);
        const uint32_t start = wrong - at < solid ? at : wrong;
        if (start < after)
            open_gap(request, plan, start, after);
        at = after;
    }
}

/* Opens each stretch of a mend whose corrections cost more than its bytes would as literals. */
static void open_dear_stretches(const vd_plan_request *request, vd_plan *plan,
                                const vd_guide *guide)
{
    const int64_t literal = request->generous ? GENEROUS_LITERAL_PRICE : LITERAL_PRICE;
    const int64_t cut = CUT_PRICE;
    uint32_t start = guide->start; /* of the stretch under watch */
    uint32_t end = start;          /* where it was at its dearest */
    int64_t excess = cut;          /* a cut at the very edge is free */
    int64_t peak = excess;
    for (uint32_t at = guide->start;;) {
        const uint32_t wrong = next_wrong(request, at, guide->end);
        excess -= (wrong - at) * literal;
        if (wrong == guide->end && excess > 0 && excess + cut > peak) {
            peak = excess + cut;
            end = wrong;
        }
        if (wrong == guide->end || excess <= 0 || excess < peak - cut) {
            if (peak > cut && start < end)
                open_gap(request, plan, start, end);
            if (wrong == guide->end)
                return;
            start = end = wrong;
            excess = peak = 0;
        }
        const uint8_t estimate =
            vd_appraise(&plan->appraisal, request->base + wrong, request->target + wrong,
                        wrong - at, wrong - guide->start);
        if (request->generous)
            plan->estimates.bytes[wrong] = estimate;
        excess += estimate - literal;
        at = wrong + 1;
        if (excess > peak) {
            peak = excess;
            end = at;
        }
    }
}

static void plan_guide(const vd_plan_request *request, vd_plan *plan, const vd_guide *guide,
                       bool exact)
{
    const uint32_t length = guide->end - guide->start;
    if (!exact)
        lay_base(request, guide);
    if (request->generous && guide->start > 0)
        open_gap(request, plan, guide->start, guide->start);
    /* A search may find a cheaper address for a short span, but only a generous one can keep a
     * mend. */
    if (!request->limits->diagonals_only &&
        (request->generous ? length < 2 * SHORT_SPAN : exact && length < SHORT_SPAN))
        open_gap(request, plan, guide->start, guide->end);
    if (guide->kind == VDIFF_MEND)
        open_dear_stretches(request, plan, guide);
    else if (!exact)
        open_around_mismatches(request, plan, guide);
}

vdiff_status vd_plan_segment(const vd_plan_request *request, vd_plan *plan)
{
    const uint64_t segment_end = request->position + request->size;
    uint32_t covered = 0;
    plan->guides.size = 0;
    plan->gaps.size = 0;
    plan->gap_size = 0;
    memset(&plan->appraisal, 0, sizeof plan->appraisal);
    if (request->generous)
        VD_TRY(vd_region_reserve(&plan->estimates, request->size));
    for (size_t i = vd_span_after(request->spans, request->span_count, request->position);
         i < request->span_count && request->spans[i].position < segment_end; i++) {
        const vd_span *const span = &request->spans[i];
        const vd_guide guide = {
            .start = (uint32_t)vd_saturating_sub(span->position, request->position),
            .end = (uint32_t)(vd_min64(span->position + span->length, segment_end) -
                              request->position),
            .offset = span->address - span->position,
            .kind = span->mismatches > 0 && request->limits->mends ? VDIFF_MEND : VDIFF_COPY_SOURCE,
        };
        if (covered < guide.start)
            open_gap(request, plan, covered, guide.start);
        plan_guide(request, plan, &guide, span->mismatches == 0);
        vd_buffer_put(&plan->guides, &guide, sizeof guide);
        covered = guide.end;
    }
    if (covered < request->size)
        open_gap(request, plan, covered, request->size);
    VD_TRY(vd_buffer_status(&plan->guides));
    VD_TRY(vd_buffer_status(&plan->gaps));
    return request->old_version->status;
}

void vd_plan_free(vd_plan *plan)
{
    vd_buffer_free(&plan->guides);
    vd_buffer_free(&plan->gaps);
    vd_region_free(&plan->estimates);
}
