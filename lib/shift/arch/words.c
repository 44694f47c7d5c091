/* Aligned 32-bit words in data: pointers, and offsets from the word itself. A 64-bit pointer is
 * predicted through its lower half. No opcode tells them from other numbers, so the context is the
 * rough size of the word and its two neighbours, which tells apart the fields of a table. */
#include "shift/arch/words.h"

/* A neighbour is near a word if it is within this part of it. */
#define NEAR_PART 32
/* What a change that is not in an address earns as a word, by chance. Tuned. */
#define CHANCE_POINTS 3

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

static size_t find_words(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 4, vd_screen_word, read_word, found);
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

#define WORDS .alignment = 4, .find = find_words, .encode = vd_encode_word, .decode = vd_decode_word

static const vd_class backward = {.number = 2, .direction = VD_BACKWARD, WORDS};
static const vd_class forward = {
    .number = 1, .direction = VD_FORWARD, WORDS, .next_reading = &backward};
static const vd_class absolute = {
    .number = 0, .direction = VD_ABSOLUTE, WORDS, .next_reading = &forward};

static bool is_sign_fill(unsigned byte)
{
    return byte == 0 || byte == 0xFF;
}

/* The top byte of an address stays, and is small or like that of a word nearby. Its low byte is the
 * likeliest to change, and most files are aligned. */
static int32_t weigh(const vd_change *change)
{
    const uint8_t *const old_bytes = change->old_bytes;
    const unsigned top = old_bytes[3];
    if (top != change->new_bytes[3])
        return -CHANCE_POINTS;
    return 1 + is_sign_fill(top) + ((uint8_t)(top + 0x10) < 0x20) + is_sign_fill(old_bytes[-1]) +
           (top == old_bytes[-1] || top == old_bytes[-5] || top == old_bytes[11]) +
           (change->into == 0) + (change->phase == 0) - CHANCE_POINTS;
}

const vd_arch vd_arch_words = {.values = {&absolute}, .alignment = 4, .weigh = weigh};
