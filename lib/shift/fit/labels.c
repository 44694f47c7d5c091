#include "shift/fit/labels.h"

#define CHANGES_PER_BLOCK 16

vd_label_set vd_make_labels(uint32_t chosen)
{
    vd_label_set set = {.count = VD_PLAIN + 1};
    for (size_t i = 0; vd_archs[i] != NULL; i++) {
        const vd_arch *const arch = vd_archs[i];
        if ((chosen >> i & 1) != 0) {
            set.archs[set.arch_count] = arch;
            set.first_labels[set.arch_count++] = set.count;
            set.count += vd_phase_count(arch);
        }
    }
    return set;
}

static bool is_text(unsigned byte)
{
    return (byte >= ' ' && byte < 0x7F) || byte == '\n' || byte == '\t' || byte == '\r';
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

static void judge_change(const vd_label_set *set, const vd_piece *piece, size_t at, vd_tally *sum)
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
        for (unsigned phase = 0; phase < vd_phase_count(arch); phase++)
            sum->points[set->first_labels[i] + phase] += points[phase];
        decided = earned && arch->decisive;
    }
    sum->changes++;
    sum->signs += decided || !text;
}

void vd_judge_piece(const vd_label_set *set, const vd_cpu *cpu, const vd_piece *piece, size_t from,
                    size_t to, vd_tally *sum)
{
    for (size_t at = from; at < to && sum->changes < CHANGES_PER_BLOCK; at += 64) {
        uint64_t starts = vd_run_starts(cpu, piece->old_bytes, piece->new_bytes, at, to);
        for (; starts != 0 && sum->changes < CHANGES_PER_BLOCK; starts &= starts - 1)
            judge_change(set, piece, at + (size_t)__builtin_ctzll(starts), sum);
    }
}
