/* Bits leave each byte from its low end, but fields and codes are put together from their high
 * end. In order: the number of tables, the sector size, every table's code lengths, which table
 * each sector uses, and the coded bytes. */
#include "codec/djw.h"

#include <stdlib.h>

#define MAX_TABLES 8
#define BYTE_VALUES 256
#define LONGEST_CODE 20
#define QUICK_BITS 11
#define SECTOR_UNIT 5
/* Symbols 0 and 1 of a list are the digits of a run's length. */
#define RUN_SYMBOLS 2

typedef struct bit_reader {
    const uint8_t *bytes;
    size_t size;
    uint64_t position; /* in bits; zeros are read past the end */
    bool failed;
} bit_reader;

/* A canonical Huffman code. */
typedef struct huffman {
    uint16_t quick[1 << QUICK_BITS]; /* by the next bits: length << 8 | symbol, or 0 if longer */
    uint16_t counts[LONGEST_CODE + 1];
    uint8_t symbols[BYTE_VALUES]; /* in the order of their codes */
} huffman;

typedef struct decoder {
    huffman tables[MAX_TABLES];
    uint8_t selectors[]; /* one a sector */
} decoder;

/* At least 25 bits, the next one lowest. */
static inline uint32_t peek_bits(const bit_reader *bits)
{
    const uint64_t index = bits->position / 8;
    uint32_t word = 0;
    if (index + 4 <= bits->size)
        word = vd_load32(bits->bytes + index);
    else
        for (uint64_t i = bits->size; i > index; i--)
            word = word << 8 | bits->bytes[i - 1];
    return word >> bits->position % 8;
}

static unsigned reversed(unsigned value, unsigned width)
{
    unsigned result = 0;
    for (; width > 0; width--, value >>= 1)
        result = result << 1 | (value & 1);
    return result;
}

static unsigned read_field(bit_reader *bits, unsigned width)
{
    const unsigned field = reversed(peek_bits(bits), width);
    bits->position += width;
    return field;
}

/* Fails if there are more codes than the lengths have room for. */
static bool build_code(huffman *code, const uint8_t *lengths, size_t count)
{
    unsigned next = 0;
    size_t assigned = 0;
    memset(code, 0, sizeof *code);
    for (unsigned length = 1; length <= LONGEST_CODE; length++, next *= 2) {
        for (size_t symbol = 0; symbol < count; symbol++) {
            if (lengths[symbol] != length)
                continue;
            if (next >> length != 0)
                return false;
            code->counts[length]++;
            code->symbols[assigned++] = (uint8_t)symbol;
            for (unsigned i = reversed(next++, length);
                 length <= QUICK_BITS && i < VD_COUNT(code->quick); i += 1U << length)
                code->quick[i] = (uint16_t)(length << 8 | symbol);
        }
    }
    return true;
}

static uint8_t read_long_symbol(bit_reader *bits, const huffman *code)
{
    uint32_t word = peek_bits(bits);
    unsigned rank = 0; /* among the codes of this length */
    unsigned shorter = 0;
    for (unsigned length = 1; length <= LONGEST_CODE; length++, word >>= 1) {
        rank = rank << 1 | (word & 1);
        if (rank < code->counts[length]) {
            bits->position += length;
            return code->symbols[shorter + rank];
        }
        rank -= code->counts[length];
        shorter += code->counts[length];
    }
    bits->failed = true;
    return 0;
}

static inline uint8_t read_symbol(bit_reader *bits, const huffman *code)
{
    const uint16_t entry = code->quick[peek_bits(bits) % VD_COUNT(code->quick)];
    if (entry == 0)
        return read_long_symbol(bits, code);
    bits->position += entry >> 8;
    return (uint8_t)entry;
}

static bool read_list_code(bit_reader *bits, size_t count, unsigned width, huffman *code)
{
    uint8_t lengths[LONGEST_CODE + RUN_SYMBOLS];
    for (size_t i = 0; i < count; i++)
        lengths[i] = (uint8_t)read_field(bits, width);
    return build_code(code, lengths, count);
}

/* Reads a move-to-front list with runs. An entry that is `period` after a zero is zero too, and is
 * not stored. */
static bool read_list(bit_reader *bits, const huffman *code, uint8_t *order, size_t period,
                      uint8_t *list, size_t count)
{
    uint64_t repeats = 0;
    unsigned shift = 0;
    for (size_t i = 0; i < count && !bits->failed; i++) {
        if (i >= period && list[i - period] == 0) {
            list[i] = 0;
            continue;
        }
        if (repeats == 0) {
            const uint8_t symbol = read_symbol(bits, code);
            if (symbol < RUN_SYMBOLS) {
                repeats = (uint64_t)(symbol + 1) << shift++;
            } else {
                const uint8_t value = order[symbol - 1];
                memmove(order + 1, order, symbol - 1U);
                order[0] = value;
                repeats = 1;
                shift = 0;
            }
        }
        list[i] = order[0];
        repeats--;
    }
    return repeats == 0 && !bits->failed;
}

static bool read_tables(bit_reader *bits, huffman *tables, size_t count)
{
    uint8_t order[] = {0, 4, 5, 6, 7, 8, 9, 10, 3, 11, 2, 12, 13, 1, 14, 15, 16, 17, 18, 19, 20};
    uint8_t lengths[MAX_TABLES * BYTE_VALUES];
    huffman code;
    bool sound = read_list_code(bits, 7 + read_field(bits, 4), 4, &code) &&
                 read_list(bits, &code, order, BYTE_VALUES, lengths, count * BYTE_VALUES);
    for (size_t i = 0; i < count && sound; i++)
        sound = build_code(&tables[i], lengths + i * BYTE_VALUES, BYTE_VALUES);
    return sound;
}

static bool read_selectors(bit_reader *bits, size_t table_count, uint8_t *selectors, size_t count)
{
    uint8_t order[MAX_TABLES] = {0, 1, 2, 3, 4, 5, 6, 7};
    huffman code;
    return read_list_code(bits, table_count + 1, 3, &code) &&
           read_list(bits, &code, order, SIZE_MAX, selectors, count);
}

static bool read_bytes(bit_reader bits, const decoder *self, size_t sector_size, uint8_t *bytes,
                       size_t size)
{
    const uint8_t *selector = self->selectors;
    for (size_t done = 0; done < size;) {
        const huffman *const table = &self->tables[*selector++];
        const size_t end = done + vd_min_size(sector_size, size - done);
        while (done < end && !bits.failed)
            bytes[done++] = read_symbol(&bits, table);
        done = end;
    }
    return !bits.failed && (bits.position + 7) / 8 == bits.size;
}

uint64_t vd_djw_memory(uint64_t size)
{
    return sizeof(decoder) + size / SECTOR_UNIT + 1;
}

vdiff_status vd_djw_decode(const uint8_t *stored, size_t stored_size, uint8_t *bytes, size_t size)
{
    /* Every byte takes at least a bit. */
    if (size == 0 || size / 8 > stored_size)
        return VDIFF_ERROR_DAMAGED;
    bit_reader bits = {stored, stored_size, 0, false};
    const size_t table_count = 1 + read_field(&bits, 3);
    const size_t sector_size = table_count > 1 ? SECTOR_UNIT * (1 + read_field(&bits, 5)) : size;
    const size_t sector_count = (size - 1) / sector_size + 1;
    decoder *const self = calloc(1, sizeof *self + sector_count);
    if (self == NULL)
        return VDIFF_ERROR_MEMORY;
    const bool sound =
        read_tables(&bits, self->tables, table_count) &&
        (table_count == 1 || read_selectors(&bits, table_count, self->selectors, sector_count)) &&
        read_bytes(bits, self, sector_size, bytes, size);
    free(self);
    return sound ? VDIFF_OK : VDIFF_ERROR_DAMAGED;
}
