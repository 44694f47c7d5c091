/* The greedy parser: the longest match at each place, as it is and whatever it costs. */
#include "parse/parser.h"

void vd_parse_greedy(vd_parser *parser)
{
    for (uint32_t at = parser->start; at < parser->end;) {
        vd_instruction offers[VD_MAX_OFFERS];
        vd_instruction longest = {0, parser->search.shortest - 1, VDIFF_INSERT};
        const size_t count = vd_offers_at(parser, at, offers);
        for (size_t i = 0; i < count; i++) {
            if (offers[i].length > longest.length &&
                parser->prices
                        ->quote(parser->prices, &parser->recent, &offers[i], parser->position + at,
                                at - parser->taken)
                        .price < VD_PRICE_FORBIDDEN)
                longest = offers[i];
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
