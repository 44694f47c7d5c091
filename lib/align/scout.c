#include "align/scout.h"

#define WEIGHED_PER_PROPOSAL 16
#define UNALIGNED_REACH 32
/* Fewer right bytes than this in two steps are not worth following. */
#define LEAST_RIGHT 20
/* No diagonal has this offset, since files are under 2^62 bytes. */
#define NO_OFFSET UINT64_C(0x8080808080808080)

void vd_proposals_start(vd_proposals *proposals, const vd_stretch *stretch, uint32_t at,
                        unsigned wanted)
{
    proposals->stretch = stretch;
    proposals->at = at;
    proposals->wanted = wanted;
    proposals->count = 0;
    memset(proposals->offered, (uint8_t)NO_OFFSET, sizeof proposals->offered);
}

static bool first_offer(vd_proposals *proposals, uint64_t offset)
{
    uint64_t *const slot = &proposals->offered[(offset * UINT64_C(0x9E3779B97F4A7C15)) >> 58];
    const bool first = *slot != offset;
    *slot = offset;
    return first;
}

void vd_proposals_exclude(vd_proposals *proposals, uint64_t offset)
{
    first_offer(proposals, offset);
}

static void rank(vd_proposals *proposals, uint64_t offset, unsigned faults)
{
    unsigned place = proposals->count;
    if (place < proposals->wanted)
        proposals->count++;
    else if (faults >= proposals->faults[--place])
        return;
    for (; place > 0 && faults < proposals->faults[place - 1]; place--) {
        proposals->offsets[place] = proposals->offsets[place - 1];
        proposals->faults[place] = proposals->faults[place - 1];
    }
    proposals->offsets[place] = offset;
    proposals->faults[place] = faults;
}

/* Judges by this step and the next, since a diagonal may start late in this one. */
static void weigh(vd_proposals *proposals, uint64_t offset)
{
    const vd_stretch *const stretch = proposals->stretch;
    const uint8_t *const new_bytes = stretch->bytes + proposals->at;
    const uint8_t *const old_bytes =
        vd_cache_view(stretch->old_version, (int64_t)(stretch->position + proposals->at + offset),
                      (size_t)2 * VD_STEP);
    const unsigned faults =
        vd_count_bits(stretch->cpu->mismatches(old_bytes, new_bytes)) +
        vd_count_bits(stretch->cpu->mismatches(old_bytes + VD_STEP, new_bytes + VD_STEP));
    if (faults <= 2 * VD_STEP - LEAST_RIGHT)
        rank(proposals, offset, faults);
}

void vd_propose(vd_proposals *proposals, uint64_t offset)
{
    if (first_offer(proposals, offset))
        weigh(proposals, offset);
}

void vd_propose_anchors(vd_proposals *proposals, const vd_anchors *anchors, uint64_t wrong)
{
    const vd_stretch *const stretch = proposals->stretch;
    const uint64_t position = stretch->position + proposals->at;
    const uint8_t *const old_bytes = stretch->old_version->input->bytes;
    uint64_t starts = wrong;
    for (unsigned shift = 1; shift < anchors->shape.key_size; shift *= 2)
        starts |= starts >> shift;

    /* Three passes, so that the cache misses of each overlap. */
    vd_anchor_key keys[VD_STEP];
    for (uint64_t left = starts; left != 0; left &= left - 1) {
        const int at = __builtin_ctzll(left);
        keys[at] = vd_anchor_key_at(anchors, stretch->bytes + proposals->at + at);
    }
    uint64_t offsets[VD_STEP * VD_MAX_WAYS];
    size_t count = 0;
    for (uint64_t left = starts; left != 0; left &= left - 1) {
        const unsigned at = (unsigned)__builtin_ctzll(left);
        uint64_t addresses[VD_MAX_WAYS];
        const size_t hits = vd_anchors_look_up(anchors, keys[at], addresses);
        for (size_t i = 0; i < hits; i++) {
            const uint64_t offset = addresses[i] - position - at;
            if (!first_offer(proposals, offset))
                continue;
            offsets[count++] = offset;
            if (old_bytes != NULL)
                __builtin_prefetch(old_bytes + addresses[i]);
        }
    }
    /* Where every key has hits, as in data of few symbols, a sample of them must do. */
    const size_t stride = count / ((size_t)WEIGHED_PER_PROPOSAL * proposals->wanted) + 1;
    for (size_t i = 0; i < count; i += stride)
        weigh(proposals, offsets[i]);
}

void vd_propose_nearby(vd_proposals *proposals, uint64_t offset, unsigned reach, unsigned to_beat)
{
    const vd_stretch *const stretch = proposals->stretch;
    const size_t before = reach + VD_TABLE_PERIOD;
    uint8_t space[2 * VD_LONGEST_REACH + VD_TABLE_PERIOD + VD_STEP];
    /* Predicted for the diagonal in the centre, which is right or evenly off for the others. */
    const uint8_t *const centre =
        vd_old_along(stretch, offset, (int64_t)proposals->at - (int64_t)before,
                     before + reach + VD_STEP, space) +
        before;
    const uint8_t *const new_bytes = stretch->bytes + proposals->at;
    int best = 0;
    /* Further out only tables are worth finding, and their entries are aligned. */
    for (int distance = 1; distance <= (int)reach && to_beat > 0;
         distance += distance < UNALIGNED_REACH ? 1 : 4) {
        for (int shift = -distance; shift <= distance; shift += 2 * distance) {
            const uint64_t wrong = stretch->cpu->mismatches(centre + shift, new_bytes);
            if (vd_count_bits(wrong) > VD_STEP * 3 / 4)
                continue;
            const unsigned surprises = vd_count_bits(
                wrong & stretch->cpu->uneven(centre + shift, new_bytes, VD_TABLE_PERIOD));
            if (surprises < to_beat) {
                to_beat = surprises;
                best = shift;
            }
        }
    }
    if (best != 0 && first_offer(proposals, offset + (uint64_t)(int64_t)best))
        rank(proposals, offset + (uint64_t)(int64_t)best, to_beat);
}
