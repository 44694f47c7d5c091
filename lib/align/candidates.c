#include "align/candidates.h"

#define WEIGHED_PER_CANDIDATE 16
#define UNALIGNED_REACH 32
/* Fewer right bytes than this in two steps are not worth following. */
#define LEAST_RIGHT 20
/* No diagonal has this offset, since files are under 2^62 bytes. */
#define NO_OFFSET UINT64_C(0x8080808080808080)

void vd_candidates_start(vd_candidates *candidates, const vd_stretch *stretch, uint32_t at,
                         unsigned wanted)
{
    candidates->stretch = stretch;
    candidates->at = at;
    candidates->wanted = wanted;
    candidates->count = 0;
    memset(candidates->tried, (uint8_t)NO_OFFSET, sizeof candidates->tried);
}

static bool first_try(vd_candidates *candidates, uint64_t offset)
{
    uint64_t *const slot = &candidates->tried[(offset * UINT64_C(0x9E3779B97F4A7C15)) >> 58];
    const bool first = *slot != offset;
    *slot = offset;
    return first;
}

void vd_candidates_exclude(vd_candidates *candidates, uint64_t offset)
{
    first_try(candidates, offset);
}

static void rank(vd_candidates *candidates, uint64_t offset, unsigned mismatches)
{
    unsigned place = candidates->count;
    if (place < candidates->wanted)
        candidates->count++;
    else if (mismatches >= candidates->mismatches[--place])
        return;
    for (; place > 0 && mismatches < candidates->mismatches[place - 1]; place--) {
        candidates->offsets[place] = candidates->offsets[place - 1];
        candidates->mismatches[place] = candidates->mismatches[place - 1];
    }
    candidates->offsets[place] = offset;
    candidates->mismatches[place] = mismatches;
}

/* Judges by this step and the next, since a diagonal may start late in this one. */
static void weigh(vd_candidates *candidates, uint64_t offset)
{
    const vd_stretch *const stretch = candidates->stretch;
    const uint8_t *const new_bytes = stretch->bytes + candidates->at;
    const uint8_t *const old_bytes =
        vd_cache_view(stretch->old_version, (int64_t)(stretch->position + candidates->at + offset),
                      (size_t)2 * VD_STEP);
    const unsigned mismatches =
        vd_count_bits(stretch->cpu->mismatches(old_bytes, new_bytes)) +
        vd_count_bits(stretch->cpu->mismatches(old_bytes + VD_STEP, new_bytes + VD_STEP));
    if (mismatches <= 2 * VD_STEP - LEAST_RIGHT)
        rank(candidates, offset, mismatches);
}

void vd_candidates_try(vd_candidates *candidates, uint64_t offset)
{
    if (first_try(candidates, offset))
        weigh(candidates, offset);
}

void vd_candidates_try_anchors(vd_candidates *candidates, const vd_anchors *anchors, uint64_t wrong)
{
    const vd_stretch *const stretch = candidates->stretch;
    const uint64_t position = stretch->position + candidates->at;
    const uint8_t *const old_bytes = stretch->old_version->input->bytes;
    uint64_t starts = wrong;
    for (unsigned shift = 1; shift < anchors->shape.key_size; shift *= 2)
        starts |= starts >> shift;

    /* Three passes, so that the cache misses of each overlap. */
    vd_anchor_key keys[VD_STEP];
    for (uint64_t left = starts; left != 0; left &= left - 1) {
        const int at = __builtin_ctzll(left);
        keys[at] = vd_anchor_key_at(anchors, stretch->bytes + candidates->at + at);
    }
    uint64_t offsets[VD_STEP * VD_MAX_WAYS];
    size_t count = 0;
    for (uint64_t left = starts; left != 0; left &= left - 1) {
        const unsigned at = (unsigned)__builtin_ctzll(left);
        uint64_t addresses[VD_MAX_WAYS];
        const size_t hits = vd_anchors_look_up(anchors, keys[at], addresses);
        for (size_t i = 0; i < hits; i++) {
            const uint64_t offset = addresses[i] - position - at;
            if (!first_try(candidates, offset))
                continue;
            offsets[count++] = offset;
            if (old_bytes != NULL)
                __builtin_prefetch(old_bytes + addresses[i]);
        }
    }
    /* Where every key has hits, as in data of few symbols, a sample of them must do. */
    const size_t stride = count / ((size_t)WEIGHED_PER_CANDIDATE * candidates->wanted) + 1;
    for (size_t i = 0; i < count; i += stride)
        weigh(candidates, offsets[i]);
}

void vd_candidates_try_nearby(vd_candidates *candidates, uint64_t offset, unsigned reach,
                              unsigned to_beat)
{
    const vd_stretch *const stretch = candidates->stretch;
    const size_t before = reach + VD_TABLE_PERIOD;
    uint8_t space[2 * VD_LONGEST_REACH + VD_TABLE_PERIOD + VD_STEP];
    /* Predicted for the diagonal in the centre, which is right or evenly off for the others. */
    const uint8_t *const centre =
        vd_old_along(stretch, offset, (int64_t)candidates->at - (int64_t)before,
                     before + reach + VD_STEP, space) +
        before;
    const uint8_t *const new_bytes = stretch->bytes + candidates->at;
    int best = 0;
    /* Further out only tables are worth finding, and their entries are aligned. */
    for (int distance = 1; distance <= (int)reach && to_beat > 0;
         distance += distance < UNALIGNED_REACH ? 1 : 4) {
        for (int shift = -distance; shift <= distance; shift += 2 * distance) {
            const uint64_t wrong = stretch->cpu->mismatches(centre + shift, new_bytes);
            if (vd_count_bits(wrong) > VD_STEP * 3 / 4)
                continue;
            const unsigned novel = vd_count_bits(
                wrong & stretch->cpu->uneven(centre + shift, new_bytes, VD_TABLE_PERIOD));
            if (novel < to_beat) {
                to_beat = novel;
                best = shift;
            }
        }
    }
    if (best != 0 && first_try(candidates, offset + (uint64_t)(int64_t)best))
        rank(candidates, offset + (uint64_t)(int64_t)best, to_beat);
}
