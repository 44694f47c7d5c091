#include "parse/plan.h"

/* Without mends, an exact stretch of this length is taken without a search. */
#define SOLID_LENGTH 24
#define GENEROUS_SOLID_LENGTH 96
/* How far a generous gap reaches into its neighbours. */
#define MARGIN 24
/* Without mends a changed byte ends a copy, so one from elsewhere that spans it pays more. */
#define MARGIN_WITHOUT_MENDS 128
#define SHORT_SPAN 128

/* A parser that can keep a mend is offered every stretch that is at all doubtful. */
static const vd_cut_prices generous_prices = {.literal = 2 * VD_BIT, .cut = 24 * VD_BIT};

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

static void lay_base(const vd_plan_request *request, const vd_planned_span *span)
{
    const uint64_t first = request->position + span->start;
    vd_shift_read(span->kind == VDIFF_MEND ? request->map : NULL, request->old_version,
                  first + span->offset, first, span->end - span->start,
                  request->base + span->start);
}

static uint32_t next_wrong(const vd_plan_request *request, uint32_t at, uint32_t end)
{
    return at + (uint32_t)vd_common_prefix(request->old_version->input->context->cpu,
                                           request->base + at, request->target + at, end - at);
}

static void open_around_mismatches(const vd_plan_request *request, vd_plan *plan,
                                   const vd_planned_span *span)
{
    const uint32_t solid = request->generous ? GENEROUS_SOLID_LENGTH : SOLID_LENGTH;
    for (uint32_t at = span->start; at < span->end;) {
        const uint32_t wrong = next_wrong(request, at, span->end);
        const uint32_t after = vd_min32(wrong + 1, span->end);
        const uint32_t start = wrong - at < solid ? at : wrong;
        if (start < after)
            open_gap(request, plan, start, after);
        at = after;
    }
}

/* Opens each stretch of a mend whose corrections cost more than its bytes would as literals. */
static void open_dear_stretches(const vd_plan_request *request, vd_plan *plan,
                                const vd_planned_span *span)
{
    const vd_cut_prices prices = request->generous ? generous_prices : request->cut_prices;
    const int64_t literal = prices.literal;
    const int64_t cut = prices.cut;
    uint32_t start = span->start; /* of the stretch under watch */
    uint32_t end = start;         /* where it was at its dearest */
    int64_t excess = cut;         /* a cut at the very edge is free */
    int64_t peak = excess;
    for (uint32_t at = span->start;;) {
        const uint32_t wrong = next_wrong(request, at, span->end);
        excess -= (wrong - at) * literal;
        if (wrong == span->end && excess > 0 && excess + cut > peak) {
            peak = excess + cut;
            end = wrong;
        }
        if (wrong == span->end || excess <= 0 || excess < peak - cut) {
            if (peak > cut && start < end)
                open_gap(request, plan, start, end);
            if (wrong == span->end)
                return;
            start = end = wrong;
            excess = peak = 0;
        }
        const uint16_t estimate =
            vd_correction_cost(&plan->costs, request->base + wrong, request->target + wrong,
                               wrong - at, wrong - span->start);
        if (request->generous)
            VD_ITEMS(&plan->estimates, uint16_t)[wrong] = estimate;
        excess += estimate - literal;
        at = wrong + 1;
        if (excess > peak) {
            peak = excess;
            end = at;
        }
    }
}

static void plan_span(const vd_plan_request *request, vd_plan *plan, const vd_planned_span *span,
                      bool exact)
{
    const uint32_t length = span->end - span->start;
    if (!exact)
        lay_base(request, span);
    if (request->generous && span->start > 0)
        open_gap(request, plan, span->start, span->start);
    /* A search may find a cheaper address for a short span, but only a generous one can keep a
     * mend. */
    if (!request->limits->diagonals_only &&
        (request->generous ? length < 2 * SHORT_SPAN : exact && length < SHORT_SPAN))
        open_gap(request, plan, span->start, span->end);
    if (span->kind == VDIFF_MEND)
        open_dear_stretches(request, plan, span);
    else if (!exact)
        open_around_mismatches(request, plan, span);
}

vdiff_status vd_plan_segment(const vd_plan_request *request, vd_plan *plan)
{
    const uint64_t segment_end = request->position + request->size;
    uint32_t covered = 0;
    plan->spans.size = 0;
    plan->gaps.size = 0;
    plan->gap_size = 0;
    memset(&plan->costs, 0, sizeof plan->costs);
    if (request->generous)
        VD_TRY(vd_region_reserve(&plan->estimates, request->size * sizeof(uint16_t)));
    for (size_t i = vd_span_after(request->spans, request->span_count, request->position);
         i < request->span_count && request->spans[i].position < segment_end; i++) {
        const vd_span *const whole = &request->spans[i];
        const vd_planned_span span = {
            .start = (uint32_t)vd_saturating_sub(whole->position, request->position),
            .end = (uint32_t)(vd_min64(whole->position + whole->length, segment_end) -
                              request->position),
            .offset = whole->address - whole->position,
            .kind =
                whole->mismatches > 0 && request->limits->mends ? VDIFF_MEND : VDIFF_COPY_SOURCE,
        };
        if (covered < span.start)
            open_gap(request, plan, covered, span.start);
        plan_span(request, plan, &span, whole->mismatches == 0);
        vd_buffer_put(&plan->spans, &span, sizeof span);
        covered = span.end;
    }
    if (covered < request->size)
        open_gap(request, plan, covered, request->size);
    VD_TRY(vd_buffer_status(&plan->spans));
    VD_TRY(vd_buffer_status(&plan->gaps));
    return request->old_version->status;
}

void vd_plan_free(vd_plan *plan)
{
    vd_buffer_free(&plan->spans);
    vd_buffer_free(&plan->gaps);
    vd_region_free(&plan->estimates);
}
