/* Compares at every distance, nearest first.
 *
 * It needs no memory and misses nothing, whatever the `depth`, which makes it the reference for the
 * other finders. Its time is quadratic, so it takes only small texts. */
#include "match/finders.h"
#include "match/probe.h"

#define LARGEST_TEXT (UINT32_C(256) << 10)

static uint64_t scan_memory(uint32_t text_size)
{
    (void)text_size;
    return sizeof(vd_finder_state);
}

static vdiff_status scan_start(void *workspace, const vd_text *text, const vd_search *search)
{
    if (text->size > LARGEST_TEXT)
        return VDIFF_ERROR_LIMIT;
    vd_finder_state_start(workspace, text, search);
    return VDIFF_OK;
}

static void scan_range(const vd_text *text, vd_probe *probe, uint32_t first, uint32_t end)
{
    for (uint32_t from = end; from > first && !vd_probe_is_done(probe); from--)
        vd_probe_try(probe, text, from - 1);
}

static size_t scan_find(void *state, uint32_t position, uint32_t end,
                        vd_match matches[VD_MAX_MATCHES])
{
    vd_finder_state *const common = state;
    const vd_text *const text = &common->text;
    vd_probe probe = vd_probe_start(common, position, end, matches);
    const uint32_t reach = vd_min32(text->window, position - text->source_size);
    scan_range(text, &probe, position - reach, position);
    scan_range(text, &probe, 0, text->source_size);
    return vd_probe_finish(&probe, common);
}

const vd_finder vd_scan_finder = {LARGEST_TEXT,     scan_memory, scan_start,
                                  vd_index_nothing, scan_find,   vd_index_nothing};
