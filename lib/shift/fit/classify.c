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
#define MOST_LABELS (1 + 4 * VD_MAX_ARCHS)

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
    uint64_t switched; /* the labels whose best path enters at this block */
    uint8_t from;
} trace;

static bool is_text(unsigned byte)
{
    return (byte >= ' ' && byte < 0x7F) || byte == '\n' || byte == '\t' || byte == '\r';
}

/* Code with data among it has the phases of the data. */
static unsigned phase_count(const vd_arch *arch)
{
    return arch->data != NULL ? arch->data->alignment : arch->alignment;
}

static bool is_data(const vd_arch *arch)
{
    return arch->code[0] == NULL;
}

static bool is_wide(const vd_arch *arch)
{
    return (is_data(arch) ? arch->values : arch->code)[0]->number >= VD_FIRST_WIDE_CLASS;
}

/* A bit for each instruction set of release 1.0, which are the commonest. */
static uint32_t usual_archs(void)
{
    uint32_t usual = 0;
    for (size_t i = 0; vd_archs[i] != NULL; i++)
        usual |= (uint32_t)!is_wide(vd_archs[i]) << i;
    return usual;
}

/* `chosen` has a bit for each in the table. */
static label_set make_labels(uint32_t chosen)
{
    label_set set = {.count = PLAIN + 1};
    for (size_t i = 0; vd_archs[i] != NULL; i++) {
        const vd_arch *const arch = vd_archs[i];
        if ((chosen >> i & 1) != 0) {
            set.archs[set.arch_count] = arch;
            set.first_labels[set.arch_count++] = set.count;
            set.count += phase_count(arch);
        }
    }
    return set;
}

static size_t arch_of(const label_set *set, unsigned label)
{
    size_t arch = set->arch_count - 1;
    while (set->first_labels[arch] > label)
        arch--;
    return arch;
}

/* Tries each of the four places where a reference could start that changes from `at` on. Fills in
 * the points at each phase, and tells whether any place earned some. */
static bool weigh_change(const vd_arch *arch, const vd_piece *piece, size_t at, int32_t points[4])
{
    bool earned = false;
    memset(points, 0, 4 * sizeof *points);
    for (unsigned into = 0; into < 4 && !(earned && arch->decisive); into++) {
        const vd_change change = {piece->old_bytes + at - into, piece->new_bytes + at - into, into,
                                  (unsigned)(piece->address + at - into) & (arch->alignment - 1)};
        const int32_t more = arch->weigh(&change);
        points[change.phase] += more;
        earned |= more > 0;
    }
    return earned;
}

/* For code with data among it. An instruction counts at each phase of the data that it allows, and
 * any other change earns most of what it does as data. */
static void include_data(const vd_arch *arch, bool is_instruction, const vd_piece *piece, size_t at,
                         int32_t points[4])
{
    if (!is_instruction)
        weigh_change(arch->data, piece, at, points);
    for (unsigned phase = 0; phase < 4; phase++)
        points[phase] = is_instruction ? points[phase % arch->alignment] : points[phase] * 3 / 4;
}

static void judge_change(const label_set *set, const vd_piece *piece, size_t at, tally *sum)
{
    const uint8_t *const old_bytes = piece->old_bytes + at;
    const bool text =
        is_text(old_bytes[0]) && is_text(piece->new_bytes[at]) && is_text(old_bytes[-1]);
    bool decided = false;
    for (size_t i = 0; i < set->arch_count && !decided; i++) {
        const vd_arch *const arch = set->archs[i];
        if (text && !arch->decisive)
            continue;
        int32_t points[4];
        const bool earned = weigh_change(arch, piece, at, points);
        if (arch->data != NULL)
            include_data(arch, earned, piece, at, points);
        for (unsigned phase = 0; phase < phase_count(arch); phase++)
            sum->points[set->first_labels[i] + phase] += points[phase];
        decided = earned && arch->decisive;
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

/* Goes through places spread evenly over the mismatches. */
typedef struct sampler {
    vd_walk *walk;
    const vd_span *span;
    uint64_t stride;
    uint64_t next; /* among the span's mismatches */
} sampler;

static sampler start_sampling(vd_walk *walk)
{
    uint64_t total = 0;
    for (size_t i = 0; i < walk->span_count; i++)
        total += walk->spans[i].mismatches;
    const uint64_t stride = total / SAMPLES + 1;
    return (sampler){walk, walk->spans, stride, stride / 2};
}

static bool next_sample(sampler *self, vd_piece *piece)
{
    for (; self->span != self->walk->spans + self->walk->span_count; self->span++) {
        const vd_span *const span = self->span;
        if (self->next < span->mismatches) {
            const uint64_t into =
                self->next * vd_saturating_sub(span->length, SAMPLE_SIZE) / span->mismatches;
            *piece = (vd_piece){.position = span->position + into,
                                .address = span->address + into,
                                .length = vd_min_size(span->length, SAMPLE_SIZE)};
            self->next += self->stride;
            return true;
        }
        self->next -= span->mismatches;
    }
    return false;
}

static tally judge_sample(const label_set *set, vd_walk *walk, vd_piece *piece)
{
    tally sum = {0};
    vd_walk_read(walk, piece, 0);
    judge_piece(set, walk->cpu, piece, 0, piece->length, &sum);
    return sum;
}

static bool sample_shows_signs(vd_walk *walk)
{
    const label_set set = make_labels(usual_archs());
    sampler places = start_sampling(walk);
    unsigned signs = 0;
    for (vd_piece piece; signs < LEAST_SIGNS && next_sample(&places, &piece);)
        signs += judge_sample(&set, walk, &piece).signs;
    return signs >= LEAST_SIGNS;
}

static int32_t best_points(const label_set *set, size_t arch, const tally *sum)
{
    int32_t best = 0;
    for (unsigned phase = 0; phase < phase_count(set->archs[arch]); phase++) {
        const int32_t points = sum->points[set->first_labels[arch] + phase];
        best = points > best ? points : best;
    }
    return best;
}

static bool always_takes_part(const vd_arch *arch)
{
    return is_data(arch) && !is_wide(arch);
}

/* Adds to the lead of the sample's winner. Code is told with some certainty and may be a small part
 * of an archive, so its lost samples do not count against it. Those of a byte order do. */
static void count_leads(const label_set *set, const tally *sum, int32_t *leads)
{
    int32_t points[VD_MAX_ARCHS] = {0};
    int32_t usual = 0; /* that of the plain data that always takes part */
    size_t winner = 0;
    for (size_t i = 0; i < set->arch_count; i++) {
        points[i] = best_points(set, i, sum);
        winner = points[i] > points[winner] ? i : winner;
        usual = always_takes_part(set->archs[i]) ? points[i] : usual;
    }
    for (size_t i = 0; i < set->arch_count; i++) {
        if (i == winner || (is_data(set->archs[i]) && is_data(set->archs[winner])))
            leads[i] += points[i] - usual;
    }
}

/* Weighing every change for every instruction set would be slow, so the rarer ones take part only
 * if they lead clearly in the samples; and if one does, that goes for all. Returns a bit for each.
 */
static uint32_t shortlist(vd_walk *walk)
{
    const label_set set = make_labels(UINT32_MAX);
    int32_t leads[VD_MAX_ARCHS] = {0};
    sampler places = start_sampling(walk);
    uint64_t seen_up_to = 0;
    for (vd_piece piece; next_sample(&places, &piece);) {
        if (piece.position >= seen_up_to) {
            const tally sum = judge_sample(&set, walk, &piece);
            count_leads(&set, &sum, leads);
            seen_up_to = piece.position + piece.length;
        }
    }
    uint32_t chosen = 0;
    for (size_t i = 0; i < set.arch_count; i++) {
        chosen |= (uint32_t)(leads[i] >= SWITCH_COST || always_takes_part(set.archs[i])) << i;
    }
    return (chosen & ~usual_archs()) != 0 ? chosen : usual_archs();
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
                taken->switched |= UINT64_C(1) << label;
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
        vd_walk_read(walk, &piece, 0);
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
    if (walk->span_count == 0 || !sample_shows_signs(walk))
        return vd_walk_status(walk);
    labelling labels = {.set = make_labels(wide ? shortlist(walk) : usual_archs())};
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
    for (size_t i = 0; i < VD_ITEM_COUNT(areas, vd_area); i++) {
        vd_area *const area = VD_ITEMS(areas, vd_area) + i;
        if (phase_count(area->arch) > area->arch->alignment)
            area->new_phase = find_new_phase(walk, area);
    }
    return vd_walk_status(walk);
}
