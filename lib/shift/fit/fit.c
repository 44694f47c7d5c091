/* The fitter finds a map from the diagonals that the aligner found. On a diagonal, each reference
 * of OLD stands beside what became of it in NEW, and so votes: "the target at this key moved by
 * this shift". A table is the step function that agrees with the most votes for its size.
 *
 *   classify.c  divides NEW into areas of one instruction set, or of plain words
 *   code.c      lets calls and branches vote, for a draft of the common table
 *   values.c    searches each area for rules that explain what is still wrong
 *   bias.c      lets such a rule share the common table, by finding where its addresses count from
 *   ranges.c    fits one table to its votes; last, the common one again, to all that share it
 *   trial.c     checks on a sample that the map makes the patch smaller
 *
 * Say that 0x30 bytes are inserted at address 0x2000 of a program that is loaded at 0x400000.
 *
 *   reference             in OLD     in NEW     its vote
 *   call at 0x1000        to 0x1800  to 0x1800  key 0x1800, shift 0
 *   call at 0x1100        to 0x2400  to 0x2430  key 0x2400, shift 0x30
 *   call at 0x2200        to 0x1800  to 0x1800  key 0x1800, shift 0
 *   pointer, in the data  0x402400   0x402430   key 0x402400, shift 0x30
 *
 * The third call's bytes changed, because the call itself moved; the diagonal accounts for that.
 * Many such calls give the table "0 below 0x2000, then 0x30", where 0x2000 is the roundest key
 * between the votes. The pointers give the same step near 0x402000, so their rule takes the bias
 * -0x400000 and needs no table of its own.
 *
 * All arithmetic is on integers, so the map is the same on every machine. No constant in this
 * folder is part of the format: each was tuned on releases of real programs. */
#include "shift/fit/fit.h"

#include "shift/fit/fitter.h"
#include "shift/fit/trial.h"

#include <stdlib.h>

/* What the fitter needs beside its lists: the caches and the rules. */
#define FIXED_MEMORY (2 * VD_CACHE_MEMORY * VD_WALKS + VD_MIB)
#define LEAST_LIST_MEMORY (512 * VD_KIB)
/* For each reference: its sample, a share of a miss, three votes, and a share of the curves. */
#define MEMORY_PER_SAMPLE (sizeof(vd_sample) * 3 / 2 + 3 * sizeof(vd_vote) + 24)
#define SAMPLES_PER_RANGE 8

static const vd_fit_effort efforts[] = {
    {.attempts = 8, .bytes_per_fix = 1024},
    {.attempts = 16, .bytes_per_fix = 4096},
    {.attempts = 32, .bytes_per_fix = 32768},
};

static uint64_t size_of_areas(const vd_fitter *fitter)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < fitter->area_count; i++)
        bytes += fitter->areas[i].end - fitter->areas[i].start;
    return bytes;
}

/* Counts `part` in `whole` of the work that is left as progress. */
static vdiff_status count_work(vd_fitter *fitter, uint64_t part, uint64_t whole)
{
    const uint64_t work = part < whole ? fitter->work_left * part / whole : fitter->work_left;
    fitter->work_left -= work;
    return vd_progress(fitter->walks[0].new_version.input->context, work);
}

static vdiff_status make_lists(vd_fitter *fitter, size_t memory, vd_region *lists)
{
    const uint64_t bytes = size_of_areas(fitter);
    const size_t room = vd_min_size(vd_min64(bytes / 4, INT32_MAX / 4), memory / MEMORY_PER_SAMPLE);
    VD_TRY(vd_region_reserve(lists,
                             (room + room / 2) * sizeof(vd_sample) + 3 * room * sizeof(vd_vote)));
    fitter->most_ranges =
        vd_min_size(memory / MEMORY_PER_SAMPLE / SAMPLES_PER_RANGE, VD_MAX_RANGES);
    fitter->samples = (vd_samples){.items = VD_ITEMS(lists, vd_sample), .room = room};
    fitter->misses = (vd_samples){.items = fitter->samples.items + room, .room = room / 2};
    fitter->votes = (vd_vote *)(void *)(fitter->misses.items + room / 2);
    fitter->scratch = fitter->votes + room;
    fitter->common_votes = fitter->scratch + room;
    return VDIFF_OK;
}

static vdiff_status fit_areas(vd_fitter *fitter)
{
    fitter->map = calloc(1, sizeof *fitter->map);
    if (fitter->map == NULL)
        return VDIFF_ERROR_MEMORY;
    VD_TRY(vd_map_add_table(fitter->map, &(vd_shift_table){0}));
    VD_TRY(count_work(fitter, 1, 8));
    VD_TRY(vd_draft_code(fitter));
    VD_TRY(count_work(fitter, 1, 3));
    uint64_t bytes_left = size_of_areas(fitter);
    for (const vd_area *area = fitter->areas; area < fitter->areas + fitter->area_count; area++) {
        VD_TRY(vd_add_code_rules(fitter, area));
        VD_TRY(vd_add_value_rules(fitter, area));
        VD_TRY(count_work(fitter, area->end - area->start, bytes_left));
        bytes_left -= area->end - area->start;
    }
    return vd_fitter_fit_common(fitter);
}

static bool map_pays(const vd_fitter *fitter)
{
    return fitter->map != NULL && fitter->map->rules.size > 0 &&
           fitter->common.score + fitter->own_score > VD_RULE_BITS;
}

vdiff_status vd_shift_fit_map(const vd_fit_params *params, vd_shift_map **map)
{
    vd_fitter fitter = {.effort = &efforts[params->effort - 1], .work_left = params->work};
    vd_buffer areas = {0};
    vd_region lists = {0};
    const size_t memory =
        (size_t)vd_max64(vd_saturating_sub(params->memory, FIXED_MEMORY), LEAST_LIST_MEMORY);
    vdiff_status status = VDIFF_OK;
    for (size_t i = 0; i < VD_WALKS && status == VDIFF_OK; i++)
        status = vd_walk_open(&fitter.walks[i], params);
    if (status == VDIFF_OK)
        status = vd_classify(&fitter.walks[0], params->wide, memory, &areas);
    if (status == VDIFF_OK && areas.size > 0) {
        fitter.areas = VD_ITEMS(&areas, vd_area);
        fitter.area_count = VD_ITEM_COUNT(&areas, vd_area);
        status = make_lists(&fitter, memory, &lists);
        if (status == VDIFF_OK)
            status = fit_areas(&fitter);
    }
    if (status == VDIFF_OK)
        status = count_work(&fitter, 1, 1);
    vd_region_free(&lists);
    bool passes = false;
    if (status == VDIFF_OK && map_pays(&fitter))
        status = vd_try_map(&fitter.walks[0], fitter.map, &passes);
    *map = passes ? fitter.map : NULL;
    if (*map == NULL)
        vd_shift_free(fitter.map);
    vd_curve_free(&fitter.common);
    vd_curve_free(&fitter.draft);
    vd_buffer_free(&fitter.draft_steps);
    vd_buffer_free(&areas);
    for (size_t i = 0; i < VD_WALKS; i++)
        vd_walk_close(&fitter.walks[i]);
    return status;
}
