#include "codec/deflate/writer.h"

#define STORE_SIZE 8U
#define LONGEST_TOKEN 6U /* bytes */

void vd_deflate_writer_start(vd_deflate_writer *writer, vd_deflate_sink_fn sink, void *user)
{
    writer->status = VDIFF_OK;
    writer->sink = sink;
    writer->user = user;
    writer->bits = 0;
    writer->count = 0;
    writer->filled = 0;
}

static void flush(vd_deflate_writer *writer)
{
    if (writer->status == VDIFF_OK && writer->filled > 0)
        writer->status = writer->sink(writer->user, writer->buffer, writer->filled);
    writer->filled = 0;
}

/* How many bytes can be added: enough for a token at least. */
static size_t make_room(vd_deflate_writer *writer)
{
    if (writer->filled + LONGEST_TOKEN + STORE_SIZE > sizeof writer->buffer)
        flush(writer);
    return sizeof writer->buffer - STORE_SIZE - writer->filled;
}

static void put(vd_deflate_writer *writer, uint32_t bits, uint32_t count)
{
    make_room(writer);
    writer->bits |= (uint64_t)bits << writer->count;
    writer->count += count;
    vd_store64(writer->buffer + writer->filled, writer->bits);
    writer->filled += writer->count / 8;
    writer->bits >>= writer->count & ~7U;
    writer->count %= 8;
}

static void pad(vd_deflate_writer *writer, uint8_t padding)
{
    const uint32_t count = (0 - writer->count) % 8;
    put(writer, padding & ((1U << count) - 1), count);
}

static bool set_codes(vd_deflate_writer *writer, const uint8_t *main, size_t main_count,
                      const uint8_t *distances)
{
    uint16_t codes[VD_DEFLATE_FIXED_MAIN_SYMBOLS];
    if (!vd_deflate_canonical_codes(main, main_count, codes))
        return false;
    for (size_t byte = 0; byte < 256; byte++)
        writer->slots[byte] = (vd_deflate_code){codes[byte], main[byte]};
    writer->end = (vd_deflate_code){codes[VD_DEFLATE_END_SYMBOL], main[VD_DEFLATE_END_SYMBOL]};
    for (uint32_t length = VD_DEFLATE_SHORTEST; length <= VD_DEFLATE_LONGEST; length++) {
        const vd_deflate_symbol as = vd_deflate_length_symbol(length);
        writer->slots[vd_token_slot(vd_token_match(length, 1))] = (vd_deflate_code){
            codes[as.symbol] | as.extra << main[as.symbol], main[as.symbol] + as.extra_bits};
    }
    if (!vd_deflate_canonical_codes(distances, VD_DEFLATE_DISTANCE_SYMBOLS, codes))
        return false;
    for (size_t symbol = 0; symbol < VD_DEFLATE_DISTANCE_SYMBOLS; symbol++)
        writer->distances[symbol] = (vd_deflate_code){codes[symbol], distances[symbol]};
    return true;
}

static void use_fixed_codes(vd_deflate_writer *writer)
{
    if (writer->has_fixed_codes)
        return;
    uint8_t main[VD_DEFLATE_FIXED_MAIN_SYMBOLS];
    uint8_t distances[VD_DEFLATE_DISTANCE_SYMBOLS];
    for (uint32_t symbol = 0; symbol < VD_COUNT(main); symbol++)
        main[symbol] = vd_deflate_fixed_length(symbol);
    memset(distances, VD_DEFLATE_FIXED_DISTANCE_BITS, sizeof distances);
    writer->has_fixed_codes = set_codes(writer, main, VD_COUNT(main), distances);
}

static bool write_header(vd_deflate_writer *writer, const vd_deflate_header *header)
{
    uint8_t lengths[VD_DEFLATE_SYMBOLS];
    uint16_t small_codes[VD_DEFLATE_SMALL_SYMBOLS];
    writer->has_fixed_codes = false;
    if (!vd_deflate_header_lengths(header, lengths) ||
        !vd_deflate_canonical_codes(header->small_lengths, VD_DEFLATE_SMALL_SYMBOLS, small_codes))
        return false;
    put(writer, header->main_count - VD_DEFLATE_FIRST_LENGTH, 5);
    put(writer, header->distance_count - 1U, 5);
    put(writer, header->small_count - 4U, 4);
    for (size_t i = 0; i < header->small_count; i++)
        put(writer, header->small_lengths[vd_deflate_small_order[i]], 3);
    for (size_t i = 0; i < header->run_count; i++) {
        const vd_deflate_symbol as = vd_deflate_run_symbol(header->runs[i]);
        const uint32_t length = header->small_lengths[as.symbol];
        put(writer, small_codes[as.symbol] | as.extra << length, length + as.extra_bits);
    }
    return set_codes(writer, lengths, VD_DEFLATE_MAIN_SYMBOLS, lengths + VD_DEFLATE_MAIN_SYMBOLS);
}

bool vd_deflate_write_block(vd_deflate_writer *writer, const vd_deflate_block *block)
{
    put(writer, (uint32_t)block->type << 1 | block->last, 3);
    if (block->type == VD_DEFLATE_DYNAMIC)
        return write_header(writer, &block->header);
    if (block->type == VD_DEFLATE_FIXED) {
        use_fixed_codes(writer);
        return true;
    }
    pad(writer, block->padding);
    put(writer, block->stored_size, 16);
    put(writer, block->stored_size ^ 0xFFFFU, 16);
    return true;
}

void vd_deflate_write_stored(vd_deflate_writer *writer, const uint8_t *bytes, size_t size)
{
    while (size > 0) {
        const size_t piece = vd_min_size(make_room(writer), size);
        memcpy(writer->buffer + writer->filled, bytes, piece);
        writer->filled += piece;
        bytes += piece;
        size -= piece;
    }
}

/* Literals and matches alternate at random, so a mask tells them apart and not a branch. */
static void write_into_room(vd_deflate_writer *writer, const vd_token *tokens, size_t token_count)
{
    uint8_t *out = writer->buffer + writer->filled;
    uint64_t bits = writer->bits;
    uint32_t count = writer->count;
    for (size_t i = 0; i < token_count; i++) {
        const vd_token token = tokens[i];
        const vd_deflate_code first = writer->slots[vd_token_slot(token)];
        const vd_deflate_symbol as = vd_deflate_distance_symbol(vd_token_distance(token));
        const vd_deflate_code second = writer->distances[as.symbol];
        const uint32_t match = 0 - (uint32_t)vd_token_is_match(token);
        bits |= (uint64_t)first.bits << count;
        count += first.count;
        bits |= (uint64_t)((second.bits | as.extra << second.count) & match) << count;
        count += (second.count + as.extra_bits) & match;
        vd_store64(out, bits);
        out += count / 8;
        bits >>= count & ~7U;
        count %= 8;
    }
    writer->filled = (size_t)(out - writer->buffer);
    writer->bits = bits;
    writer->count = count;
}

void vd_deflate_write_tokens(vd_deflate_writer *writer, const vd_token *tokens, size_t count)
{
    while (count > 0) {
        const size_t piece = vd_min_size(make_room(writer) / LONGEST_TOKEN, count);
        write_into_room(writer, tokens, piece);
        tokens += piece;
        count -= piece;
    }
}

void vd_deflate_write_end_of_block(vd_deflate_writer *writer)
{
    put(writer, writer->end.bits, writer->end.count);
}

vdiff_status vd_deflate_write_end(vd_deflate_writer *writer, uint8_t padding)
{
    pad(writer, padding);
    flush(writer);
    return writer->status;
}
