#include "shift/fit/bias.h"

#include <stdlib.h>

/* A step of a size that more have than this says too little. */
#define MOST_OF_ONE_SIZE 24
#define MOST_PAIRINGS 8192
#define WIDEST_INTERVAL 65536
#define LEAST_AGREEMENT 3

static int compare_steps(const void *a, const void *b)
{
    const vd_step *const first = a;
    const vd_step *const second = b;
    if (first->size != second->size)
        return first->size < second->size ? -1 : 1;
    return (first->after > second->after) - (first->after < second->after);
}

static int compare_edges(const void *a, const void *b)
{
    const uint64_t first = *(const uint64_t *)a;
    const uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

vdiff_status vd_list_steps(const vd_curve *curve, vd_buffer *steps)
{
    const vd_plateau *before = NULL;
    for (size_t i = 0; i < VD_ITEM_COUNT(&curve->plateaus, vd_plateau); i++) {
        const vd_plateau *const plateau = VD_ITEMS(&curve->plateaus, vd_plateau) + i;
        if (plateau->shift == VD_NO_SHIFT)
            continue;
        if (before != NULL && before->shift != plateau->shift) {
            const vd_step step = {plateau->shift - before->shift, before->last, plateau->first};
            vd_buffer_put(steps, &step, sizeof step);
        }
        before = plateau;
    }
    if (steps->size > 0)
        qsort(steps->bytes, VD_ITEM_COUNT(steps, vd_step), sizeof(vd_step), compare_steps);
    return vd_buffer_status(steps);
}

/* Each pair of steps of one size allows an interval of biases. An edge is twice a bias, plus one
 * where an interval opens. */
static void pair_steps(const vd_buffer *own, const vd_buffer *others, vd_buffer *edges)
{
    const vd_step *const other = VD_ITEMS(others, vd_step);
    const size_t count = VD_ITEM_COUNT(others, vd_step);
    size_t from = 0;
    size_t to = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(own, vd_step); i++) {
        const vd_step *const step = VD_ITEMS(own, vd_step) + i;
        while (from < count && other[from].size < step->size)
            from++;
        while (to < count && other[to].size <= step->size)
            to++;
        if (to - from > MOST_OF_ONE_SIZE || VD_ITEM_COUNT(edges, uint64_t[2]) > MOST_PAIRINGS)
            continue;
        for (size_t k = from; k < to; k++) {
            const uint32_t opens = other[k].after + 1 - step->until + VD_KEY_ORIGIN;
            const uint32_t closes = other[k].until - step->after + VD_KEY_ORIGIN;
            const uint64_t pair[2] = {2 * (uint64_t)opens + 1, 2 * (uint64_t)closes};
            if (opens < closes && closes - opens < WIDEST_INTERVAL)
                vd_buffer_put(edges, pair, sizeof pair);
        }
    }
}

/* Origins are mostly round, so a round bias wins a near tie. */
static bool sweep(uint64_t *edges, size_t count, uint32_t *bias)
{
    qsort(edges, count, sizeof *edges, compare_edges);
    uint64_t best = 0;
    uint64_t open = 0;
    for (size_t i = 0; i + 1 < count; i++) {
        open = edges[i] & 1 ? open + 1 : open - 1;
        const uint32_t low = (uint32_t)(edges[i] / 2);
        const uint32_t end = (uint32_t)(edges[i + 1] / 2);
        if (open < LEAST_AGREEMENT || low == end)
            continue;
        const uint32_t roundest = vd_roundest(low - 1, end - 1);
        const uint64_t score = open * (512 + (unsigned)__builtin_ctz(roundest | 1U << 31));
        if (score > best) {
            best = score;
            *bias = roundest - VD_KEY_ORIGIN;
        }
    }
    return best > 0;
}

vdiff_status vd_find_bias(const vd_curve *curve, const vd_buffer *steps, uint32_t *bias,
                          bool *found)
{
    vd_buffer own = {0};
    vd_buffer edges = {0};
    vdiff_status status = vd_list_steps(curve, &own);
    if (status == VDIFF_OK) {
        pair_steps(&own, steps, &edges);
        status = vd_buffer_status(&edges);
    }
    *found = status == VDIFF_OK && edges.size > 0 &&
             sweep(VD_ITEMS(&edges, uint64_t), VD_ITEM_COUNT(&edges, uint64_t), bias);
    vd_buffer_free(&own);
    vd_buffer_free(&edges);
    return status;
}
