#include "align/edges.h"

#include "format/prices.h"

/* How far from a cell's boundary the true edge is looked for. */
#define SLACK 16
#define SHORTEST_SPAN 16
/* What a byte costs near an edge, where a mismatch is hardly ever predicted. */
#define WRONG_COST (12 * VD_BIT)
#define LITERAL_COST (4 * VD_BIT)

static uint64_t wrong_bytes(const vd_stretch *stretch, uint64_t offset, uint32_t at)
{
    return offset == VD_NO_DIAGONAL ? 0 : vd_step_mismatches(stretch, offset, at).wrong;
}

static int byte_cost(uint64_t offset, uint64_t wrong)
{
    return offset == VD_NO_DIAGONAL ? LITERAL_COST : (int)(wrong & 1) * (int)WRONG_COST;
}

/* The best place between `low` and `high` to go from one node to the next. */
static uint32_t best_edge(const vd_stretch *stretch, uint64_t before, uint64_t after, uint32_t low,
                          uint32_t high)
{
    uint64_t wrong_before = wrong_bytes(stretch, before, low);
    uint64_t wrong_after = wrong_bytes(stretch, after, low);
    uint32_t edge = low;
    int cost = 0;
    int lowest = 0;
    for (uint32_t at = low; at < high; at++, wrong_before >>= 1, wrong_after >>= 1) {
        cost += byte_cost(before, wrong_before) - byte_cost(after, wrong_after);
        if (cost <= lowest) {
            lowest = cost;
            edge = at + 1;
        }
    }
    return edge;
}

static uint32_t count_mismatches(const vd_stretch *stretch, uint64_t address, const uint8_t *bytes,
                                 uint32_t length)
{
    uint32_t count = 0;
    for (uint32_t done = 0; done < length; done += VD_STEP) {
        done += (uint32_t)vd_cache_common_prefix(stretch->old_version, address + done, bytes + done,
                                                 length - done);
        const uint8_t *const old_bytes =
            vd_cache_view(stretch->old_version, (int64_t)(address + done), VD_STEP);
        const uint64_t inside =
            length - done < VD_STEP ? ~(UINT64_MAX << (length - done)) : UINT64_MAX;
        count += vd_count_bits(stretch->cpu->mismatches(old_bytes, bytes + done) & inside);
    }
    return count;
}

static void add_span(const vd_stretch *stretch, uint64_t offset, uint32_t start, uint32_t end,
                     vd_buffer *spans)
{
    if (offset == VD_NO_DIAGONAL)
        return;
    const int64_t first_address = (int64_t)(stretch->position + offset);
    const int64_t old_end = (int64_t)stretch->old_version->size - first_address;
    const int64_t from = -first_address > start ? -first_address : start;
    const int64_t to = old_end < end ? old_end : end;
    /* A short span is for the finder, unless it is all there is. */
    if (to - from < vd_min32(SHORTEST_SPAN, stretch->size))
        return;
    vd_span span = {stretch->position + (uint64_t)from, (uint64_t)(first_address + from),
                    (uint32_t)(to - from), 0};
    span.mismatches = count_mismatches(stretch, span.address, stretch->bytes + from, span.length);
    vd_buffer_put(spans, &span, sizeof span);
}

/* Joins nodes on one diagonal, and makes `previous` lead forwards. Returns the first node. */
static uint32_t reverse_path(vd_path_node *nodes, uint32_t last)
{
    uint32_t next = 0;
    while (last != 0) {
        const uint32_t previous = nodes[last].previous;
        if (next != 0 && nodes[next].offset == nodes[last].offset) {
            nodes[next].start = nodes[last].start;
        } else {
            nodes[last].previous = next;
            next = last;
        }
        last = previous;
    }
    return next;
}

void vd_spans_from_path(const vd_stretch *stretch, vd_path_node *nodes, uint32_t last,
                        vd_buffer *spans)
{
    uint64_t offset = VD_NO_DIAGONAL;
    uint32_t start = 0;
    for (uint32_t node = reverse_path(nodes, last); node != 0; node = nodes[node].previous) {
        const uint32_t following = nodes[node].previous;
        const uint32_t end = following != 0 ? nodes[following].start : stretch->size;
        const uint32_t low = vd_max32(start, (uint32_t)vd_saturating_sub(nodes[node].start, SLACK));
        const uint32_t high = vd_min32(end, nodes[node].start + SLACK);
        const uint32_t edge =
            nodes[node].start == 0 ? 0 : best_edge(stretch, offset, nodes[node].offset, low, high);
        add_span(stretch, offset, start, edge, spans);
        offset = nodes[node].offset;
        start = edge;
    }
    add_span(stretch, offset, start, stretch->size, spans);
}
