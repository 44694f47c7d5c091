/* Each block of NEW gets points for each instruction set and phase, from its first few changes. A
 * Viterbi pass then finds the best labelling that does not switch often. */
#include "shift/fit/classify.h"

#include <stdlib.h>

#define SAMPLES 128
#define SAMPLE_SIZE 512
#define LEAST_SIGNS 8
#define LEAST_BLOCK_BITS 10
#define CHANGES_PER_BLOCK 16
#define SWITCH_COST 128

/* A block is plain, or has the label of an instruction set at one phase of its alignment. */
#define PLAIN 0
#define MOST_LABELS 32

typedef struct label_set {
    const vd_arch *archs[VD_MAX_ARCHS];
    unsigned first_labels[VD_MAX_ARCHS]; /* that of each at phase 0 */
    size_t arch_count;
    unsigned count;
} label_set;

typedef struct tally {
    int32_t points[MOST_LABELS];
    unsigned changes;
    unsigned signs; /* changes that earned points */
} tally;

/* How the best paths came to a block. */
typedef struct trace {
    uint32_t switched; /* the labels whose best path enters at this block */
    uint8_t from;
} trace;

static bool is_text(unsigned byte)
{
    return (byte >= ' ' && byte < 0x7F) || byte == '\n' || byte == '\t' || byte == '\r';
}

static void add_labels(label_set *set, const vd_arch *arch)
{
    if (set->count + arch->alignment > MOST_LABELS)
        return;
    set->archs[set->arch_count] = arch;
    set->first_labels[set->arch_count++] = set->count;
    set->count += arch->alignment;
}

/* Tries each of the four places where a reference could start that changes from `at` on. Returns
 * whether that was decisive. */
static bool weigh_change(const vd_arch *arch, const vd_piece *piece, size_t at, int32_t *points)
{
    for (unsigned into = 0; into < 4; into++) {
        const vd_change change = {piece->old_bytes + at - into, piece->new_bytes + at - into, into,
                                  (unsigned)(piece->address + at - into) & (arch->alignment - 1)};
        const int32_t earned = arch->weigh(&change);
        points[change.phase] += earned;
        if (arch->decisive && earned > 0)
            return true;
    }
    return false;
}

static void judge_change(const label_set *set, const vd_piece *piece, size_t at, tally *sum)
{
    const uint8_t *const old_bytes = piece->old_bytes + at;
    const bool text =
        is_text(old_bytes[0]) && is_text(piece->new_bytes[at]) && is_text(old_bytes[-1]);
    bool decided = false;
    for (size_t i = 0; i < set->arch_count && !decided; i++) {
        if (set->archs[i]->decisive || !text)
            decided = weigh_change(set->archs[i], piece, at, sum->points + set->first_labels[i]);
    }
    sum->changes++;
    sum->signs += decided || !text;
}

static void judge_piece(const label_set *set, const vd_cpu *cpu, const vd_piece *piece, size_t from,
                        size_t to, tally *sum)
{
    for (size_t at = from; at < to && sum->changes < CHANGES_PER_BLOCK; at += 64) {
        uint64_t starts = vd_run_starts(cpu, piece->old_bytes, piece->new_bytes, at, to);
        for (; starts != 0 && sum->changes < CHANGES_PER_BLOCK; starts &= starts - 1)
            judge_change(set, piece, at + (size_t)__builtin_ctzll(starts), sum);
    }
}

/* Looks at places spread evenly over the mismatches. */
static bool sample_shows_signs(const label_set *set, vd_walk *walk)
{
    uint64_t total = 0;
    for (size_t i = 0; i < walk->span_count; i++)
        total += walk->spans[i].mismatches;
    const uint64_t stride = total / SAMPLES + 1;
    uint64_t next = stride / 2;
    unsigned signs = 0;
    for (size_t i = 0; i < walk->span_count && signs < LEAST_SIGNS; i++) {
        const vd_span *const span = &walk->spans[i];
        for (; next < span->mismatches; next += stride) {
            const uint64_t into =
                next * vd_saturating_sub(span->length, SAMPLE_SIZE) / span->mismatches;
            vd_piece piece = {.position = span->position + into,
                              .address = span->address + into,
                              .length = vd_min_size(span->length, SAMPLE_SIZE)};
            tally sum = {0};
            vd_walk_read(walk, &piece);
            judge_piece(set, walk->cpu, &piece, 0, piece.length, &sum);
            signs += sum.signs;
        }
        next -= span->mismatches;
    }
    return signs >= LEAST_SIGNS;
}

typedef struct labelling {
    label_set set;
    uint64_t start;
    unsigned block_bits;
    size_t block_count;
    trace *traces;
    size_t block; /* the one being tallied */
    tally sum;
    int64_t scores[MOST_LABELS];
} labelling;

static unsigned best_label(const labelling *labels)
{
    unsigned best = PLAIN;
    for (unsigned label = PLAIN + 1; label < labels->set.count; label++)
        best = labels->scores[label] > labels->scores[best] ? label : best;
    return best;
}

static void close_blocks_before(labelling *labels, size_t block)
{
    for (; labels->block < block; labels->block++) {
        trace *const taken = &labels->traces[labels->block];
        *taken = (trace){0, (uint8_t)best_label(labels)};
        const int64_t entry = labels->scores[taken->from] - SWITCH_COST;
        for (unsigned label = 0; label < labels->set.count; label++) {
            if (labels->scores[label] < entry) {
                labels->scores[label] = entry;
                taken->switched |= UINT32_C(1) << label;
            }
            labels->scores[label] += labels->sum.points[label] - (label != PLAIN);
        }
        labels->sum = (tally){0};
    }
}

static void label_blocks(vd_walk *walk, labelling *labels)
{
    vd_piece piece;
    for (vd_walk_start(walk, 0, UINT64_MAX); vd_walk_next(walk, &piece);) {
        if (piece.span->mismatches <= piece.span->length / (16 * VD_KIB))
            continue;
        vd_walk_read(walk, &piece);
        const uint64_t offset = piece.position - labels->start;
        for (size_t from = 0, to = 0; from < piece.length; from = to) {
            const uint64_t block = (offset + from) >> labels->block_bits;
            to = vd_min_size(((block + 1) << labels->block_bits) - offset, piece.length);
            close_blocks_before(labels, (size_t)block);
            judge_piece(&labels->set, walk->cpu, &piece, from, to, &labels->sum);
        }
    }
    close_blocks_before(labels, labels->block_count);
}

static vd_area labelled_area(const labelling *labels, unsigned label, size_t from, size_t to)
{
    size_t arch = labels->set.arch_count - 1;
    while (labels->set.first_labels[arch] > label)
        arch--;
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
        if (label != PLAIN && VD_ITEM_COUNT(areas, vd_area) < VD_MAX_RULES) {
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

vdiff_status vd_classify(vd_walk *walk, size_t memory, vd_buffer *areas)
{
    labelling labels = {.set.count = PLAIN + 1};
    for (const vd_arch *const *arch = vd_archs; *arch != NULL; arch++)
        add_labels(&labels.set, *arch);
    if (!sample_shows_signs(&labels.set, walk))
        return vd_walk_status(walk);
    const vd_span *const last = &walk->spans[walk->span_count - 1];
    labels.start = walk->spans[0].position / VD_KIB * VD_KIB;
    const uint64_t extent = last->position + last->length - labels.start;
    labels.block_bits = vd_max32(LEAST_BLOCK_BITS, vd_bit_width(extent / (memory / sizeof(trace))));
    labels.block_count = (size_t)(extent >> labels.block_bits) + 1;
    labels.traces = malloc(labels.block_count * sizeof(trace));
    if (labels.traces == NULL)
        return VDIFF_ERROR_MEMORY;
    for (unsigned label = PLAIN + 1; label < labels.set.count; label++)
        labels.scores[label] = -SWITCH_COST;
    label_blocks(walk, &labels);
    const vdiff_status status = trace_areas(&labels, areas);
    free(labels.traces);
    VD_TRY(status);
    return vd_walk_status(walk);
}
