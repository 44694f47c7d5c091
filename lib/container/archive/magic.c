#include "container/archive/magic.h"

#include "container/archive/zip.h"

#ifdef __SSE2__
#include <immintrin.h>
#endif

#define LANES 64
#define USUAL_ZLIB 0x78 /* deflate, with a 32 KiB window */

enum {
    STORED_BLOCK,
    FIXED_BLOCK,
    DYNAMIC_BLOCK
};

/* A dynamic block opens with the lengths of a small Huffman code, which must be complete. About one
 * in two hundred random ones is. */
static bool starts_dynamic_block(const uint8_t *block)
{
    const unsigned count = 4 + ((vd_load32(block) >> 13) & 15);
    uint64_t lengths = vd_load64(block + 2) >> 1;
    unsigned used = 0;
    for (unsigned i = 0; i < count; i++, lengths >>= 3)
        used += (128U >> (lengths & 7)) & 127;
    return used == 128;
}

/* A zlib header is only two bytes, and one form of it is x86's commonest instruction. So the first
 * block must look right too; as a fixed one always does, that passes only with the usual window. */
static bool starts_zlib(const uint8_t *bytes)
{
    const uint8_t *const block = bytes + 2;
    if ((bytes[0] & 0x8F) != 8 || (bytes[1] & 0x20) != 0 || (bytes[0] << 8 | bytes[1]) % 31 != 0)
        return false;
    const unsigned type = (block[0] >> 1) & 3;
    if (type == DYNAMIC_BLOCK)
        return starts_dynamic_block(block);
    if (type == STORED_BLOCK && (vd_zip_number(block + 1) ^ vd_zip_number(block + 3)) != 0xFFFF)
        return false;
    return bytes[0] == USUAL_ZLIB && type <= FIXED_BLOCK;
}

vd_magic vd_magic_at(const uint8_t *bytes)
{
    const uint32_t first = vd_load32(bytes);
    if ((first & 0xE0FFFFFF) == 0x00088B1F)
        return VD_MAGIC_GZIP;
    if (first == VD_ZIP_ENTRY_MAGIC)
        return VD_MAGIC_ZIP_ENTRY;
    if (first == VD_ZIP_RECORD_MAGIC)
        return VD_MAGIC_ZIP_RECORD;
    if (memcmp(bytes, "\xFD\x37zXZ\0", 6) == 0)
        return VD_MAGIC_XZ;
    return starts_zlib(bytes) ? VD_MAGIC_ZLIB : VD_MAGIC_NONE;
}

/* The first of a row's marked places that has a magic number, or LANES. */
static VD_ALWAYS_INLINE size_t first_true(const uint8_t *row, uint64_t marked)
{
    for (; marked != 0; marked &= marked - 1) {
        const size_t at = (size_t)__builtin_ctzll(marked);
        if (vd_magic_at(row + at) != VD_MAGIC_NONE)
            return at;
    }
    return LANES;
}

/* The first loop is a rough test without branches, which compilers turn into vector code. */
static size_t search(const uint8_t *bytes, size_t size)
{
    for (size_t start = 0; start < size; start += LANES) {
        const uint8_t *const row = bytes + start;
        uint8_t marks[LANES];
        for (size_t i = 0; i < LANES; i++) {
            const uint8_t a = row[i], b = row[i + 1], c = row[i + 2];
            const int zlib = ((a & 0x8F) == 8) & ((b & 0x20) == 0) &
                             ((a == USUAL_ZLIB) | ((c & 6) == DYNAMIC_BLOCK << 1));
            marks[i] = (uint8_t)(zlib | ((a == 0x1F) & (b == 0x8B)) | ((a == 'P') & (b == 'K')) |
                                 ((a == 0xFD) & (b == 0x37)));
        }
        uint64_t any = 0;
        for (size_t i = 0; i < LANES; i += 8)
            any |= vd_load64(marks + i);
        if (any == 0)
            continue;
        /* The product gathers eight marks in its last byte. */
        uint64_t marked = 0;
        for (size_t i = 0; i < LANES; i += 8)
            marked |= (vd_load64(marks + i) * UINT64_C(0x0102040810204080)) >> 56 << i;
        const size_t first = first_true(row, marked);
        if (first < LANES)
            return vd_min_size(start + first, size);
    }
    return size;
}

#ifdef __SSE2__
#define AVX2 __attribute__((target("avx2")))
#define BY_NIBBLE(nibbles, ...)                                                                    \
    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_setr_epi8(__VA_ARGS__)), nibbles)

/* Marks the places whose first two bytes are right. Those of a zlib header are a multiple of 31.
 * Modulo 31, the first is worth 2 and 4 for each step of its high nibble, and the second the sum of
 * its nibbles' worths; 64 stands for a bit that must not be set. */
AVX2 static VD_ALWAYS_INLINE uint32_t mark_avx2(const uint8_t *row)
{
    const __m256i nibble = _mm256_set1_epi8(15);
    const __m256i a = _mm256_loadu_si256((const void *)row);
    const __m256i b = _mm256_loadu_si256((const void *)(row + 1));
    const __m256i a_low = a & nibble;
    const __m256i sum =
        _mm256_add_epi8(_mm256_add_epi8(BY_NIBBLE(_mm256_srli_epi16(a, 4) & nibble, 2, 6, 10, 14,
                                                  18, 22, 26, 30, 64, 64, 64, 64, 64, 64, 64, 64),
                                        BY_NIBBLE(_mm256_srli_epi16(b, 4) & nibble, 0, 16, 64, 64,
                                                  2, 18, 64, 64, 4, 20, 64, 64, 6, 22, 64, 64)),
                        b & nibble);
    const __m256i block_type = _mm256_loadu_si256((const void *)(row + 2)) & _mm256_set1_epi8(6);
    const __m256i plausible = _mm256_cmpeq_epi8(a, _mm256_set1_epi8(USUAL_ZLIB)) |
                              _mm256_cmpeq_epi8(block_type, _mm256_set1_epi8(DYNAMIC_BLOCK << 1));
    const __m256i zlib = plausible & _mm256_cmpeq_epi8(a_low, _mm256_set1_epi8(8)) &
                         (_mm256_cmpeq_epi8(sum, _mm256_set1_epi8(31)) |
                          _mm256_cmpeq_epi8(sum, _mm256_set1_epi8(62)));
    /* Zip, xz and gzip differ in their first low nibble. */
    const __m256i other = _mm256_cmpeq_epi8(a, BY_NIBBLE(a_low, 'P', 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                                                         0, 0, (char)0xFD, 0, 0x1F)) &
                          _mm256_cmpeq_epi8(b, BY_NIBBLE(a_low, 'K', 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                                                         0, 0, 0x37, 0, (char)0x8B));
    return (uint32_t)_mm256_movemask_epi8(zlib | other);
}

AVX2 static size_t search_avx2(const uint8_t *bytes, size_t size)
{
    for (size_t start = 0; start < size; start += LANES) {
        const uint64_t marked = mark_avx2(bytes + start) | (uint64_t)mark_avx2(bytes + start + 32)
                                                               << 32;
        const size_t first = first_true(bytes + start, marked);
        if (first < LANES)
            return vd_min_size(start + first, size);
    }
    return size;
}
#endif

size_t vd_find_magic(const vd_cpu *cpu, const uint8_t *bytes, size_t size)
{
#ifdef __SSE2__
    if (cpu->kind == VD_CPU_AVX2)
        return search_avx2(bytes, size);
#endif
    (void)cpu;
    return search(bytes, size);
}
