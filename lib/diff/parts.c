#include "diff/parts.h"

#include "shift/fit/fit.h"

#define LARGEST_PART (256 * VD_MIB)
/* The size of a segment of zeros. As much at the start of a run is parsed like any other bytes, so
 * that the run can carry on the instruction before it. */
#define ZERO_SEGMENT VD_MIB

typedef struct aligned_part {
    vd_extent extent;
    vd_buffer spans;
} aligned_part;

bool vd_copies_freely(const vd_limits *limits)
{
    return limits->source_copies && limits->history > 0 && limits->longest_copy == UINT64_MAX &&
           limits->window == 0 && limits->preset_size == 0;
}

/* The first zeros to be left unread that end after `position`. */
static vd_extent zeros_after(const vd_intake *intake, uint64_t position)
{
    const vd_extent run = vd_zero_run_after(&intake->new_version.zeros, position);
    if (run.start == UINT64_MAX || !vd_copies_freely(&intake->strategy->limits))
        return (vd_extent){UINT64_MAX, UINT64_MAX};
    return (vd_extent){run.start + ZERO_SEGMENT, run.end};
}

vd_extent vd_part_after(const vd_intake *intake, uint64_t position)
{
    if (zeros_after(intake, position).start <= position)
        position = zeros_after(intake, position).end;
    const uint64_t end = vd_min64(position + LARGEST_PART, intake->new_version.input->size);
    return (vd_extent){position, vd_min64(end, zeros_after(intake, position).start)};
}

/* Carries on along the last diagonal while OLD has zeros there too, and else repeats a zero. */
static vd_instruction copy_of_zeros(const vd_intake *intake, vd_instruction last, uint64_t position,
                                    size_t size)
{
    const uint64_t address = last.address + last.length;
    const vd_extent in_old = vd_zero_run_after(&intake->old_version.zeros, address);
    if ((last.kind == VDIFF_COPY_SOURCE || last.kind == VDIFF_MEND) && address >= in_old.start &&
        size <= in_old.end - address)
        return (vd_instruction){address, size, VDIFF_COPY_SOURCE};
    return (vd_instruction){position - 1, size, VDIFF_COPY_TARGET};
}

vdiff_status vd_deliver_zeros(const vd_intake *intake, vd_extent zeros, vd_instruction last,
                              uint64_t weight, vd_deliver_fn deliver, void *user)
{
    vd_region region = {0};
    vdiff_status status = vd_region_reserve(&region, VD_SEGMENT_LEAD + ZERO_SEGMENT);
    for (uint64_t at = zeros.start; at < zeros.end && status == VDIFF_OK; at += ZERO_SEGMENT) {
        const uint8_t *const bytes = region.bytes + VD_SEGMENT_LEAD;
        const size_t size = vd_min_size(zeros.end - at, ZERO_SEGMENT);
        last = copy_of_zeros(intake, last, at, size);
        status = deliver(user, &(vd_segment){at, size, bytes, bytes, &last, 1});
        if (status == VDIFF_OK)
            status = vd_progress(intake->new_version.input->context, weight * size);
    }
    vd_region_free(&region);
    return status;
}

vdiff_status vd_aligned_parts_offer(vd_aligned_parts *aligned, vd_extent part, vd_buffer *spans,
                                    size_t most_spans)
{
    aligned->span_count += VD_ITEM_COUNT(spans, vd_span);
    if (aligned->parts.size > 0 && aligned->span_count > most_spans)
        return VDIFF_OK;
    vd_buffer_put(&aligned->parts, &(aligned_part){part, *spans}, sizeof(aligned_part));
    VD_TRY(vd_buffer_status(&aligned->parts));
    *spans = (vd_buffer){0};
    return VDIFF_OK;
}

bool vd_aligned_parts_take(vd_aligned_parts *aligned, vd_extent *part, vd_buffer *spans)
{
    if (aligned->next == VD_ITEM_COUNT(&aligned->parts, aligned_part))
        return false;
    aligned_part *const kept = &VD_ITEMS(&aligned->parts, aligned_part)[aligned->next];
    /* A second alignment may have ended the part before this one early. */
    if (kept->extent.start != part->start) {
        part->end = vd_min64(part->end, kept->extent.start);
        return false;
    }
    vd_buffer_free(spans);
    *part = kept->extent;
    *spans = kept->spans;
    kept->spans = (vd_buffer){0};
    aligned->next++;
    return true;
}

void vd_aligned_parts_free(vd_aligned_parts *aligned)
{
    for (size_t i = 0; i < VD_ITEM_COUNT(&aligned->parts, aligned_part); i++)
        vd_buffer_free(&VD_ITEMS(&aligned->parts, aligned_part)[i].spans);
    vd_buffer_free(&aligned->parts);
}
