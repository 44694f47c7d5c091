#include "shift/fit/walk.h"

size_t vd_span_after(const vd_span *spans, size_t count, uint64_t position)
{
    size_t low = 0;
    while (count > 0) {
        const size_t half = count / 2;
        if (spans[low + half].position + spans[low + half].length <= position) {
            low += half + 1;
            count -= half + 1;
        } else {
            count = half;
        }
    }
    return low;
}

vdiff_status vd_walk_open(vd_walk *walk, const vd_fit_params *params)
{
    walk->spans = params->spans;
    walk->span_count = params->span_count;
    walk->cpu = params->old_version->context->cpu;
    VD_TRY(vd_cache_open(&walk->old_version, params->old_version));
    return vd_cache_open(&walk->new_version, params->new_version);
}

void vd_walk_close(vd_walk *walk)
{
    vd_cache_close(&walk->old_version);
    vd_cache_close(&walk->new_version);
}

void vd_walk_start(vd_walk *walk, uint64_t start, uint64_t end)
{
    walk->span = vd_span_after(walk->spans, walk->span_count, start);
    walk->position = start;
    walk->end = end;
}

bool vd_walk_next(vd_walk *walk, vd_piece *piece)
{
    for (; walk->span < walk->span_count; walk->span++) {
        const vd_span *const span = &walk->spans[walk->span];
        const uint64_t start = vd_max64(walk->position, span->position);
        if (start >= walk->end)
            break;
        const uint64_t end = vd_min64(walk->end, span->position + span->length);
        if (start < end) {
            *piece = (vd_piece){
                .span = span,
                .position = start,
                .address = span->address + (start - span->position),
                .length = vd_min_size(end - start, VD_PIECE_SIZE - (size_t)(start % VD_PIECE_SIZE)),
            };
            walk->position = start + piece->length;
            return true;
        }
    }
    return false;
}

void vd_walk_read(vd_walk *walk, vd_piece *piece, size_t extra_margin)
{
    piece->old_bytes =
        vd_view_with_margins(&walk->old_version, piece->address, piece->length, extra_margin);
    piece->new_bytes = vd_view_with_margins(&walk->new_version, piece->position, piece->length, 0);
}

vdiff_status vd_walk_status(const vd_walk *walk)
{
    VD_TRY(walk->old_version.status);
    VD_TRY(walk->new_version.status);
    return vd_progress(walk->new_version.input->context, 0);
}
