/* The lazy parser: the copy that saves most at each place, grown backwards, unless the next place
 * has a better one. */
#include "parse/parser.h"

/* Literals are priced one by one this far into a copy, and by their average beyond. */
#define SAMPLED_LITERALS 16
/* After each this many bytes with no copy, one more is stepped over between searches. */
#define STRIDE_AFTER 128
#define LONGEST_STRIDE 31
#define REPEATS_WITHIN 16

typedef struct choice {
    vd_instruction copy;
    uint32_t at;
    int64_t saving;
} choice;

static int64_t price_as_literals(const vd_parser *parser, uint32_t at, uint64_t length)
{
    const size_t sampled = vd_min_size(length, SAMPLED_LITERALS);
    uint64_t price = 0;
    for (size_t i = 0; i < sampled; i++)
        price += parser->literal[at - parser->start + i];
    return (int64_t)(sampled == length ? price : price * length / SAMPLED_LITERALS);
}

static void consider(vd_parser *parser, vd_instruction copy, uint32_t at, choice *best)
{
    const vd_prices *const prices = parser->prices;
    const uint32_t growth = vd_growth_backwards(parser, &copy, at);
    copy.address -= growth;
    copy.length += growth;
    at -= growth;
    const uint32_t inserted = at - parser->taken;
    const vd_copy_price priced =
        prices->price_copy(prices, &parser->recent, &copy, parser->position + at, inserted);
    if (priced.price >= VD_PRICE_FORBIDDEN)
        return;
    /* A copy in the midst of literals also starts a new insert. */
    const int64_t saving = price_as_literals(parser, at, copy.length) - priced.price -
                           prices->length[priced.length_table][vd_priced_length(copy.length)] -
                           prices->insert[inserted > 0];
    if (saving > best->saving)
        *best = (choice){copy, at, saving};
}

static void improve(vd_parser *parser, uint32_t at, choice *best)
{
    vd_instruction candidates[VD_MAX_COPY_CANDIDATES + 3];
    const vd_recent *const recent = &parser->recent;
    size_t count = vd_candidates_at(parser, at, candidates);
    /* A repeat that starts later is mostly found by the search too, and then priced as one. */
    if (at - parser->taken <= REPEATS_WITHIN) {
        for (size_t i = 0; i < 2; i++)
            candidates[count++] =
                vd_copy_along(parser, recent->copies[i].from_target, recent->copies[i].offset, at);
        if (recent->main_offset != recent->copies[0].offset)
            candidates[count++] = vd_copy_along(parser, false, recent->main_offset, at);
    }
    for (size_t i = 0; i < count; i++) {
        if (candidates[i].length >= parser->limits->shortest_copy)
            consider(parser, candidates[i], at, best);
    }
}

void vd_parse_lazy(vd_parser *parser)
{
    for (uint32_t at = parser->start; at < parser->end;) {
        choice best = {.saving = 0};
        improve(parser, at, &best);
        if (best.saving == 0) {
            at += 1 + vd_min32((at - parser->taken) / STRIDE_AFTER, LONGEST_STRIDE);
            continue;
        }
        for (int64_t saving = 0; best.saving > saving &&
                                 best.copy.length < parser->search.nice_length &&
                                 at + 1 < best.at + best.copy.length;) {
            saving = best.saving;
            improve(parser, ++at, &best);
        }
        vd_take(parser, best.copy, best.at);
        at = parser->taken;
        vd_search_from(parser, at);
    }
}
