/* The greedy parser: the longest match at each place, as it is and whatever it costs. */
#include "parse/parser.h"

void vd_parse_greedy(vd_parser *parser)
{
    for (uint32_t at = parser->start; at < parser->end;) {
        vd_instruction candidates[VD_MAX_COPY_CANDIDATES];
        vd_instruction longest = {0, parser->search.shortest - 1, VDIFF_INSERT};
        const size_t count = vd_candidates_at(parser, at, candidates);
        for (size_t i = 0; i < count; i++) {
            if (candidates[i].length > longest.length &&
                parser->prices
                        ->price_copy(parser->prices, &parser->recent, &candidates[i],
                                     parser->position + at, at - parser->taken)
                        .price < VD_PRICE_FORBIDDEN)
                longest = candidates[i];
        }
        if (longest.kind == VDIFF_INSERT) {
            at++;
            continue;
        }
        vd_take(parser, longest, at);
        at = parser->taken;
        vd_search_from(parser, at);
    }
}
