/* Aligned 32-bit words in data, of either byte order: pointers, and offsets from the word itself. A
 * 64-bit pointer is predicted through its lower half. No opcode tells them from other numbers, so
 * the context is the rough size of the word and its two neighbours, which tells apart the fields of
 * a table. */
#include "shift/arch/words.h"

/* A neighbour is near a word if it is within this part of it. */
#define NEAR_PART 32
/* What a change that is not in an address earns as a word, by chance. Tuned. */
#define CHANCE_POINTS 3
/* What it earns or loses by suiting one byte order better. Tuned. */
#define ORDER_POINTS 3

/* Small, positive, none of these, or negative. */
static VD_ALWAYS_INLINE unsigned word_shape(uint32_t word)
{
    return (unsigned)((word >= 0x400) + (word >= 0x10000000) + (word >= 0xF0000000));
}

/* The same, but telling apart zero, -1, and the positive words below, near and above `word`. */
static VD_ALWAYS_INLINE unsigned neighbour_shape(uint32_t neighbour, uint32_t word)
{
    const uint32_t slack = word / NEAR_PART;
    const unsigned positive = neighbour >= 0x400;
    const unsigned large = neighbour >= 0x10000000;
    return (neighbour > 0) + positive + (large | (positive & (neighbour >= word - slack))) +
           (large | (positive & (neighbour > word + slack))) + large + (neighbour >= 0xF0000000) +
           (neighbour == UINT32_MAX);
}

static VD_ALWAYS_INLINE uint8_t shapes(uint32_t before, uint32_t word, uint32_t after)
{
    return (uint8_t)(64 * word_shape(word) + 8 * neighbour_shape(before, word) +
                     neighbour_shape(after, word));
}

static inline bool read_word(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    reference->value = vd_load32(bytes);
    reference->context = shapes(vd_load32(bytes - 4), reference->value, vd_load32(bytes + 4));
    return true;
}

/* Most words in a table are small, and so pass a test of their upper half. Where the processor has
 * the words' byte order, test the whole value. */
static inline void screen_word(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    typedef uint32_t words __attribute__((vector_size(VD_LANES), aligned(1), may_alias));
    const uint8_t *const first = scan->bytes + at + (0 - vd_scan_pc(scan, 0)) % 4;
    if (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
        *passed = (vd_lanes)(*(const words *)first - scan->rule->low <= scan->rule->width);
    else
        vd_screen_word(scan, at, passed);
}

static size_t find_words(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 4, screen_word, read_word, found);
}

vd_encoding vd_encode_word(const vd_moved *moved, uint32_t value)
{
    (void)moved;
    return (vd_encoding){value, 0};
}

uint32_t vd_decode_word(const vd_moved *moved, const uint8_t *new_bytes)
{
    (void)moved;
    return vd_load32(new_bytes);
}

#define WORDS                                                                                      \
    .alignment = 4, .bare = true, .find = find_words, .encode = vd_encode_word,                    \
    .decode = vd_decode_word

static const vd_class backward = {.number = 2, .direction = VD_BACKWARD, WORDS};
static const vd_class forward = {
    .number = 1, .direction = VD_FORWARD, WORDS, .next_reading = &backward};
static const vd_class absolute = {
    .number = 0, .direction = VD_ABSOLUTE, WORDS, .next_reading = &forward};

static inline void screen_big_word(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    vd_screen_by_value(scan->rule, scan->bytes + at, scan->bytes + at + 1, passed);
}

static inline bool read_big_word(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    reference->value = vd_load_big32(bytes);
    reference->context =
        shapes(vd_load_big32(bytes - 4), reference->value, vd_load_big32(bytes + 4));
    return true;
}

static size_t find_big_words(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 4, screen_big_word, read_big_word, found);
}

static vd_encoding encode_big_word(const vd_moved *moved, uint32_t value)
{
    return vd_encode_word(moved, __builtin_bswap32(value));
}

static uint32_t decode_big_word(const vd_moved *moved, const uint8_t *new_bytes)
{
    return __builtin_bswap32(vd_decode_word(moved, new_bytes));
}

#define BIG_WORDS                                                                                  \
    .alignment = 4, .bare = true, .find = find_big_words, .encode = encode_big_word,               \
    .decode = decode_big_word

static const vd_class big_backward = {.number = 9, .direction = VD_BACKWARD, BIG_WORDS};
static const vd_class big_forward = {
    .number = 8, .direction = VD_FORWARD, BIG_WORDS, .next_reading = &big_backward};
static const vd_class big_absolute = {
    .number = 7, .direction = VD_ABSOLUTE, BIG_WORDS, .next_reading = &big_forward};

static bool is_sign_fill(unsigned byte)
{
    return byte == 0 || byte == 0xFF;
}

/* The top byte of an address stays, and is small or like that of a word nearby. Most files are
 * aligned. `top_at` is where in a word its top byte is. */
static int32_t word_points(const vd_change *change, size_t top_at)
{
    const uint8_t *const top = change->old_bytes + top_at;
    if (*top != change->new_bytes[top_at])
        return 0;
    return 1 + is_sign_fill(*top) + ((uint8_t)(*top + 0x10) < 0x20) + is_sign_fill(top[-4]) +
           (*top == top[-4] || *top == top[-8] || *top == top[8]) + (change->phase == 0);
}

/* The low byte is the likeliest to change. */
static int32_t weigh(const vd_change *change)
{
    const int32_t points = word_points(change, 3);
    return points + (points > 0 && change->into == 0) - CHANCE_POINTS;
}

static uint32_t distance(uint32_t a, uint32_t b)
{
    return vd_min32(a - b, b - a);
}

/* A change in one byte suits both byte orders. One in several ends at the word's last byte, and is
 * the smaller number in the true order. */
static int32_t weigh_big(const vd_change *change)
{
    const uint8_t *const old_bytes = change->old_bytes;
    const uint8_t *const new_bytes = change->new_bytes;
    const int32_t points = word_points(change, 0);
    if (points == 0 || old_bytes[3] == new_bytes[3])
        return points - CHANCE_POINTS;
    const bool ends = old_bytes[4] == new_bytes[4];
    if (ends && change->into == 3)
        return points + 1 - CHANCE_POINTS;
    const uint32_t as_little =
        distance(vd_load32(old_bytes + change->into), vd_load32(new_bytes + change->into));
    const bool suits =
        ends && distance(vd_load_big32(old_bytes), vd_load_big32(new_bytes)) < as_little;
    return points + (suits ? ORDER_POINTS : -ORDER_POINTS) - CHANCE_POINTS;
}

const vd_arch vd_arch_words = {.values = {&absolute}, .alignment = 4, .weigh = weigh};
const vd_arch vd_arch_big_words = {.values = {&big_absolute}, .alignment = 4, .weigh = weigh_big};
