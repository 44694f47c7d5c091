/* Each block of NEW gets points for each terrain and alignment, from its first few changes. A
 * Viterbi pass then finds the best labelling that does not switch often. */
#include "shift/survey.h"

#include "shift/sites.h"

#include <stdlib.h>

#define SAMPLES 128
#define SAMPLE_SIZE 512
#define LEAST_SIGNS 8
#define LEAST_BLOCK_BITS 10
#define CHANGES_PER_BLOCK 16
/* What a change that is not in an address earns as a word, by chance. */
#define CHANCE_POINTS 3
#define SWITCH_COST 128

/* The labels of a block. There is one of the last two for each alignment. */
enum {
    PLAIN,
    X86,
    ARM,
    WORDS = ARM + 4,
    LABELS = WORDS + 4
};

typedef struct tally {
    int32_t points[LABELS];
    unsigned changes;
    unsigned signs; /* changes that earned points */
} tally;

typedef struct step {
    uint16_t switched; /* the labels whose best path enters at this block */
    uint8_t from;
} step;

static bool is_text(unsigned byte)
{
    return (byte >= ' ' && byte < 0x7F) || byte == '\n' || byte == '\t' || byte == '\r';
}

static bool is_sign_fill(unsigned byte)
{
    return byte == 0 || byte == 0xFF;
}

/* A call, or a move or LEA with an address, whose four bytes start at `old_bytes`. */
static bool looks_like_x86(const uint8_t *old_bytes, const uint8_t *new_bytes)
{
    const unsigned opcode = old_bytes[-2];
    if ((old_bytes[-1] & 0xC7) == 0x05 && (opcode == 0x8D || opcode == 0x8B))
        return old_bytes[3] == new_bytes[3];
    return old_bytes[-1] == 0xE8 && old_bytes[3] == new_bytes[3] &&
           (uint8_t)(old_bytes[3] + 0x10) < 0x20;
}

/* By its top byte: a move, an addition, a load or store, a branch, or an ADRP. */
static bool is_common_arm(unsigned top)
{
    static const uint8_t tops[] = {0xAA, 0x2A, 0x52, 0xD2, 0x91, 0xF9, 0xB9, 0xA9, 0x94,
                                   0x97, 0x34, 0x35, 0xB4, 0xB5, 0x90, 0xB0, 0xD0, 0xF0};
    return memchr(tops, (int)top, sizeof tops) != NULL;
}

static bool looks_like_arm(const uint8_t *old_bytes, const uint8_t *new_bytes)
{
    const uint32_t word = vd_load32(old_bytes);
    uint32_t operand = 0;
    if (word >> 24 == 0x94 || word >> 24 == 0x97)
        operand = 0x00FFFFFF;
    else if (vd_is_adrp(word))
        operand = 0x60FFFFE0;
    else if (vd_is_add(word))
        operand = 0x003FFC00;
    return ((word ^ vd_load32(new_bytes)) & ~operand) == 0 && old_bytes[-1] != old_bytes[3] &&
           is_common_arm(old_bytes[-1]);
}

/* The top byte of an address stays, and is small or like that of a word nearby. */
static int32_t word_points(const uint8_t *old_bytes, const uint8_t *new_bytes)
{
    const unsigned top = old_bytes[3];
    if (top != new_bytes[3])
        return 0;
    return 1 + is_sign_fill(top) + ((uint8_t)(top + 0x10) < 0x20) + is_sign_fill(old_bytes[-1]) +
           (top == old_bytes[-1] || top == old_bytes[-5] || top == old_bytes[11]);
}

/* A change starts at `old_bytes`, which is at `address`. */
static void judge_change(const uint8_t *old_bytes, const uint8_t *new_bytes, uint64_t address,
                         tally *sum)
{
    sum->changes++;
    if (looks_like_x86(old_bytes, new_bytes) || looks_like_x86(old_bytes - 1, new_bytes - 1)) {
        sum->points[X86] += 24;
        sum->signs++;
        return;
    }
    if (is_text(old_bytes[0]) && is_text(new_bytes[0]) && is_text(old_bytes[-1]))
        return;
    sum->signs++;
    for (unsigned into = 0; into < 4; into++) {
        const unsigned phase = (unsigned)(address - into) % 4;
        if (looks_like_arm(old_bytes - into, new_bytes - into))
            sum->points[ARM + phase] += 24;
        /* The low byte of an address is the likeliest to change, and most files are aligned. */
        const int32_t points = word_points(old_bytes - into, new_bytes - into);
        sum->points[WORDS + phase] +=
            points + (points > 0) * ((into == 0) + (phase == 0)) - CHANCE_POINTS;
    }
}

static void judge_piece(const vd_cpu *cpu, const vd_piece *piece, size_t from, size_t to,
                        tally *sum)
{
    for (size_t at = from; at < to && sum->changes < CHANGES_PER_BLOCK; at += 64) {
        uint64_t starts = vd_run_starts(cpu, piece->old_bytes, piece->new_bytes, at, to);
        for (; starts != 0 && sum->changes < CHANGES_PER_BLOCK; starts &= starts - 1) {
            const size_t start = at + (size_t)__builtin_ctzll(starts);
            judge_change(piece->old_bytes + start, piece->new_bytes + start, piece->address + start,
                         sum);
        }
    }
}

/* Looks at places spread evenly over the mismatches. */
static bool sample_shows_signs(vd_walk *walk)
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
            judge_piece(walk->cpu, &piece, 0, piece.length, &sum);
            signs += sum.signs;
        }
        next -= span->mismatches;
    }
    return signs >= LEAST_SIGNS;
}

typedef struct labelling {
    uint64_t start;
    unsigned block_bits;
    size_t block_count;
    step *steps;
    size_t block; /* the one being tallied */
    tally sum;
    int64_t scores[LABELS];
} labelling;

static unsigned best_label(const labelling *labels)
{
    unsigned best = PLAIN;
    for (unsigned label = PLAIN + 1; label < LABELS; label++)
        best = labels->scores[label] > labels->scores[best] ? label : best;
    return best;
}

static void close_blocks_before(labelling *labels, size_t block)
{
    for (; labels->block < block; labels->block++) {
        step *const taken = &labels->steps[labels->block];
        *taken = (step){0, (uint8_t)best_label(labels)};
        const int64_t entry = labels->scores[taken->from] - SWITCH_COST;
        for (unsigned label = 0; label < LABELS; label++) {
            if (labels->scores[label] < entry) {
                labels->scores[label] = entry;
                taken->switched |= (uint16_t)(1U << label);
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
            judge_piece(walk->cpu, &piece, from, to, &labels->sum);
        }
    }
    close_blocks_before(labels, labels->block_count);
}

static vd_area labelled_area(const labelling *labels, unsigned label, size_t from, size_t to)
{
    vd_area area = {.start = labels->start + ((uint64_t)from << labels->block_bits),
                    .end = labels->start + ((uint64_t)to << labels->block_bits),
                    .terrain = VD_TERRAIN_X86};
    if (label != X86) {
        area.terrain = label < WORDS ? VD_TERRAIN_ARM : VD_TERRAIN_WORDS;
        area.old_phase = (label - ARM) % 4;
    }
    return area;
}

static vdiff_status trace_areas(const labelling *labels, vd_buffer *areas)
{
    unsigned label = best_label(labels);
    for (size_t end = labels->block_count, block = end; block-- > 0;) {
        if (block > 0 && (labels->steps[block].switched >> label & 1) == 0)
            continue;
        if (label != PLAIN && VD_ITEM_COUNT(areas, vd_area) < VD_MAX_RULES) {
            const vd_area area = labelled_area(labels, label, block, end);
            vd_buffer_put(areas, &area, sizeof area);
        }
        label = labels->steps[block].from;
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

vdiff_status vd_survey(vd_walk *walk, size_t memory, vd_buffer *areas)
{
    if (!sample_shows_signs(walk))
        return vd_walk_status(walk);
    const vd_span *const last = &walk->spans[walk->span_count - 1];
    labelling labels = {.start = walk->spans[0].position / VD_KIB * VD_KIB};
    const uint64_t extent = last->position + last->length - labels.start;
    labels.block_bits = vd_max32(LEAST_BLOCK_BITS, vd_bit_width(extent / (memory / sizeof(step))));
    labels.block_count = (size_t)(extent >> labels.block_bits) + 1;
    labels.steps = malloc(labels.block_count * sizeof(step));
    if (labels.steps == NULL)
        return VDIFF_ERROR_MEMORY;
    for (unsigned label = PLAIN + 1; label < LABELS; label++)
        labels.scores[label] = -SWITCH_COST;
    label_blocks(walk, &labels);
    const vdiff_status status = trace_areas(&labels, areas);
    free(labels.steps);
    VD_TRY(status);
    return vd_walk_status(walk);
}
