/* The optimal parser: the cheapest path through a gap, found by relaxing forwards over literals,
 * every length of every copy, repeats, and staying on the span; then read off backwards.
 *
 * Each place keeps its cheapest node of each kind, because an insert or a mend that is already
 * open goes on more cheaply than a new one starts. Recent offsets ride along with the nodes, so
 * where prices depend on them the path is very good rather than provably best. */
#include "parse/parser.h"

/* A run ends after SETTLE_FROM bytes where no copy crosses, and at HORIZON anyway. The prices can
 * learn only between runs. */
#define SETTLE_FROM 512
#define HORIZON 4096
#define LONGEST_RELAXED (VD_PRICED_LENGTHS - 1)
/* A longer insert can be cheaper than a shorter one, so a path's price can fall a little. */
#define FIRST_PRICE (UINT32_C(1) << 16)
#define UNREACHED UINT32_MAX
/* A node this much dearer than the best at its place is not worth trying repeats from. */
#define BEAM (12 * VD_BIT)
/* No search is made at a place if a copy gets this much further for at most this much more. */
#define PASS_AHEAD 4
#define PASS_SLACK (2 * VD_BIT)

typedef enum way {
    BY_COPY,
    BY_LITERAL,
    BY_SPAN,
    WAYS
} way;

typedef struct node {
    uint32_t price;
    uint16_t length; /* of the last step */
    uint8_t from;    /* the way by which that step's start was reached */
    uint8_t kind;
    uint64_t address;
} node;

/* What follows from a settled node. */
typedef struct path_state {
    const vd_recent *recent;
    uint32_t inserted;
} path_state;

typedef struct lattice {
    node nodes[HORIZON + LONGEST_RELAXED + 1][WAYS];
    path_state states[HORIZON + 1][WAYS];
    vd_recent recents[HORIZON + 1][2];
    const node *path[HORIZON];
    bool ends_copy[HORIZON + LONGEST_RELAXED + 1]; /* a candidate goes exactly so far */

    vd_parser *parser;
    uint32_t origin;  /* the place of nodes[0] */
    uint32_t reached; /* the last nodes that are set up */
} lattice;

size_t vd_optimal_memory(void)
{
    return sizeof(lattice);
}

static void reach(lattice *self, uint32_t index)
{
    while (self->reached < index) {
        self->reached++;
        self->ends_copy[self->reached] = false;
        for (way by = 0; by < WAYS; by++)
            self->nodes[self->reached][by].price = UNREACHED;
    }
}

static void relax(node *to, node candidate)
{
    if (candidate.price < to->price)
        *to = candidate;
}

static void settle(lattice *self, uint32_t index)
{
    for (way by = 0; by < WAYS; by++) {
        const node *const last = &self->nodes[index][by];
        if (last->price == UNREACHED)
            continue;
        const path_state *const before = &self->states[index - last->length][last->from];
        if (by == BY_LITERAL) {
            self->states[index][by] = (path_state){before->recent, before->inserted + 1};
            continue;
        }
        const vd_instruction step = {last->address, last->length, (vdiff_instruction)last->kind};
        vd_recent *const recent = &self->recents[index][by == BY_SPAN];
        *recent = *before->recent;
        vd_recent_add(recent, &step, self->parser->position + self->origin + index - last->length);
        self->states[index][by] = (path_state){recent, 0};
    }
}

/* The price so far if a copy or mend starts here. */
static uint32_t price_to_leave(const lattice *self, uint32_t index, way by)
{
    const uint32_t price = self->nodes[index][by].price;
    return price == UNREACHED || by == BY_LITERAL ? price : price + self->parser->prices->insert[0];
}

static way best_to_leave(const lattice *self, uint32_t index)
{
    way best = BY_COPY;
    for (way by = BY_LITERAL; by < WAYS; by++) {
        if (price_to_leave(self, index, by) < price_to_leave(self, index, best))
            best = by;
    }
    return best;
}

static vd_copy_price price_from(const lattice *self, uint32_t index, way by,
                                const vd_instruction *copy)
{
    const vd_parser *const parser = self->parser;
    const path_state *const here = &self->states[index][by];
    vd_copy_price priced =
        parser->prices->price_copy(parser->prices, here->recent, copy,
                                   parser->position + self->origin + index, here->inserted);
    priced.price = priced.price >= VD_PRICE_FORBIDDEN
                       ? UNREACHED
                       : priced.price + price_to_leave(self, index, by);
    return priced;
}

static void relax_literal(lattice *self, uint32_t index)
{
    const vd_parser *const parser = self->parser;
    const uint32_t *const insert = parser->prices->insert;
    const uint32_t literal = parser->literal[self->origin + index - parser->start];
    for (way by = 0; by < WAYS; by++) {
        uint32_t price = self->nodes[index][by].price;
        if (price == UNREACHED)
            continue;
        const uint32_t inserted = self->states[index][by].inserted;
        price += literal + insert[vd_priced_length(inserted + 1)] -
                 (inserted > 0 ? insert[vd_priced_length(inserted)] : 0);
        relax(&self->nodes[index + 1][BY_LITERAL], (node){price, 1, (uint8_t)by, VDIFF_INSERT, 0});
    }
}

static uint32_t price_on_span(vd_parser *parser, const vd_planned_span *span, uint32_t at)
{
    const vd_prices *const prices = parser->prices;
    if (span->kind != VDIFF_MEND)
        return *vd_cache_view(parser->old_version, (int64_t)(parser->position + at + span->offset),
                              1) == parser->target[at]
                   ? 0
                   : UNREACHED;
    if (parser->base[at] == parser->target[at])
        return prices->mend_same;
    if (prices->mend_estimate > 0)
        return parser->estimates[at] * prices->mend_estimate / VD_BIT;
    return at > span->start && parser->base[at - 1] != parser->target[at - 1]
               ? prices->mend_next_wrong
               : prices->mend_first_wrong;
}

static bool carries_on(const node *last, const vd_instruction *next)
{
    const vd_instruction step = {last->address, last->length, (vdiff_instruction)last->kind};
    return last->price != UNREACHED && vd_instruction_continues(&step, next);
}

/* The price of being on `next`, a long instruction, at a place, and the way to get there. */
static uint32_t price_to_join(const lattice *self, uint32_t index, const vd_instruction *next,
                              way *from)
{
    const vd_prices *const prices = self->parser->prices;
    *from = best_to_leave(self, index);
    const vd_copy_price priced = price_from(self, index, *from, next);
    uint32_t best =
        priced.price == UNREACHED
            ? UNREACHED
            : priced.price + prices->length[priced.length_table][vd_priced_length(next->length)];
    for (way by = 0; by < WAYS; by++) {
        if (carries_on(&self->nodes[index][by], next) && self->nodes[index][by].price <= best) {
            best = self->nodes[index][by].price;
            *from = by;
        }
    }
    return best;
}

static vd_instruction rest_of_span(const vd_parser *parser, const vd_planned_span *span,
                                   uint32_t at)
{
    return (vd_instruction){parser->position + at + span->offset, span->end - at, span->kind};
}

static void relax_span(lattice *self, uint32_t index)
{
    vd_parser *const parser = self->parser;
    const uint32_t at = self->origin + index;
    const vd_planned_span *const span = vd_span_at(parser, at);
    if (span == NULL)
        return;
    const vd_instruction rest = rest_of_span(parser, span, at);
    const uint32_t step = price_on_span(parser, span, at);
    way from = BY_SPAN;
    uint32_t price = UNREACHED;
    /* An exact span is joined by an ordinary copy; only one that is under way goes on here. */
    if (span->kind == VDIFF_MEND)
        price = price_to_join(self, index, &rest, &from);
    else if (carries_on(&self->nodes[index][BY_SPAN], &rest))
        price = self->nodes[index][BY_SPAN].price;
    if (price != UNREACHED && step != UNREACHED)
        relax(&self->nodes[index + 1][BY_SPAN],
              (node){price + step, 1, (uint8_t)from, (uint8_t)span->kind, rest.address});
}

typedef struct priced_copy {
    vd_instruction copy;
    vd_copy_price priced;
    way from;
} priced_copy;

/* Adds to a list that is kept longest first. */
static void add_copy(const lattice *self, uint32_t index, way from, vd_instruction copy,
                     priced_copy *copies, size_t *count)
{
    if (copy.length < self->parser->limits->shortest_copy)
        return;
    const vd_copy_price priced = price_from(self, index, from, &copy);
    if (priced.price == UNREACHED)
        return;
    size_t place = (*count)++;
    for (; place > 0 && copies[place - 1].copy.length < copy.length; place--)
        copies[place] = copies[place - 1];
    copies[place] = (priced_copy){copy, priced, from};
}

#define MAX_COPIES (VD_MAX_COPY_CANDIDATES + WAYS * (VD_RECENT_COUNT + 1))

static size_t gather_copies(lattice *self, uint32_t index, priced_copy copies[MAX_COPIES])
{
    vd_parser *const parser = self->parser;
    const uint32_t at = self->origin + index;
    const way best = best_to_leave(self, index);
    vd_instruction candidates[VD_MAX_COPY_CANDIDATES];
    size_t count = 0;
    if (at > parser->searched)
        vd_search_from(parser, at);
    for (size_t i = vd_candidates_at(parser, at, candidates); i-- > 0;)
        add_copy(self, index, best, candidates[i], copies, &count);
    for (way by = 0; by < WAYS; by++) {
        if (price_to_leave(self, index, by) - price_to_leave(self, index, best) > BEAM)
            continue;
        const vd_recent *const recent = self->states[index][by].recent;
        bool main_is_recent = false;
        for (size_t i = 0; i < VD_RECENT_COUNT; i++) {
            const vd_recent_copy *const repeat = &recent->copies[i];
            add_copy(self, index, by,
                     vd_copy_along(parser, repeat->from_target, repeat->offset, at), copies,
                     &count);
            main_is_recent |= !repeat->from_target && repeat->offset == recent->main_offset;
        }
        if (!main_is_recent)
            add_copy(self, index, by, vd_copy_along(parser, false, recent->main_offset, at), copies,
                     &count);
    }
    return count;
}

/* Gives each length to the cheapest copy that has it, among those priced by the same table. */
static void relax_copies(lattice *self, uint32_t index, const priced_copy *copies, size_t count)
{
    const vd_parser *const parser = self->parser;
    const priced_copy *cheapest[VD_LENGTH_TABLES] = {NULL};
    reach(self, index + (uint32_t)copies[0].copy.length);
    for (size_t i = 0; i < count; i++) {
        const priced_copy *const candidate = &copies[i];
        const uint32_t table = candidate->priced.length_table;
        if (cheapest[table] != NULL && cheapest[table]->priced.price <= candidate->priced.price)
            continue;
        cheapest[table] = candidate;
        self->ends_copy[index + candidate->copy.length] = true;
        uint64_t shortest = parser->limits->shortest_copy;
        for (size_t later = i + 1; later < count; later++) {
            if (copies[later].priced.length_table == table &&
                copies[later].priced.price < candidate->priced.price) {
                shortest = copies[later].copy.length + 1;
                break;
            }
        }
        for (uint64_t length = shortest; length <= candidate->copy.length; length++)
            relax(&self->nodes[index + length][BY_COPY],
                  (node){candidate->priced.price + parser->prices->length[table][length],
                         (uint16_t)length, (uint8_t)candidate->from, (uint8_t)candidate->copy.kind,
                         candidate->copy.address});
    }
}

static void take_path(lattice *self, uint32_t index, way by)
{
    size_t steps = 0;
    while (index > 0) {
        const node *const last = &self->nodes[index][by];
        self->path[steps++] = last;
        index -= last->length;
        by = (way)last->from;
    }
    for (uint32_t at = self->origin; steps > 0;) {
        const node *const first = self->path[--steps];
        vd_instruction step = {first->address, first->length, (vdiff_instruction)first->kind};
        while (step.kind == VDIFF_MEND && steps > 0 && self->path[steps - 1]->kind == VDIFF_MEND &&
               self->path[steps - 1]->address == step.address + step.length)
            step.length += self->path[--steps]->length;
        if (step.kind != VDIFF_INSERT)
            vd_take(self->parser, step, at);
        at += (uint32_t)step.length;
    }
}

/* A very long copy is taken at once: the cheapest of those that are nearly the longest. */
static uint32_t take_long_copy(lattice *self, uint32_t index, const priced_copy *copies,
                               size_t count)
{
    const priced_copy *best = copies;
    for (size_t i = 1; i < count; i++) {
        if (copies[i].priced.price + (best->copy.length - copies[i].copy.length) * 4 * VD_BIT <
            best->priced.price)
            best = &copies[i];
    }
    take_path(self, index, best->from);
    vd_take(self->parser, best->copy, self->origin + index);
    vd_search_from(self->parser, self->parser->taken);
    return self->parser->taken;
}

static void start_run(lattice *self, uint32_t at)
{
    const vd_parser *const parser = self->parser;
    const size_t count = VD_ITEM_COUNT(parser->instructions, vd_instruction);
    node first = {FIRST_PRICE, 0, BY_COPY, VDIFF_INSERT, 0};
    way by = at > parser->taken ? BY_LITERAL : BY_COPY;
    if (by == BY_COPY && count > 0 && parser->limits->longest_copy == UINT64_MAX) {
        const vd_instruction *const last =
            VD_ITEMS(parser->instructions, vd_instruction) + count - 1;
        first.kind = (uint8_t)last->kind;
        first.address = last->address + last->length;
        by = BY_SPAN;
    }
    self->origin = at;
    self->reached = 0;
    for (way other = 0; other < WAYS; other++)
        self->nodes[0][other].price = UNREACHED;
    self->nodes[0][by] = first;
    self->states[0][by] = (path_state){&parser->recent, at - parser->taken};
}

/* The best way to end a run, given that the span there, if any, goes on. */
static way best_to_end(lattice *self, uint32_t index)
{
    const uint32_t at = self->origin + index;
    const vd_planned_span *const span = vd_span_at(self->parser, at);
    way best = BY_COPY;
    if (span != NULL) {
        const vd_instruction rest = rest_of_span(self->parser, span, at);
        price_to_join(self, index, &rest, &best);
        return best;
    }
    for (way by = BY_LITERAL; by < WAYS; by++) {
        if (self->nodes[index][by].price < self->nodes[index][best].price)
            best = by;
    }
    return best;
}

/* Inside a copy that goes on at almost no cost, a search finds little that the one at its end will
 * not. Leaving those out keeps the work in a long match linear. */
static bool is_passed_over(const lattice *self, uint32_t index)
{
    if (index + PASS_AHEAD > self->reached || self->ends_copy[index])
        return false;
    return self->nodes[index + PASS_AHEAD][BY_COPY].price <=
           self->nodes[index][best_to_leave(self, index)].price + PASS_SLACK;
}

/* Returns the place where the run ended. */
static uint32_t parse_run(lattice *self, uint32_t at)
{
    const vd_parser *const parser = self->parser;
    const uint32_t last = vd_min32(parser->end - at, HORIZON);
    uint32_t index = 0;
    start_run(self, at);
    do {
        priced_copy copies[MAX_COPIES];
        const size_t count = is_passed_over(self, index) ? 0 : gather_copies(self, index, copies);
        if (count > 0 && copies[0].copy.length > LONGEST_RELAXED)
            return take_long_copy(self, index, copies, count);
        reach(self, index + 1);
        relax_literal(self, index);
        relax_span(self, index);
        if (count > 0)
            relax_copies(self, index, copies, count);
        settle(self, ++index);
    } while (index < last && (index < SETTLE_FROM || index < self->reached));
    take_path(self, index, best_to_end(self, index));
    return at + index;
}

void vd_parse_optimal(vd_parser *parser)
{
    lattice *const self = parser->scratch;
    self->parser = parser;
    for (uint32_t at = parser->start; at < parser->end;)
        at = parse_run(self, at);
    if (parser->end > parser->searched)
        vd_search_from(parser, parser->end);
}
