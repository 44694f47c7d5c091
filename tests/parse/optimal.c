/* The optimal parser against exhaustive search, under fixed prices. */
#include "parse/parser.h"
#include "support/samples.h"
#include "support/suite.h"

#include <stdlib.h>

#define OLD_SIZE 24
#define NEW_SIZE 40
#define NO_WAY (UINT32_MAX / 2)

typedef struct puzzle {
    uint8_t old_bytes[OLD_SIZE];
    uint8_t new_bytes[NEW_SIZE];
    uint8_t base[NEW_SIZE];
    uint16_t literal[NEW_SIZE];
    vd_planned_span span;
    vd_prices prices;
} puzzle;

/* Never dearer for a nearer address, which is what a finder's candidates take for granted. */
static vd_copy_price price_copy(const vd_prices *prices, const vd_recent *recent,
                                const vd_instruction *copy, uint64_t position, uint64_t inserted)
{
    (void)prices, (void)recent, (void)inserted;
    if (copy->kind == VDIFF_MEND)
        return (vd_copy_price){150, 1};
    const uint64_t distance =
        position - copy->address + (copy->kind == VDIFF_COPY_SOURCE ? OLD_SIZE : 0);
    return (vd_copy_price){90 + 20 * vd_bit_width(distance), 0};
}

static void set_puzzle(puzzle *self, uint64_t seed)
{
    const size_t letters = 2 + random_below(&seed, 3);
    *self = (puzzle){.prices = {.mend_same = 3,
                                .mend_first_wrong = 140,
                                .mend_next_wrong = 60,
                                .price_copy = price_copy}};
    for (size_t i = 0; i < OLD_SIZE; i++)
        self->old_bytes[i] = (uint8_t)random_below(&seed, letters);
    const uint32_t start = (uint32_t)random_below(&seed, NEW_SIZE - OLD_SIZE);
    self->span = (vd_planned_span){start, start + OLD_SIZE, 0 - (uint64_t)start, VDIFF_MEND};
    memcpy(self->base + start, self->old_bytes, OLD_SIZE);
    for (size_t i = 0; i < NEW_SIZE; i++) {
        const bool kept = i >= start && i < self->span.end && random_below(&seed, 4) > 0;
        self->new_bytes[i] = kept ? self->base[i] : (uint8_t)random_below(&seed, letters + 1);
        self->literal[i] = (uint16_t)(50 + random_below(&seed, 80));
    }
    for (uint32_t length = 0; length < VD_PRICED_LENGTHS; length++) {
        self->prices.insert[length] = length == 0 ? 0 : 30 + length;
        self->prices.length[0][length] = 10 * vd_bit_width(length);
    }
}

/* NO_WAY if the instruction does not give the bytes at `at`. */
static uint32_t price_of(const puzzle *self, vd_instruction step, size_t at)
{
    const vd_prices *const prices = &self->prices;
    uint32_t price = prices->insert[step.length];
    if (step.kind != VDIFF_INSERT) {
        const vd_copy_price priced = price_copy(prices, NULL, &step, at, 0);
        price = priced.price + prices->length[priced.length_table][step.length];
    }
    for (size_t i = at; i < at + step.length; i++) {
        const size_t address = (size_t)step.address + i - at;
        if (step.kind == VDIFF_INSERT) {
            price += self->literal[i];
        } else if (step.kind == VDIFF_MEND) {
            if (address >= OLD_SIZE || address + self->span.start != i)
                return NO_WAY;
            const bool follows = address > 0 && self->base[i - 1] != self->new_bytes[i - 1];
            price += self->base[i] == self->new_bytes[i] ? prices->mend_same
                     : follows                           ? prices->mend_next_wrong
                                                         : prices->mend_first_wrong;
        } else if (step.length < 2 ||
                   (step.kind == VDIFF_COPY_SOURCE
                        ? address >= OLD_SIZE || self->old_bytes[address] != self->new_bytes[i]
                        : address >= i || self->new_bytes[address] != self->new_bytes[i])) {
            return NO_WAY;
        }
    }
    return price;
}

/* Tries every instruction at every place. */
static uint32_t lowest_price(const puzzle *self)
{
    uint32_t from[NEW_SIZE + 1] = {0};
    for (size_t at = NEW_SIZE; at-- > 0;) {
        from[at] = NO_WAY;
        for (vdiff_instruction kind = VDIFF_INSERT; kind <= VDIFF_MEND; kind++)
            for (size_t address = 0; address < NEW_SIZE; address++)
                for (size_t length = 1; at + length <= NEW_SIZE; length++)
                    from[at] = vd_min32(
                        from[at], from[at + length] +
                                      price_of(self, (vd_instruction){address, length, kind}, at));
    }
    return from[0];
}

static void add_file(vd_search_window *window, vd_cache *cache, vdiff_context *context,
                     const uint8_t *bytes, size_t size)
{
    vdiff_input *const input = vdiff_input_from_buffer(bytes, size);
    vd_extent whole = {0, size};
    assert_ok(vd_input_bind(input, context, VDIFF_SUBJECT_NONE));
    assert_ok(vd_cache_open(cache, input));
    assert_ok(vd_search_window_add(window, cache,
                                   &(vd_buffer){.bytes = (uint8_t *)&whole, .size = sizeof whole}));
}

static vd_buffer parse(puzzle *self)
{
    const vd_limits limits = {.source_copies = true,
                              .mends = true,
                              .shortest_copy = 2,
                              .longest_copy = UINT64_MAX,
                              .history = NEW_SIZE};
    vdiff_context *const context = vdiff_context_new();
    vd_search_window window = {0};
    vd_cache caches[2];
    vd_buffer instructions = {0};
    assert_ok(vd_search_window_start(&window, OLD_SIZE + NEW_SIZE));
    add_file(&window, &caches[0], context, self->old_bytes, OLD_SIZE);
    add_file(&window, &caches[1], context, self->new_bytes, NEW_SIZE);
    window.text = (vd_text){window.text.bytes, window.text.size, OLD_SIZE, NEW_SIZE, context->cpu};
    const vd_finder *const finder = vd_finder_for(VDIFF_MATCHER_SCAN);
    vd_parser parser = {
        .limits = &limits,
        .cpu = context->cpu,
        .search = {2, VD_UNLIMITED, VD_UNLIMITED},
        .prices = &self->prices,
        .old_version = &caches[0],
        .new_version = &caches[1],
        .size = NEW_SIZE,
        .target = self->new_bytes,
        .base = self->base,
        .span = &self->span,
        .spans_end = &self->span + 1,
        .window = &window,
        .finder = finder,
        .finder_state = malloc((size_t)finder->memory(window.text.size)),
        .end = NEW_SIZE,
        .text_start = OLD_SIZE,
        .literal = self->literal,
        .instructions = &instructions,
        .scratch = malloc(vd_optimal_memory()),
    };
    assert_ok(finder->start(parser.finder_state, &window.text, &parser.search));
    finder->index(parser.finder_state, 0, OLD_SIZE);
    vd_parse_optimal(&parser);
    vd_instructions_add(&instructions, (vd_instruction){0, NEW_SIZE - parser.taken, VDIFF_INSERT},
                        0);
    free(parser.finder_state);
    free(parser.scratch);
    for (size_t i = 0; i < VD_COUNT(caches); i++) {
        vdiff_input_free(caches[i].input);
        vd_cache_close(&caches[i]);
    }
    vd_search_window_free(&window);
    vdiff_context_free(context);
    return instructions;
}

START_TEST(no_other_parse_is_cheaper)
{
    puzzle self;
    set_puzzle(&self, (uint64_t)_i);
    vd_buffer instructions = parse(&self);
    uint64_t price = 0;
    size_t at = 0;
    for (size_t i = 0; i < VD_ITEM_COUNT(&instructions, vd_instruction); i++) {
        price += price_of(&self, VD_ITEMS(&instructions, vd_instruction)[i], at);
        at += (size_t)VD_ITEMS(&instructions, vd_instruction)[i].length;
    }
    ck_assert_uint_eq(at, NEW_SIZE);
    ck_assert_uint_eq(price, lowest_price(&self));
    vd_buffer_free(&instructions);
}
END_TEST

SUITE(optimal)
{
    tcase_add_loop_test(tests, no_other_parse_is_cheaper, 0, 150);
}
