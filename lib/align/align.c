#include "align/align.h"

#include "align/candidates.h"
#include "align/edges.h"
#include "align/trellis.h"

/* In novel mismatches of a step. */
#define HALF_MATCH 40
#define MOST_NOVEL_NEARBY 24
/* In half-matching steps, times the usual reach. */
#define WIDE_SEARCH_PRICE 2048
#define LONGEST_NEARBY_WAIT 64

/* Leaves out more and more steps while a kind of search keeps failing. */
typedef struct backoff {
    uint32_t failures;
    uint32_t next_try;
} backoff;

typedef struct aligner {
    const vd_seeding *seeding;
    const vd_align_effort *effort;
    vd_trellis trellis;
    size_t next_seed;
    backoff far_search;
    backoff near_search;
    uint32_t half_matches;
} aligner;

static void wait_after_failure(backoff *search, uint32_t at, uint32_t tries_per_step,
                               uint32_t most_steps)
{
    search->next_try =
        at + VD_STEP * (1 + vd_min32(search->failures++ / tries_per_step, most_steps));
}

static void try_seeds(aligner *self, vd_candidates *candidates)
{
    const vd_seeding *const seeding = self->seeding;
    const uint64_t position = self->trellis.stretch->position + self->trellis.at;
    while (self->next_seed < seeding->seed_count &&
           seeding->seeds[self->next_seed].position + seeding->seeds[self->next_seed].length <=
               position)
        self->next_seed++;
    /* The neighbours on both sides may reach further than they did. */
    for (size_t i = (size_t)vd_saturating_sub(self->next_seed, 1); i < seeding->seed_count; i++) {
        vd_candidates_try(candidates, seeding->seeds[i].address - seeding->seeds[i].position);
        if (seeding->seeds[i].position >= position + VD_STEP)
            break;
    }
}

static void search_nearby(aligner *self, vd_candidates *candidates, vd_mismatches best)
{
    const vd_trellis *const trellis = &self->trellis;
    const unsigned novel = vd_count_bits(best.novel);
    unsigned reach = self->effort->reach;
    if (reach == 0)
        return;
    /* In a table that gained many entries, every aligned diagonal half matches, and the true one is
     * far off. Such a search is slow, so it takes many half-matching steps to earn one. */
    if (novel <= HALF_MATCH && ++self->half_matches >= WIDE_SEARCH_PRICE / reach) {
        self->half_matches = 0;
        reach = VD_LONGEST_REACH;
    } else if (trellis->at < self->near_search.next_try) {
        return;
    }
    vd_candidates_try_nearby(candidates, trellis->leaders[0], reach,
                             vd_min32(novel * 5 / 8, MOST_NOVEL_NEARBY));
    wait_after_failure(&self->near_search, trellis->at, 2, LONGEST_NEARBY_WAIT);
}

static void search(aligner *self, vd_mismatches best)
{
    vd_trellis *const trellis = &self->trellis;
    const vd_anchors *const anchors = self->seeding->anchors;
    vd_candidates candidates;
    vd_candidates_start(&candidates, trellis->stretch, trellis->at, self->effort->candidates);
    for (unsigned i = 1; i < trellis->survivor_count; i++)
        vd_candidates_exclude(&candidates, trellis->survivors[i].node.offset);
    for (unsigned i = 0; i < VD_LEADERS; i++)
        vd_candidates_try(&candidates, trellis->leaders[i]);
    try_seeds(self, &candidates);
    if (anchors != NULL)
        vd_candidates_try_anchors(&candidates, anchors, best.wrong);
    /* Under a wide stride only some steps have an anchor, so none can be left out. */
    if (anchors == NULL || anchors->shape.stride <= VD_STEP)
        wait_after_failure(&self->far_search, trellis->at, 8, self->effort->backoff_steps);

    search_nearby(self, &candidates, best);
    for (unsigned i = 0; i < candidates.count; i++)
        vd_trellis_add(trellis, candidates.offsets[i]);
}

static vd_mismatches best_match(const vd_trellis *trellis)
{
    vd_mismatches best = trellis->survivors[0].masks;
    unsigned fewest = VD_STEP;
    for (unsigned i = 1; i < trellis->survivor_count; i++) {
        const unsigned novel = vd_count_bits(trellis->survivors[i].masks.novel);
        if (novel < fewest) {
            fewest = novel;
            best = trellis->survivors[i].masks;
        }
    }
    return best;
}

vdiff_status vd_align(const vd_stretch *stretch, const vd_seeding *seeding,
                      const vd_align_effort *effort, vd_buffer *scratch, vd_buffer *spans)
{
    aligner self = {.seeding = seeding,
                    .effort = effort,
                    .next_seed =
                        vd_span_after(seeding->seeds, seeding->seed_count, stretch->position)};
    vd_trellis *const trellis = &self.trellis;
    vd_trellis_start(trellis, stretch, effort, scratch);
    vd_trellis_add(trellis, 0);
    vd_trellis_add(trellis, seeding->start_offset);
    vd_trellis_add(trellis, seeding->end_offset);
    while (trellis->at < stretch->size) {
        const vd_mismatches best = best_match(trellis);
        const uint64_t leader = trellis->leaders[0];
        if (vd_count_bits(best.novel) <= effort->tolerance) {
            self.far_search = self.near_search = (backoff){0, 0};
            self.half_matches /= 2;
        } else if (trellis->at >= self.far_search.next_try) {
            search(&self, best);
        }
        vd_trellis_advance(trellis);
        if (trellis->leaders[0] != leader)
            self.far_search = self.near_search = (backoff){0, 0};
    }
    VD_TRY(vd_buffer_status(scratch));
    vd_spans_from_path(stretch, VD_ITEMS(scratch, vd_path_node), vd_trellis_last_node(trellis),
                       spans);
    VD_TRY(vd_buffer_status(spans));
    return stretch->old_version->status;
}
