#include "codec/deflate/parser.h"

/* Zeros follow the stream in the buffer, so that bits can be loaded ahead without a test. */
#define SLACK 32U
#define LOAD_SIZE 8U
#define NO_SYMBOL 0xFFFFU

static bool fail(vd_deflate_parser *parser)
{
    parser->failed = true;
    return false;
}

void vd_deflate_parser_start(vd_deflate_parser *parser, vd_deflate_range packed)
{
    memset(parser, 0, offsetof(vd_deflate_parser, main));
    memset(parser->buffer, 0, SLACK);
    parser->unread = packed;
}

/* ---- Bits ---- */

static bool has_overrun(const vd_deflate_parser *parser)
{
    return parser->held.next > parser->filled + parser->held.count / 8;
}

/* Makes sure that LOAD_SIZE bytes can be loaded. */
static bool refill(vd_deflate_parser *parser)
{
    if (parser->failed || has_overrun(parser))
        return fail(parser);
    if (parser->held.next + LOAD_SIZE <= parser->filled || parser->unread.size == 0)
        return true;
    const uint32_t kept = parser->filled - parser->held.next;
    const size_t size = vd_min_size(parser->unread.size, sizeof parser->buffer - SLACK - kept);
    memmove(parser->buffer, parser->buffer + parser->held.next, kept);
    parser->status =
        vd_input_read_at(parser->unread.input, parser->unread.offset, parser->buffer + kept, size);
    if (parser->status != VDIFF_OK)
        return fail(parser);
    parser->unread.offset += size;
    parser->unread.size -= size;
    parser->held.next = 0;
    parser->filled = kept + (uint32_t)size;
    memset(parser->buffer + parser->filled, 0, SLACK);
    return true;
}

/* Brings the bits held to at least 56. */
static inline void load(vd_deflate_bits *held, const uint8_t *buffer)
{
    held->bits |= vd_load64(buffer + held->next) << held->count;
    held->next += (63 - held->count) / 8;
    held->count |= 56;
}

static inline uint32_t take(vd_deflate_bits *held, uint32_t count)
{
    const uint32_t value = (uint32_t)held->bits & ((1U << count) - 1);
    held->bits >>= count;
    held->count -= count;
    return value;
}

static bool top_up(vd_deflate_parser *parser)
{
    if (!refill(parser))
        return false;
    load(&parser->held, parser->buffer);
    return true;
}

/* ---- Codes ---- */

static bool build_table(vd_deflate_table *table, const uint8_t *lengths, size_t count)
{
    uint16_t codes[VD_DEFLATE_FIXED_MAIN_SYMBOLS];
    if (!vd_deflate_canonical_codes(lengths, count, codes))
        return false;
    memset(table, 0, offsetof(vd_deflate_table, in_code_order));
    for (size_t symbol = 0; symbol < count; symbol++)
        table->counts[lengths[symbol]]++;
    uint16_t starts[VD_DEFLATE_LONGEST_CODE + 1] = {0};
    for (size_t length = 1; length < VD_DEFLATE_LONGEST_CODE; length++)
        starts[length + 1] = (uint16_t)(starts[length] + table->counts[length]);
    for (size_t symbol = 0; symbol < count; symbol++) {
        const uint8_t length = lengths[symbol];
        if (length == 0)
            continue;
        table->in_code_order[starts[length]++] = (uint16_t)symbol;
        if (length > VD_DEFLATE_TABLE_BITS)
            continue;
        for (size_t at = codes[symbol]; at < VD_COUNT(table->by_prefix); at += (size_t)1 << length)
            table->by_prefix[at] = (uint16_t)(symbol << 4 | length);
    }
    return true;
}

/* Like an entry of by_prefix, for a code of any length. */
static uint32_t find_long_code(const vd_deflate_table *table, uint64_t bits)
{
    uint32_t code = 0; /* counted from the first code of its length */
    uint32_t shorter = 0;
    for (uint32_t length = 1; length <= VD_DEFLATE_LONGEST_CODE; length++, bits >>= 1) {
        code = code << 1 | (uint32_t)(bits & 1);
        if (code < table->counts[length])
            return (uint32_t)table->in_code_order[shorter + code] << 4 | length;
        code -= table->counts[length];
        shorter += table->counts[length];
    }
    return NO_SYMBOL << 4;
}

static inline uint32_t take_symbol(vd_deflate_bits *held, const vd_deflate_table *table)
{
    uint32_t entry = table->by_prefix[held->bits % VD_COUNT(table->by_prefix)];
    if (entry == 0)
        entry = find_long_code(table, held->bits);
    take(held, entry & 15);
    return entry >> 4;
}

/* ---- Blocks ---- */

static void use_fixed_tables(vd_deflate_parser *parser)
{
    if (parser->has_fixed_tables)
        return;
    uint8_t lengths[VD_DEFLATE_FIXED_MAIN_SYMBOLS];
    for (uint32_t symbol = 0; symbol < VD_COUNT(lengths); symbol++)
        lengths[symbol] = vd_deflate_fixed_length(symbol);
    build_table(&parser->main, lengths, VD_COUNT(lengths));
    memset(lengths, VD_DEFLATE_FIXED_DISTANCE_BITS, VD_DEFLATE_DISTANCE_SYMBOLS);
    build_table(&parser->distance, lengths, VD_DEFLATE_DISTANCE_SYMBOLS);
    parser->has_fixed_tables = true;
}

static bool parse_runs(vd_deflate_parser *parser, vd_deflate_header *header)
{
    static const uint8_t first_runs[] = {VD_RUN_REPEAT, VD_RUN_FEW_ZEROS, VD_RUN_MANY_ZEROS};
    vd_deflate_table *const small = &parser->distance;
    const uint32_t total = (uint32_t)header->main_count + header->distance_count;
    if (total > VD_DEFLATE_SYMBOLS ||
        !build_table(small, header->small_lengths, VD_DEFLATE_SMALL_SYMBOLS))
        return false;
    for (uint32_t filled = 0; filled < total;) {
        if (!top_up(parser))
            return false;
        uint32_t run = take_symbol(&parser->held, small);
        if (run == NO_SYMBOL)
            return false;
        if (run >= VD_RUN_REPEAT) {
            run = first_runs[run - VD_RUN_REPEAT];
            run += take(&parser->held, vd_deflate_run_symbol((uint8_t)run).extra_bits);
        }
        header->runs[header->run_count++] = (uint8_t)run;
        filled += vd_deflate_run_size((uint8_t)run);
    }
    return true;
}

static bool parse_header(vd_deflate_parser *parser, vd_deflate_header *header)
{
    memset(header, 0, sizeof *header);
    header->main_count = (uint16_t)(VD_DEFLATE_FIRST_LENGTH + take(&parser->held, 5));
    header->distance_count = (uint16_t)(1 + take(&parser->held, 5));
    header->small_count = (uint16_t)(4 + take(&parser->held, 4));
    for (size_t i = 0; i < header->small_count; i++) {
        if (!top_up(parser))
            return false;
        header->small_lengths[vd_deflate_small_order[i]] = (uint8_t)take(&parser->held, 3);
    }
    parser->has_fixed_tables = false;
    uint8_t lengths[VD_DEFLATE_SYMBOLS];
    return parse_runs(parser, header) && vd_deflate_header_lengths(header, lengths) &&
           build_table(&parser->main, lengths, VD_DEFLATE_MAIN_SYMBOLS) &&
           build_table(&parser->distance, lengths + VD_DEFLATE_MAIN_SYMBOLS,
                       VD_DEFLATE_DISTANCE_SYMBOLS);
}

bool vd_deflate_parse_block(vd_deflate_parser *parser, vd_deflate_block *block)
{
    if (!top_up(parser))
        return false;
    vd_deflate_bits *const held = &parser->held;
    block->last = take(held, 1) != 0;
    switch (take(held, 2)) {
    case VD_DEFLATE_STORED:
        block->type = VD_DEFLATE_STORED;
        block->padding = (uint8_t)take(held, held->count % 8);
        block->stored_size = (uint16_t)take(held, 16);
        return (take(held, 16) ^ block->stored_size) == 0xFFFF || fail(parser);
    case VD_DEFLATE_FIXED:
        block->type = VD_DEFLATE_FIXED;
        use_fixed_tables(parser);
        return true;
    case VD_DEFLATE_DYNAMIC:
        block->type = VD_DEFLATE_DYNAMIC;
        return parse_header(parser, &block->header) || fail(parser);
    default:
        return fail(parser);
    }
}

bool vd_deflate_parse_stored(vd_deflate_parser *parser, uint8_t *bytes, size_t size)
{
    vd_deflate_bits *const held = &parser->held;
    parser->position += size;
    for (; size > 0 && held->count > 0; size--) {
        const uint8_t byte = (uint8_t)take(held, 8);
        if (bytes != NULL)
            *bytes++ = byte;
    }
    while (size > 0) {
        held->bits = 0;
        if (!refill(parser) || held->next == parser->filled)
            return fail(parser);
        const size_t piece = vd_min_size(parser->filled - held->next, size);
        if (bytes != NULL)
            bytes = (uint8_t *)memcpy(bytes, parser->buffer + held->next, piece) + piece;
        held->next += (uint32_t)piece;
        size -= piece;
    }
    return refill(parser);
}

/* The rest of a match after its main symbol, or 0 if it is not valid. */
static inline vd_token take_match(vd_deflate_bits *held, uint32_t symbol,
                                  const vd_deflate_table *distances)
{
    uint32_t length = VD_DEFLATE_LONGEST;
    if (symbol != VD_DEFLATE_MAIN_SYMBOLS - 1) {
        if (symbol >= VD_DEFLATE_MAIN_SYMBOLS)
            return 0;
        const uint32_t step = symbol - VD_DEFLATE_FIRST_LENGTH;
        const uint32_t bits = vd_max32(step / 4, 1) - 1;
        length = VD_DEFLATE_SHORTEST + ((step - 4 * bits) << bits) + take(held, bits);
        if (length == VD_DEFLATE_LONGEST)
            return 0;
    }
    symbol = take_symbol(held, distances);
    if (symbol == NO_SYMBOL)
        return 0;
    return vd_token_match(length, vd_deflate_distance_base(symbol) +
                                      take(held, vd_deflate_distance_extra_bits(symbol)));
}

bool vd_deflate_parse_tokens(vd_deflate_parser *parser, vd_token *tokens, size_t capacity,
                             size_t *count)
{
    vd_deflate_bits held = parser->held;
    uint64_t position = parser->position;
    uint32_t filled = parser->filled;
    size_t done = 0;
    for (; done < capacity; done++) {
        if (held.next + LOAD_SIZE > filled) {
            parser->held = held;
            if (!refill(parser))
                return false;
            held = parser->held;
            filled = parser->filled;
        }
        load(&held, parser->buffer);
        const uint32_t symbol = take_symbol(&held, &parser->main);
        if (symbol < VD_DEFLATE_END_SYMBOL) {
            tokens[done] = vd_token_literal((uint8_t)symbol);
            position++;
            continue;
        }
        if (symbol == VD_DEFLATE_END_SYMBOL)
            break;
        const vd_token match = take_match(&held, symbol, &parser->distance);
        if (match == 0 || vd_token_distance(match) > position)
            return fail(parser);
        tokens[done] = match;
        position += vd_token_length(match);
    }
    parser->held = held;
    parser->position = position;
    *count = done;
    return refill(parser);
}

bool vd_deflate_parse_end(vd_deflate_parser *parser, uint8_t *padding)
{
    vd_deflate_bits *const held = &parser->held;
    *padding = (uint8_t)take(held, held->count % 8);
    return (!parser->failed && parser->unread.size == 0 &&
            held->next == parser->filled + held->count / 8) ||
           fail(parser);
}
