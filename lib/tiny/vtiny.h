/* vtiny: applies the patches of `vdiff --format=tiny` on a microcontroller.
 *
 * Copy this file and vtiny.c into the firmware. They need C99, no library and no heap, and keep all
 * their state in one `vtiny` of about 4.5 KiB. Call vtiny_start(), then vtiny_feed() with the patch
 * in pieces of any size, then vtiny_finish(). NEW is right only if that returns VTINY_OK.
 *
 * OLD is read at random until the end, so NEW must not overwrite it; for that, see vtiny_flash.h.
 * The checksums catch accidents, not forgery; no patch, though, can reach outside OLD or write more
 * than begin() was told. */
#ifndef VTINY_H
#define VTINY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Later versions may add values. */
typedef enum vtiny_status {
    VTINY_OK = 0,
    VTINY_STOPPED = 1,     /* a callback returned something other than 0 */
    VTINY_WRONG_OLD = 2,   /* nothing was written */
    VTINY_ALREADY_NEW = 3, /* OLD is what the patch would produce; nothing was written */
    VTINY_NOT_A_PATCH = 4,
    VTINY_DAMAGED = 5,
    VTINY_CUT_SHORT = 6,
    VTINY_UNSUPPORTED = 7,  /* the patch needs a later version of this code */
    VTINY_WRONG_RESULT = 8, /* the patch is whole but NEW came out wrong, as when OLD changes */
    /* Only from vtiny_flash.h. With these two, nothing was written. */
    VTINY_WRONG_FLASH = 9,  /* the slot is too small, or has other sectors */
    VTINY_OTHER_UPDATE = 10 /* another patch has begun, and must be finished first */
} vtiny_status;

/* The checksums are zlib's CRC-32. */
typedef struct vtiny_header {
    uint32_t old_size;
    uint32_t old_crc;
    uint32_t new_size;
    uint32_t new_crc;
} vtiny_header;

typedef enum vtiny_instruction {
    VTINY_INSERT = 0,
    VTINY_COPY = 1,
    VTINY_MEND = 2 /* a copy with some bytes corrected */
} vtiny_instruction;

/* Set the fields by name, and leave the others zero. A callback returns 0 to go on. */
typedef struct vtiny_setup {
    void *user; /* for the callbacks */

    /* If this is NULL, the patch is only checked for damage: OLD, NEW and the buffer are unused. */
    int (*read_old)(void *user, uint32_t offset, uint8_t *bytes, size_t size);
    uint32_t old_size;
    bool old_may_be_longer; /* `old_size` is that of a slot, which the image need not fill */

    /* Is given NEW in order, a full buffer at a time. The last piece may be shorter, and is held
     * back until every check has passed. */
    int (*write_new)(void *user, uint32_t offset, const uint8_t *bytes, size_t size);
    uint8_t *buffer;
    size_t buffer_size; /* at least 1; a flash page is a good size */

    /* Optional. Comes once OLD has been found right, and before any write. */
    int (*begin)(void *user, const vtiny_header *header);
    /* Optional. Is shown each instruction; an insert's address is 0. */
    int (*list)(void *user, vtiny_instruction kind, uint32_t address, uint32_t length);
} vtiny_setup;

typedef struct vtiny vtiny;

/* `setup` must last as long as `patcher` is used. */
void vtiny_start(vtiny *patcher, const vtiny_setup *setup);
/* After a failure, these two do nothing but return it again. */
vtiny_status vtiny_feed(vtiny *patcher, const void *bytes, size_t size);
vtiny_status vtiny_finish(vtiny *patcher);

/* ---- The rest is here for its size, and for the program that writes the patches. ---- */

#define VTINY_MAGIC "VDty"
#define VTINY_MAGIC_SIZE 4
#define VTINY_VERSION 1
#define VTINY_FEATURE_THUMB 1U
#define VTINY_HEADER_SIZE 26
#define VTINY_TRAILER_SIZE 4
#define VTINY_RING_SIZE 4096

/* A number's bytes are worth 1, 64, 64 * 64 and so on; the last is the first one under this. */
#define VTINY_MORE_DIGITS 192U
#define VTINY_DIGIT_BITS 6

/* The low two bits of a step's first number. Under the Thumb feature, the second teaches. */
enum {
    VTINY_REPEAT,
    VTINY_PREDICT,
    VTINY_TEACH = VTINY_PREDICT,
    VTINY_SPELL,
    VTINY_JUMP
};
/* The low two bits of a jump's number. */
enum {
    VTINY_STAY,
    VTINY_TO_MAIN,
    VTINY_FROM_MAIN,
    VTINY_FROM_HERE
};
/* A diagonal that is followed this far, or corrected, becomes the main one. */
#define VTINY_MAIN_LENGTH 48

#define VTINY_REMEMBERED 32

/* A place in OLD that a reference pointed at, and how far it moved. */
typedef struct vtiny_place {
    uint32_t target;
    uint32_t shift;
} vtiny_place;

/* Adds bytes to a CRC, which starts from 0. */
uint32_t vtiny_crc(uint32_t crc, const uint8_t *bytes, size_t size);

/* Fuzzers cannot forge checksums, so their builds alone let all pass. */
static inline bool vtiny_crc_agrees(uint32_t actual, uint32_t expected)
{
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    actual = expected;
#endif
    return actual == expected;
}

static inline uint32_t vtiny_load(const uint8_t *bytes)
{
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

/* Whether a word is a Thumb BL or B.W of up to 4 MiB. */
static inline bool vtiny_is_call(uint32_t word)
{
    return (word & 0xB800F800UL) == 0xB800F000UL;
}

static inline uint32_t vtiny_call_distance(uint32_t word)
{
    return (uint32_t)((((word & 0x7FF) << 12 | (word >> 15 & 0xFFE)) ^ 0x400000UL) - 0x400000UL);
}

static inline uint32_t vtiny_with_call_distance(uint32_t word, uint32_t distance)
{
    return (uint32_t)((word & 0xF800F800UL) | (distance >> 12 & 0x7FF) | (distance & 0xFFE) << 15);
}

/* Shifts right by a byte, keeping the sign. */
static inline uint32_t vtiny_carry_out(uint32_t sum)
{
    return (uint32_t)(((sum ^ 0x80000000UL) >> 8) - 0x800000UL);
}

struct vtiny {
    uint8_t status;
    uint8_t stage;    /* in the patch */
    uint8_t expected; /* in the steps */
    uint8_t count;    /* of the header's or the trailer's bytes so far */
    uint8_t digit_shift;
    uint8_t reference; /* its first byte */
    bool thumb;
    bool corrected; /* since the last jump */
    uint16_t control;
    uint16_t ring_position;
    const vtiny_setup *setup;
    vtiny_header header;
    uint32_t patch_crc;
    uint32_t new_crc;
    uint32_t number;
    uint32_t position; /* in NEW */
    uint32_t jumped_at;
    uint32_t diagonal; /* address in OLD minus position in NEW */
    uint32_t main_diagonal;
    uint32_t carry;
    uint32_t literals;
    size_t buffered;
    uint32_t amounts[VTINY_REMEMBERED]; /* in both, the latest first */
    vtiny_place places[VTINY_REMEMBERED];
    uint8_t ring[VTINY_RING_SIZE];
};

#ifdef __cplusplus
}
#endif

#endif
