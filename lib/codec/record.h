/* The contexts of the fast models. What both sides know before a symbol is laid out as a record of
 * 24 bytes, and a context is a choice of those bytes, hashed. */
#ifndef VD_CODEC_RECORD_H
#define VD_CODEC_RECORD_H

#include "base/bytes.h"

#ifndef T
#define T(i, v) (v)
#endif
#define VD_MOST_CONTEXTS 4
#define VD_RECORD_MULTIPLIER UINT64_C(0x9E3779B97F4A7C15)

/* Byte i is bits 8 * (i % 8) and up of word i / 8. */
typedef struct vd_record {
    uint64_t words[3];
} vd_record;

/* Each must be under 256. */
static VD_ALWAYS_INLINE uint64_t vd_eight_bytes(uint64_t b0, uint64_t b1, uint64_t b2, uint64_t b3,
                                                uint64_t b4, uint64_t b5, uint64_t b6, uint64_t b7)
{
    return b0 | b1 << 8 | b2 << 16 | b3 << 24 | b4 << 32 | b5 << 40 | b6 << 48 | b7 << 56;
}

static VD_ALWAYS_INLINE uint64_t vd_chosen_bytes(uint64_t word, uint32_t choice)
{
    return word & 0xFF * vd_eight_bytes(choice & 1, choice >> 1 & 1, choice >> 2 & 1,
                                        choice >> 3 & 1, choice >> 4 & 1, choice >> 5 & 1,
                                        choice >> 6 & 1, choice >> 7 & 1);
}

/* `choice` has a bit for each byte. It is a constant, so the compiler works out the masks and drops
 * the unused words. The high bits of the result are the good ones. */
static VD_ALWAYS_INLINE uint64_t vd_record_hash(const vd_record *record, uint32_t choice)
{
    const uint64_t rest =
        vd_chosen_bytes(record->words[1], choice >> 8) * UINT64_C(0xC2B2AE3D27D4EB4F) +
        vd_chosen_bytes(record->words[2], choice >> 16) * UINT64_C(0x165667B19E3779F9);
    return (vd_chosen_bytes(record->words[0], choice) + (rest >> 32 | rest << 32)) *
           VD_RECORD_MULTIPLIER;
}

#endif
