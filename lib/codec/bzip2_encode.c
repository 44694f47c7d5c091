/* A stream is "BZh" and the level; blocks, each with a 48-bit mark and its CRC in front; another
 * mark and a CRC of the blocks' CRCs; and padding. Nothing but the ends is aligned to bytes. */
#include "codec/bzip2.h"

#define COUNTED_FROM 4
#define LONGEST_RUN 255
/* libbz2 ends a block 19 bytes early, and one more run may be on its way in. */
#define BLOCK_SLACK 40
/* How soon libbz2 gives up its usual sort for the one that copes with repetitive data. */
#define WORK_FACTOR 30

#define HEADER_BITS 32
#define MARK_BITS 48
#define CRC_BITS 32
#define END_MARK UINT64_C(0x177245385090)

size_t vd_bzip2_block_memory(unsigned level)
{
    /* Eight bytes for each in libbz2, and the contents and the result in buffers that double. */
    return 400 * VD_KIB + (size_t)12 * VD_BZIP2_LEVEL_SIZE * level;
}

static void end_run(vd_bzip2_block *block)
{
    if (vd_buffer_reserve(&block->runs, COUNTED_FROM + 1)) {
        uint8_t *const next = block->runs.bytes + block->runs.size;
        memset(next, block->run_byte, COUNTED_FROM);
        next[COUNTED_FROM] = (uint8_t)(block->run_length - COUNTED_FROM);
        block->runs.size += block->run_length < COUNTED_FROM ? block->run_length : COUNTED_FROM + 1;
    }
    block->run_length = 0;
}

static size_t count_repeats(const uint8_t *bytes, size_t limit, uint8_t byte)
{
    size_t count = 0;
    for (; count + 8 <= limit; count += 8) {
        const uint64_t others = vd_load64(bytes + count) ^ (byte * UINT64_C(0x0101010101010101));
        if (others != 0)
            return count + (size_t)__builtin_ctzll(others) / 8;
    }
    while (count < limit && bytes[count] == byte)
        count++;
    return count;
}

size_t vd_bzip2_block_add(vd_bzip2_block *block, unsigned level, const uint8_t *bytes, size_t size)
{
    const size_t capacity = (size_t)VD_BZIP2_LEVEL_SIZE * level - BLOCK_SLACK;
    size_t done = 0;
    while (done < size && block->runs.size < capacity) {
        if (bytes[done] != block->run_byte || block->run_length == LONGEST_RUN)
            end_run(block);
        block->run_byte = bytes[done];
        const size_t repeats =
            count_repeats(bytes + done, vd_min_size(size - done, LONGEST_RUN - block->run_length),
                          block->run_byte);
        block->run_length += (unsigned)repeats;
        done += repeats;
    }
    return done;
}

/* Expands whole runs from `runs` while they fit, and returns the size. */
static size_t expand_runs(vd_cursor *runs, uint8_t *bytes, size_t capacity)
{
    size_t size = 0;
    while (runs->left > 0 && size + LONGEST_RUN <= capacity) {
        const uint8_t byte = runs->bytes[0];
        if (runs->left > COUNTED_FROM && vd_load32(runs->bytes) == byte * UINT32_C(0x01010101)) {
            const size_t length = (size_t)COUNTED_FROM + runs->bytes[COUNTED_FROM];
            memset(bytes + size, byte, length);
            size += length;
            vd_cursor_take(runs, COUNTED_FROM + 1);
        } else {
            bytes[size++] = vd_cursor_byte(runs);
        }
    }
    return size;
}

vdiff_status vd_bzip2_block_compress(vd_bzip2_block *block, unsigned level)
{
    end_run(block);
    VD_TRY(vd_buffer_status(&block->runs));
    vd_cursor runs = vd_cursor_over(block->runs.bytes, block->runs.size);
    vd_buffer *const out = &block->stream;
    bz_stream stream = {0};
    if (BZ2_bzCompressInit(&stream, (int)level, 0, WORK_FACTOR) != BZ_OK)
        return VDIFF_ERROR_MEMORY;
    uint8_t piece[16 * VD_KIB];
    int result = BZ_RUN_OK;
    while ((result == BZ_RUN_OK || result == BZ_FINISH_OK) &&
           vd_buffer_reserve(out, sizeof piece)) {
        if (stream.avail_in == 0) {
            stream.next_in = (char *)piece;
            stream.avail_in = (unsigned)expand_runs(&runs, piece, sizeof piece);
        }
        stream.next_out = (char *)out->bytes + out->size;
        stream.avail_out = sizeof piece;
        result = BZ2_bzCompress(&stream, stream.avail_in > 0 ? BZ_RUN : BZ_FINISH);
        out->size += sizeof piece - stream.avail_out;
    }
    BZ2_bzCompressEnd(&stream);
    return result == BZ_STREAM_END ? VDIFF_OK : VDIFF_ERROR_MEMORY;
}

void vd_bzip2_block_free(vd_bzip2_block *block)
{
    vd_buffer_free(&block->runs);
    vd_buffer_free(&block->stream);
    *block = (vd_bzip2_block){0};
}

static uint64_t bits_at(const uint8_t *bytes, size_t first, size_t count)
{
    uint64_t value = 0;
    for (size_t bit = first; bit < first + count; bit++)
        value = value << 1 | (uint64_t)(bytes[bit / 8] >> (7 - bit % 8) & 1);
    return value;
}

/* At most 56 bits. */
static void put_bits(vd_bzip2_splicer *splicer, uint64_t value, unsigned count, vd_buffer *out)
{
    value |= (uint64_t)splicer->bits << count;
    for (count += splicer->bit_count; count >= 8; count -= 8)
        vd_buffer_put_byte(out, (uint8_t)(value >> (count - 8)));
    splicer->bits = (uint8_t)(value & ((1U << count) - 1));
    splicer->bit_count = count;
}

void vd_bzip2_splice_start(vd_bzip2_splicer *splicer, unsigned level, vd_buffer *out)
{
    const uint8_t header[] = {'B', 'Z', 'h', (uint8_t)('0' + level)};
    *splicer = (vd_bzip2_splicer){0};
    vd_buffer_put(out, header, sizeof header);
}

void vd_bzip2_splice(vd_bzip2_splicer *splicer, const vd_bzip2_block *block, vd_buffer *out)
{
    const uint8_t *const bytes = block->stream.bytes;
    /* The end mark does not overlap itself, so only the true amount of padding shows it. */
    size_t end = 8 * block->stream.size - CRC_BITS - MARK_BITS;
    while (bits_at(bytes, end, MARK_BITS) != END_MARK)
        end--;
    if (end == HEADER_BITS)
        return;
    splicer->crc = (splicer->crc << 1 | splicer->crc >> 31) ^
                   (uint32_t)bits_at(bytes, HEADER_BITS + MARK_BITS, CRC_BITS);
    for (size_t i = HEADER_BITS / 8; i < end / 8; i++)
        put_bits(splicer, bytes[i], 8, out);
    put_bits(splicer, bits_at(bytes, end - end % 8, end % 8), (unsigned)(end % 8), out);
}

void vd_bzip2_splice_end(vd_bzip2_splicer *splicer, vd_buffer *out)
{
    put_bits(splicer, END_MARK, MARK_BITS, out);
    put_bits(splicer, splicer->crc, CRC_BITS, out);
    put_bits(splicer, 0, (8 - splicer->bit_count) % 8, out);
}
