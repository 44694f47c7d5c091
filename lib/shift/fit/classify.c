/* Each block of NEW gets points for each instruction set and phase, from its first few changes. A
 * Viterbi pass then finds the best labelling that does not switch often. */
#include "shift/fit/classify.h"

#include "shift/fit/shortlist.h"

#include <stdlib.h>

/* Blocks are larger than this only when memory is short. */
#define LEAST_BLOCK_BITS 10

/* How the best paths came to a block. */
typedef struct trace {
    uint64_t switched; /* the labels whose best path enters at this block */
    uint8_t from;
} trace;

static size_t arch_of(const vd_label_set *set, unsigned label)
{
    size_t arch = set->arch_count - 1;
    while (set->first_labels[arch] > label)
        arch--;
    return arch;
}

typedef struct labelling {
    vd_label_set set;
    uint64_t start;
    unsigned block_bits;
    size_t block_count;
    trace *traces;
    size_t block; /* the one being tallied */
    vd_tally sum;
    int64_t scores[VD_MOST_LABELS];
} labelling;

static unsigned best_label(const labelling *labels)
{
    unsigned best = VD_PLAIN;
    for (unsigned label = VD_PLAIN + 1; label < labels->set.count; label++)
        best = labels->scores[label] > labels->scores[best] ? label : best;
    return best;
}

static void close_blocks_before(labelling *labels, size_t block)
{
    for (; labels->block < block; labels->block++) {
        trace *const taken = &labels->traces[labels->block];
        *taken = (trace){0, (uint8_t)best_label(labels)};
        const int64_t entry = labels->scores[taken->from] - VD_SWITCH_COST;
        for (unsigned label = 0; label < labels->set.count; label++) {
            if (labels->scores[label] < entry) {
                labels->scores[label] = entry;
                taken->switched |= UINT64_C(1) << label;
            }
            labels->scores[label] += labels->sum.points[label] - (label != VD_PLAIN);
        }
        labels->sum = (vd_tally){0};
    }
}

static void label_blocks(vd_walk *walk, labelling *labels)
{
    vd_piece piece;
    for (vd_walk_start(walk, 0, UINT64_MAX); vd_walk_next(walk, &piece);) {
        if (piece.span->mismatches <= piece.span->length / (16 * VD_KIB))
            continue;
        vd_walk_read(walk, &piece, 0);
        const uint64_t offset = piece.position - labels->start;
        for (size_t from = 0, to = 0; from < piece.length; from = to) {
            const uint64_t block = (offset + from) >> labels->block_bits;
            to = vd_min_size(((block + 1) << labels->block_bits) - offset, piece.length);
            close_blocks_before(labels, (size_t)block);
            vd_judge_piece(&labels->set, walk->cpu, &piece, from, to, &labels->sum);
        }
    }
    close_blocks_before(labels, labels->block_count);
}

static vd_area labelled_area(const labelling *labels, unsigned label, size_t from, size_t to)
{
    const size_t arch = arch_of(&labels->set, label);
    return (vd_area){.start = labels->start + ((uint64_t)from << labels->block_bits),
                     .end = labels->start + ((uint64_t)to << labels->block_bits),
                     .arch = labels->set.archs[arch],
                     .old_phase = label - labels->set.first_labels[arch]};
}

static vdiff_status trace_areas(const labelling *labels, vd_buffer *areas)
{
    unsigned label = best_label(labels);
    for (size_t end = labels->block_count, block = end; block-- > 0;) {
        if (block > 0 && (labels->traces[block].switched >> label & 1) == 0)
            continue;
        if (label != VD_PLAIN && VD_ITEM_COUNT(areas, vd_area) < VD_MAX_RULES) {
            const vd_area area = labelled_area(labels, label, block, end);
            vd_buffer_put(areas, &area, sizeof area);
        }
        label = labels->traces[block].from;
        end = block;
    }
    vd_area *const list = VD_ITEMS(areas, vd_area);
    for (size_t i = 0, count = VD_ITEM_COUNT(areas, vd_area); i < count / 2; i++) {
        const vd_area later = list[i];
        list[i] = list[count - 1 - i];
        list[count - 1 - i] = later;
    }
    return vd_buffer_status(areas);
}

/* Thumb code moves by halfwords, but most of it by whole words, as its literal pools must. */
static uint32_t find_new_phase(vd_walk *walk, const vd_area *area)
{
    uint64_t bytes[4] = {0};
    vd_piece piece;
    for (vd_walk_start(walk, area->start, area->end); vd_walk_next(walk, &piece);)
        bytes[(area->old_phase + piece.position - piece.address) % 4] += piece.length;
    uint32_t best = 0;
    for (uint32_t phase = 1; phase < 4; phase++)
        best = bytes[phase] > bytes[best] ? phase : best;
    return best;
}

vdiff_status vd_classify(vd_walk *walk, bool wide, size_t memory, vd_buffer *areas)
{
    if (walk->span_count == 0 || !vd_sample_shows_signs(walk))
        return vd_walk_status(walk);
    labelling labels = {.set = vd_make_labels(wide ? vd_shortlist_archs(walk) : vd_usual_archs())};
    const vd_span *const last = &walk->spans[walk->span_count - 1];
    labels.start = walk->spans[0].position / VD_KIB * VD_KIB;
    const uint64_t extent = last->position + last->length - labels.start;
    labels.block_bits = vd_max32(LEAST_BLOCK_BITS, vd_bit_width(extent / (memory / sizeof(trace))));
    labels.block_count = (size_t)(extent >> labels.block_bits) + 1;
    labels.traces = calloc(labels.block_count, sizeof(trace));
    if (labels.traces == NULL)
        return VDIFF_ERROR_MEMORY;
    for (unsigned label = VD_PLAIN + 1; label < labels.set.count; label++)
        labels.scores[label] = -VD_SWITCH_COST;
    label_blocks(walk, &labels);
    const vdiff_status status = trace_areas(&labels, areas);
    free(labels.traces);
    VD_TRY(status);
    for (size_t i = 0; i < VD_ITEM_COUNT(areas, vd_area); i++) {
        vd_area *const area = VD_ITEMS(areas, vd_area) + i;
        if (vd_phase_count(area->arch) > area->arch->alignment)
            area->new_phase = find_new_phase(walk, area);
    }
    return vd_walk_status(walk);
}
