/* IBM Z (s390x). Code reaches functions and data with the "relative long" instructions: two bytes
 * of opcode and register, then a big-endian count of halfwords from the instruction's start. The
 * reference is that count. */
#include "shift/arch/words.h"

/* By the first byte, or a vector of them. The low half of the second tells which it is.
 *   C0  LARL (0), BRCL (4), BRASL (5)
 *   C4  LRL, LGRL, STRL, STGRL and other loads and stores
 *   C6  CRL, CGRL and other comparisons, EXRL, PFDRL */
#define IS_RELATIVE_LONG(first) (((first) == 0xC0) | (((first)&0xFD) == 0xC4))
/* The top byte of a count within 256 MiB. Any further one is likelier to be chance. */
#define IS_NEAR(top) ((((top) + 0x08) & 0xF0) == 0)

static inline void screen_relative(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const uint8_t *const bytes = scan->bytes + at;
    *passed = (vd_lanes)(IS_RELATIVE_LONG(VD_LANES_AT(bytes - 2)) & IS_NEAR(VD_LANES_AT(bytes)));
}

static inline bool read_relative(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    reference->value = vd_load_big32(bytes) << 1;
    reference->context = (uint8_t)((bytes[-2] & 6) << 3 | (bytes[-1] & 15));
    return IS_RELATIVE_LONG(bytes[-2]) & IS_NEAR(bytes[0]);
}

static size_t find_relative(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 2, screen_relative, read_relative, found);
}

static vd_encoding encode_relative(const vd_moved *moved, uint32_t value)
{
    (void)moved;
    return (vd_encoding){__builtin_bswap32(vd_sign_extend(value >> 1, 31)), 0};
}

static uint32_t decode_relative(const vd_moved *moved, const uint8_t *new_bytes)
{
    (void)moved;
    return vd_load_big32(new_bytes) << 1;
}

static const vd_class relative = {
    .number = 21,
    .direction = VD_FORWARD,
    .origin = -2,
    .alignment = 2,
    .find = find_relative,
    .encode = encode_relative,
    .decode = decode_relative,
    .noisy = true,
};

/* The low bytes changed in a LARL, or in a BRASL that links in r14. */
static int32_t weigh(const vd_change *change)
{
    const uint8_t *const bytes = change->old_bytes;
    const bool likely = change->into > 0 && bytes[-2] == 0xC0 &&
                        ((bytes[-1] & 15) == 0 || bytes[-1] == 0xE5) && IS_NEAR(bytes[0]);
    return likely ? VD_INSTRUCTION_POINTS : 0;
}

const vd_arch vd_arch_s390 = {.code = {&relative}, .alignment = 2, .weigh = weigh};
