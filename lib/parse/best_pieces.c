#include "parse/best_pieces.h"

#include "parse/sources.h"

#define KEY_SIZE 4
#define SLOT_BITS 13
#define MOST_GAP_BYTES 1024
#define LARGEST_OLD (128 * VD_KIB)
#define LEAST_OLD_PER_GAP_BYTE 8
#define VIEW (VD_CACHE_LARGEST_VIEW / 2)
/* Matches are followed this far each way; the parser extends them in OLD itself. */
#define REACH 32

typedef struct gap_index {
    uint8_t storage[REACH + MOST_GAP_BYTES + REACH];
    uint8_t *bytes;                   /* the gaps, one after another */
    uint16_t heads[1 << SLOT_BITS];   /* a place plus one, or 0 */
    uint16_t earlier[MOST_GAP_BYTES]; /* the same, for the next place in its slot */
    uint8_t lengths[MOST_GAP_BYTES];  /* of the best match that starts at each place */
    uint32_t addresses[MOST_GAP_BYTES];
} gap_index;

bool vd_best_pieces_suit(uint64_t old_size, const vd_plan *plan)
{
    return old_size <= LARGEST_OLD && plan->gap_size <= MOST_GAP_BYTES &&
           plan->gap_size * LEAST_OLD_PER_GAP_BYTE <= old_size;
}

static size_t slot_of(const uint8_t *key)
{
    return vd_load32(key) * UINT32_C(0x9E3779B1) >> (32 - SLOT_BITS);
}

static void index_gaps(gap_index *index, const vd_plan *plan, const uint8_t *target,
                       uint64_t position)
{
    size_t place = 0;
    index->bytes = index->storage + REACH;
    memset(index->storage, 0, sizeof index->storage);
    memset(index->heads, 0, sizeof index->heads);
    memset(index->lengths, 0, sizeof index->lengths);
    for (size_t i = 0; i < VD_ITEM_COUNT(&plan->gaps, vd_extent); i++) {
        const vd_extent gap = VD_ITEMS(&plan->gaps, vd_extent)[i];
        const size_t end = place + (size_t)(gap.end - gap.start);
        memcpy(index->bytes + place, target + (gap.start - position), end - place);
        for (; place + KEY_SIZE <= end; place++) {
            /* A run of one byte is all over OLD, and cheaper to copy from the gap itself. */
            if (vd_load32(index->bytes + place) == index->bytes[place] * UINT32_C(0x01010101))
                continue;
            uint16_t *const head = &index->heads[slot_of(index->bytes + place)];
            index->earlier[place] = *head;
            *head = (uint16_t)(place + 1);
        }
        place = end;
    }
}

static size_t common_length(const uint8_t *a, const uint8_t *b)
{
    for (size_t length = 0; length < REACH; length += 8) {
        const uint64_t difference = vd_load64(a + length) ^ vd_load64(b + length);
        if (difference != 0)
            return length + (size_t)__builtin_ctzll(difference) / 8;
    }
    return REACH;
}

/* Tries the two latest places whose key may be the one at `here`, which is `address` of OLD.
 * Returns how far the longer match goes on. */
static size_t try_places(gap_index *index, const uint8_t *here, size_t address)
{
    size_t furthest = 0;
    unsigned tries = 2;
    for (size_t next = index->heads[slot_of(here)]; next != 0 && tries > 0;
         next = index->earlier[next - 1], tries--) {
        const size_t place = next - 1;
        const size_t ahead = common_length(here, index->bytes + place);
        const uint64_t before = vd_load64(here - 8) ^ vd_load64(index->bytes + place - 8);
        const size_t behind =
            vd_min_size((size_t)__builtin_clzll(before | 1) / 8, vd_min_size(place, address));
        if (ahead >= KEY_SIZE && ahead + behind > index->lengths[place - behind]) {
            index->lengths[place - behind] = (uint8_t)(ahead + behind);
            index->addresses[place - behind] = (uint32_t)(address - behind);
        }
        furthest = ahead > furthest ? ahead : furthest;
    }
    return furthest;
}

static void scan_view(gap_index *index, const uint8_t *bytes, size_t address, size_t size,
                      size_t stride)
{
    /* Hits are gathered without a branch, which would be mispredicted at each. */
    uint16_t hits[256] = {0};
    for (size_t at = 0; at < size;) {
        const size_t end = vd_min_size(at + VD_COUNT(hits) * stride, size);
        size_t count = 0;
        for (; at < end; at += stride) {
            hits[count] = (uint16_t)at;
            count += index->heads[slot_of(bytes + at)] != 0;
        }
        /* A key that lies wholly inside the last match would only find that again. */
        for (size_t i = 0, matched = 0; i < count; i++) {
            if ((size_t)hits[i] + KEY_SIZE > matched)
                matched = hits[i] + try_places(index, bytes + hits[i], address + hits[i]);
        }
    }
}

void vd_choose_best_pieces(vd_cache *old_version, const vd_plan *plan, const uint8_t *target,
                           uint64_t position, size_t stride, vd_buffer *extents)
{
    const size_t old_size = (size_t)old_version->size;
    gap_index index;
    index_gaps(&index, plan, target, position);
    for (size_t address = 0; address < old_size; address += VIEW) {
        const size_t size = vd_min_size(old_size - address, VIEW);
        const uint8_t *const view =
            vd_cache_view(old_version, (int64_t)address - REACH, REACH + size + REACH);
        scan_view(&index, view + REACH, address, size, stride);
    }
    extents->size = 0;
    for (size_t place = 0, covered = 0; place < plan->gap_size; place++) {
        if (index.lengths[place] == 0 || place + index.lengths[place] <= covered)
            continue;
        covered = place + index.lengths[place];
        const vd_extent piece = {index.addresses[place],
                                 vd_min64(index.addresses[place] + index.lengths[place], old_size)};
        vd_buffer_put(extents, &piece, sizeof piece);
    }
    vd_extents_sort_and_merge(extents);
}
