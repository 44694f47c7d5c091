#include "align/align.h"

#include "align/edges.h"
#include "align/scout.h"
#include "align/trellis.h"

/* In surprising bytes of a step. */
#define HALF_FIT 40
#define WORST_NEARBY_FIT 24
/* In half-fitting steps, times the usual reach. */
#define WIDE_SEARCH_PRICE 2048
#define LONGEST_NEARBY_WAIT 64

/* Leaves out more and more steps while a kind of search keeps failing. */
typedef struct backoff {
    uint32_t failures;
    uint32_t next_try;
} backoff;

typedef struct aligner {
    const vd_leads *leads;
    const vd_align_effort *effort;
    vd_trellis trellis;
    size_t next_seed;
    backoff far_search;
    backoff near_search;
    uint32_t half_fits;
} aligner;

static void wait_after_failure(backoff *search, uint32_t at, uint32_t tries_per_step,
                               uint32_t most_steps)
{
    search->next_try =
        at + VD_STEP * (1 + vd_min32(search->failures++ / tries_per_step, most_steps));
}

static void propose_seeds(aligner *self, vd_proposals *proposals)
{
    const vd_leads *const leads = self->leads;
    const uint64_t position = self->trellis.stretch->position + self->trellis.at;
    while (self->next_seed < leads->seed_count &&
           leads->seeds[self->next_seed].position + leads->seeds[self->next_seed].length <=
               position)
        self->next_seed++;
    /* The neighbours on both sides may reach further than they did. */
    for (size_t i = (size_t)vd_saturating_sub(self->next_seed, 1); i < leads->seed_count; i++) {
        vd_propose(proposals, leads->seeds[i].address - leads->seeds[i].position);
        if (leads->seeds[i].position >= position + VD_STEP)
            break;
    }
}

static void search_nearby(aligner *self, vd_proposals *proposals, vd_fit_masks best)
{
    const vd_trellis *const trellis = &self->trellis;
    const unsigned surprises = vd_count_bits(best.surprising);
    unsigned reach = self->effort->reach;
    if (reach == 0)
        return;
    /* In a table that gained many entries, every aligned diagonal half fits, and the true one is
     * far off. Such a search is slow, so it takes many half-fitting steps to earn one. */
    if (surprises <= HALF_FIT && ++self->half_fits >= WIDE_SEARCH_PRICE / reach) {
        self->half_fits = 0;
        reach = VD_LONGEST_REACH;
    } else if (trellis->at < self->near_search.next_try) {
        return;
    }
    vd_propose_nearby(proposals, trellis->leaders[0], reach,
                      vd_min32(surprises * 5 / 8, WORST_NEARBY_FIT));
    wait_after_failure(&self->near_search, trellis->at, 2, LONGEST_NEARBY_WAIT);
}

static void search(aligner *self, vd_fit_masks best)
{
    vd_trellis *const trellis = &self->trellis;
    const vd_anchors *const anchors = self->leads->anchors;
    vd_proposals proposals;
    vd_proposals_start(&proposals, trellis->stretch, trellis->at, self->effort->proposals);
    for (unsigned i = 1; i < trellis->track_count; i++)
        vd_proposals_exclude(&proposals, trellis->tracks[i].leg.offset);
    for (unsigned i = 0; i < VD_LEADERS; i++)
        vd_propose(&proposals, trellis->leaders[i]);
    propose_seeds(self, &proposals);
    if (anchors != NULL)
        vd_propose_anchors(&proposals, anchors, best.wrong);
    /* Under a wide stride only some steps have an anchor, so none can be left out. */
    if (anchors == NULL || anchors->shape.stride <= VD_STEP)
        wait_after_failure(&self->far_search, trellis->at, 8, self->effort->laziness);

    search_nearby(self, &proposals, best);
    for (unsigned i = 0; i < proposals.count; i++)
        vd_trellis_add(trellis, proposals.offsets[i]);
}

static vd_fit_masks best_fit(const vd_trellis *trellis)
{
    vd_fit_masks best = trellis->tracks[0].masks;
    unsigned fewest = VD_STEP;
    for (unsigned i = 1; i < trellis->track_count; i++) {
        const unsigned surprises = vd_count_bits(trellis->tracks[i].masks.surprising);
        if (surprises < fewest) {
            fewest = surprises;
            best = trellis->tracks[i].masks;
        }
    }
    return best;
}

vdiff_status vd_align(const vd_stretch *stretch, const vd_leads *leads,
                      const vd_align_effort *effort, vd_buffer *scratch, vd_buffer *spans)
{
    aligner self = {.leads = leads,
                    .effort = effort,
                    .next_seed = vd_span_after(leads->seeds, leads->seed_count, stretch->position)};
    vd_trellis *const trellis = &self.trellis;
    vd_trellis_start(trellis, stretch, effort, scratch);
    vd_trellis_add(trellis, 0);
    vd_trellis_add(trellis, leads->end_offset);
    while (trellis->at < stretch->size) {
        const vd_fit_masks best = best_fit(trellis);
        const uint64_t leader = trellis->leaders[0];
        if (vd_count_bits(best.surprising) <= effort->tolerance) {
            self.far_search = self.near_search = (backoff){0, 0};
            self.half_fits /= 2;
        } else if (trellis->at >= self.far_search.next_try) {
            search(&self, best);
        }
        vd_trellis_advance(trellis);
        if (trellis->leaders[0] != leader)
            self.far_search = self.near_search = (backoff){0, 0};
    }
    VD_TRY(vd_buffer_status(scratch));
    vd_spans_from_legs(stretch, VD_ITEMS(scratch, vd_leg), vd_trellis_last_leg(trellis), spans);
    VD_TRY(vd_buffer_status(spans));
    return stretch->old_version->status;
}
