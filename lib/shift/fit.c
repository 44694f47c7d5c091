#include "shift/fitter.h"

#include <stdlib.h>

/* What a fit needs beside its lists: the caches and the rules. */
#define FIXED_MEMORY (2 * VD_CACHE_MEMORY * VD_WALKS + VD_MIB)
#define LEAST_LIST_MEMORY (512 * VD_KIB)
/* For each site: its sample, a share of a miss, three votes, and a share of the curves. */
#define MEMORY_PER_SITE (sizeof(vd_sample) * 3 / 2 + 3 * sizeof(vd_vote) + 24)
#define SITES_PER_RANGE 8

static const vd_effort efforts[] = {{1, 8, 1024}, {1, 16, 4096}, {2, 32, 32768}};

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
    const size_t room = vd_min_size(vd_min64(bytes / 4, INT32_MAX / 4), memory / MEMORY_PER_SITE);
    VD_TRY(vd_region_reserve(lists,
                             (room + room / 2) * sizeof(vd_sample) + 3 * room * sizeof(vd_vote)));
    fitter->most_ranges = vd_min_size(memory / MEMORY_PER_SITE / SITES_PER_RANGE, VD_MAX_RANGES);
    fitter->samples = (vd_samples){.items = VD_ITEMS(lists, vd_sample), .room = room};
    fitter->misses = (vd_samples){.items = fitter->samples.items + room, .room = room / 2};
    fitter->votes = (vd_vote *)(void *)(fitter->misses.items + room / 2);
    fitter->scratch = fitter->votes + room;
    fitter->pool = fitter->scratch + room;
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

vdiff_status vd_shift_fit(vdiff_input *old_version, vdiff_input *new_version, const vd_span *spans,
                          size_t count, unsigned effort, size_t memory, uint32_t work,
                          vd_shift_map **map)
{
    vd_fitter fitter = {.effort = &efforts[effort - 1], .work_left = work};
    vd_buffer areas = {0};
    vd_region lists = {0};
    memory = (size_t)vd_max64(vd_saturating_sub(memory, FIXED_MEMORY), LEAST_LIST_MEMORY);
    vdiff_status status = VDIFF_OK;
    for (size_t i = 0; i < VD_WALKS && status == VDIFF_OK; i++)
        status = vd_walk_open(&fitter.walks[i], old_version, new_version, spans, count);
    if (status == VDIFF_OK)
        status = vd_survey(&fitter.walks[0], memory, &areas);
    if (status == VDIFF_OK && areas.size > 0) {
        fitter.areas = VD_ITEMS(&areas, vd_area);
        fitter.area_count = VD_ITEM_COUNT(&areas, vd_area);
        status = make_lists(&fitter, memory, &lists);
        if (status == VDIFF_OK)
            status = fit_areas(&fitter);
    }
    if (status == VDIFF_OK)
        status = count_work(&fitter, 1, 1);
    *map = status == VDIFF_OK && map_pays(&fitter) ? fitter.map : NULL;
    if (*map == NULL)
        vd_shift_free(fitter.map);
    vd_curve_free(&fitter.common);
    vd_curve_free(&fitter.draft);
    vd_buffer_free(&fitter.draft_jumps);
    vd_region_free(&lists);
    vd_buffer_free(&areas);
    for (size_t i = 0; i < VD_WALKS; i++)
        vd_walk_close(&fitter.walks[i]);
    return status;
}
