/* What the parsers share: the candidate copies at a position, and taking one. A place called `at`
 * counts from the start of the segment. */
#ifndef VD_PARSE_PARSER_H
#define VD_PARSE_PARSER_H

#include "align/anchors.h"
#include "parse/search_window.h"

#define VD_MAX_COPY_CANDIDATES (VD_MAX_MATCHES + VD_MAX_WAYS + 2)

typedef struct vd_parser {
    const vd_limits *limits;
    const vd_cpu *cpu;
    vd_search search;
    vd_prices *prices;
    vd_cache *old_version;
    vd_cache *new_version;

    uint64_t position; /* of the segment */
    uint64_t window_start;
    uint32_t size;
    const uint8_t *target;
    const uint8_t *base;
    const uint16_t *estimates;   /* the plan's */
    const vd_planned_span *span; /* the first that ends after the place last asked about */
    const vd_planned_span *spans_end;

    const vd_search_window *window;
    const vd_finder *finder;
    void *finder_state;
    const vd_anchors *anchors; /* or NULL */

    /* The gap being parsed. */
    uint32_t start;
    uint32_t end;
    uint32_t text_start;
    uint32_t searched;       /* the finder has covered the gap up to here */
    const uint16_t *literal; /* the price of each of its bytes */

    vd_buffer *instructions;
    vd_recent recent;
    uint32_t taken; /* the instructions reach here; what follows is an insert so far */
    void *scratch;  /* vd_optimal_memory() bytes, for that parser */
} vd_parser;

/* Each parses the current gap. */
void vd_parse_greedy(vd_parser *parser);
void vd_parse_lazy(vd_parser *parser);
void vd_parse_optimal(vd_parser *parser);
size_t vd_optimal_memory(void);

/* The span that covers `at`, or NULL. Places must not go down. */
static inline const vd_planned_span *vd_span_at(vd_parser *parser, uint32_t at)
{
    while (parser->span != parser->spans_end && parser->span->end <= at)
        parser->span++;
    return parser->span != parser->spans_end && parser->span->start <= at ? parser->span : NULL;
}

/* The longest exact copy at `at` with this offset that the gap and the limits allow; its length may
 * be 0. */
vd_instruction vd_copy_along(vd_parser *parser, bool from_target, uint64_t offset, uint32_t at);
/* Stores the copies that the finder, the anchors and the span have at `at`, and returns their
 * count. Places must go up. */
size_t vd_candidates_at(vd_parser *parser, uint32_t at,
                        vd_instruction candidates[VD_MAX_COPY_CANDIDATES]);
/* How far a copy at `at` could start earlier, within the insert before it. */
uint32_t vd_growth_backwards(vd_parser *parser, const vd_instruction *copy, uint32_t at);

/* Appends a copy or mend at `at`, after an insert of the bytes before it. */
void vd_take(vd_parser *parser, vd_instruction copy, uint32_t at);
/* Tells the finder that the gap is covered up to `at`. */
void vd_search_from(vd_parser *parser, uint32_t at);

#endif
