#include "shift/fit/shortlist.h"

#define SAMPLES 128
#define SAMPLE_SIZE 512
#define LEAST_SIGNS 8

static bool is_data(const vd_arch *arch)
{
    return arch->code[0] == NULL;
}

static bool is_wide(const vd_arch *arch)
{
    return (is_data(arch) ? arch->values : arch->code)[0]->number >= VD_FIRST_WIDE_CLASS;
}

uint32_t vd_usual_archs(void)
{
    uint32_t usual = 0;
    for (size_t i = 0; vd_archs[i] != NULL; i++)
        usual |= (uint32_t)!is_wide(vd_archs[i]) << i;
    return usual;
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

static vd_tally judge_sample(const vd_label_set *set, vd_walk *walk, vd_piece *piece)
{
    vd_tally sum = {0};
    vd_walk_read(walk, piece, 0);
    vd_judge_piece(set, walk->cpu, piece, 0, piece->length, &sum);
    return sum;
}

bool vd_sample_shows_signs(vd_walk *walk)
{
    const vd_label_set set = vd_make_labels(vd_usual_archs());
    sampler places = start_sampling(walk);
    unsigned signs = 0;
    for (vd_piece piece; signs < LEAST_SIGNS && next_sample(&places, &piece);)
        signs += judge_sample(&set, walk, &piece).signs;
    return signs >= LEAST_SIGNS;
}

static int32_t best_points(const vd_label_set *set, size_t arch, const vd_tally *sum)
{
    int32_t best = 0;
    for (unsigned phase = 0; phase < vd_phase_count(set->archs[arch]); phase++) {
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
static void count_leads(const vd_label_set *set, const vd_tally *sum, int32_t *leads)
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

uint32_t vd_shortlist_archs(vd_walk *walk)
{
    const vd_label_set set = vd_make_labels(UINT32_MAX);
    int32_t leads[VD_MAX_ARCHS] = {0};
    sampler places = start_sampling(walk);
    uint64_t seen_up_to = 0;
    for (vd_piece piece; next_sample(&places, &piece);) {
        if (piece.position >= seen_up_to) {
            const vd_tally sum = judge_sample(&set, walk, &piece);
            count_leads(&set, &sum, leads);
            seen_up_to = piece.position + piece.length;
        }
    }
    uint32_t chosen = 0;
    for (size_t i = 0; i < set.arch_count; i++) {
        chosen |= (uint32_t)(leads[i] >= VD_SWITCH_COST || always_takes_part(set.archs[i])) << i;
    }
    return (chosen & ~vd_usual_archs()) != 0 ? chosen : vd_usual_archs();
}
