/* Thumb and Thumb-2, as on Cortex-M and in most 32-bit ARM Linux. An instruction is one or two
 * little-endian halfwords, so in a word the first halfword is the lower half. Addresses come from
 * literal pools between the functions, or from a pair of MOVW and MOVT. */
#include "shift/arch/literals.h"
#include "shift/arch/words.h"

/* The contexts of a branch are bits 14 and 12 of its second halfword, plus FAR. */
enum {
    B_COND, /* B<cond>.W */
    B,      /* B.W */
    BLX,    /* BLX imm, to ARM code */
    BL,
    FAR /* beyond 4 MiB, or 256 KiB for B_COND: likelier to be chance */
};

#define BRANCH_FIELDS UINT32_C(0x2FFF07FF)    /* J1, J2, imm11; S, imm10 */
#define CONDITION_FIELD UINT32_C(0x000003C0)  /* in B<cond>.W, the top of imm10 */
#define IMMEDIATE_FIELDS UINT32_C(0x70FF040F) /* imm3, imm8; i, imm4 of MOVW and MOVT */
#define MOVW UINT32_C(0xF240)
#define MOVT UINT32_C(0xF2C0)
#define REGISTER_FIELD UINT32_C(0x0F000000) /* Rd of both */

static uint8_t length_of(const uint8_t *bytes)
{
    return bytes[1] >= 0xE8 ? 4 : 2;
}

static unsigned branch_kind(uint32_t word)
{
    return (word >> 29 & 2) | (word >> 28 & 1);
}

static bool is_branch(uint32_t word)
{
    if ((word & 0x8000F800) != 0x8000F000) /* branches and control */
        return false;
    if (branch_kind(word) == B_COND)
        return (word & 0x380) != 0x380; /* conditions 14 and 15 are MSR, hints and barriers */
    return branch_kind(word) != BLX || (word & 0x10000) == 0;
}

/* Where pc reads for a branch at `pc`, less that. BLX rounds it down to a word. */
static uint32_t branch_origin(unsigned kind, uint32_t pc)
{
    return kind == BLX ? 4 - (pc & 2) : 4;
}

static VD_ALWAYS_INLINE uint32_t branch_offset(uint32_t word, unsigned kind)
{
    const uint32_t s = word >> 10 & 1;
    const uint32_t j1 = word >> 29 & 1;
    const uint32_t j2 = word >> 27 & 1;
    const uint32_t low = (word >> 16 & 0x7FF) << 1;
    if (kind == B_COND)
        return vd_sign_extend(s << 20 | j2 << 19 | j1 << 18 | (word & 0x3F) << 12 | low, 21);
    return vd_sign_extend(
        s << 24 | (j1 ^ s ^ 1) << 23 | (j2 ^ s ^ 1) << 22 | (word & 0x3FF) << 12 | low, 25);
}

static inline void screen_branch(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const uint8_t *const bytes = scan->bytes + at;
    *passed = (vd_lanes)(((VD_LANES_AT(bytes + 1) & 0xF8) == 0xF0) &
                         ((VD_LANES_AT(bytes + 3) & 0x80) != 0));
}

static inline bool read_branch(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint32_t word = vd_load32(scan->bytes + at);
    const unsigned kind = branch_kind(word);
    const uint32_t offset = branch_offset(word, kind);
    const uint32_t near = kind == B_COND ? 0x40000 : 0x400000;
    reference->value = offset + branch_origin(kind, vd_scan_pc(scan, at));
    reference->context = (uint8_t)(offset + near < 2 * near ? kind : kind + FAR);
    return is_branch(word);
}

static size_t find_branches(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 2, screen_branch, read_branch, found);
}

static vd_encoding encode_branch(const vd_moved *moved, uint32_t value)
{
    const uint32_t word = vd_load32(moved->old_bytes);
    const unsigned kind = branch_kind(word);
    const uint32_t offset = value - branch_origin(kind, moved->pc);
    const uint32_t low = (offset >> 1 & 0x7FF) << 16;
    if (kind == B_COND)
        return (vd_encoding){(word & (~BRANCH_FIELDS | CONDITION_FIELD)) |
                                 (offset >> 20 & 1) << 10 | (offset >> 19 & 1) << 27 |
                                 (offset >> 18 & 1) << 29 | (offset >> 12 & 0x3F) | low,
                             0};
    const uint32_t s = offset >> 24 & 1;
    return (vd_encoding){(word & ~BRANCH_FIELDS) | s << 10 | ((offset >> 23 & 1) ^ s ^ 1) << 29 |
                             ((offset >> 22 & 1) ^ s ^ 1) << 27 | (offset >> 12 & 0x3FF) | low,
                         0};
}

static uint32_t decode_branch(const vd_moved *moved, const uint8_t *new_bytes)
{
    const unsigned kind = moved->reference.context % FAR;
    return branch_offset(vd_load32(new_bytes), kind) + branch_origin(kind, moved->pc);
}

static const vd_class branch = {
    .number = 10,
    .direction = VD_FORWARD,
    .alignment = 2,
    .find = find_branches,
    .encode = encode_branch,
    .decode = decode_branch,
    .noisy = true,
};

/* By the bytes of the first halfword, or vectors of them. */
#define IS_SHORT_LOAD(high) (((high)&0xF8) == 0x48) /* LDR Rt, [pc, #imm8 * 4] */
#define IS_LONG_LOAD(low, high)                                                                    \
    (((high) == 0xF8) & (((low)&0x7F) == 0x5F)) /* LDR.W Rt, [pc, #+/-imm12] */
#define NO_REGISTER 16

/* Rt of a load from a literal. */
static unsigned loaded_register(const uint8_t *bytes)
{
    if (IS_SHORT_LOAD(bytes[1]))
        return bytes[1] & 7U;
    if (IS_LONG_LOAD(bytes[0], bytes[1]))
        return bytes[3] >> 4;
    return NO_REGISTER;
}

static inline void screen_backward_load(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const uint8_t *const bytes = scan->bytes + at;
    *passed = (vd_lanes)((VD_LANES_AT(bytes + 1) == 0xF8) & (VD_LANES_AT(bytes) == 0x5F));
}

static inline void screen_long_load(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const uint8_t *const bytes = scan->bytes + at;
    *passed = (vd_lanes)IS_LONG_LOAD(VD_LANES_AT(bytes), VD_LANES_AT(bytes + 1));
}

static inline void screen_load(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const vd_lanes high = VD_LANES_AT(scan->bytes + at + 1);
    *passed = (vd_lanes)(IS_SHORT_LOAD(high) | IS_LONG_LOAD(VD_LANES_AT(scan->bytes + at), high));
}

static inline bool is_load(const uint8_t *bytes, uint32_t pc, int32_t *way)
{
    int32_t offset = bytes[0] * 4;
    if (length_of(bytes) == 4)
        offset = (bytes[0] & 0x80 ? 1 : -1) * ((bytes[3] & 15) << 8 | bytes[2]);
    *way = 4 - (int32_t)(pc % 4) + offset;
    return loaded_register(bytes) != NO_REGISTER && offset % 4 == 0;
}

static inline int32_t find_use(const uint8_t *load, int32_t limit)
{
    const unsigned loaded = loaded_register(load);
    const unsigned add = 0x4478 | (loaded & 8) << 4 | (loaded & 7); /* ADD Rdn, pc */
    for (int32_t after = length_of(load); after < limit; after += length_of(load + after)) {
        if ((vd_load32(load + after) & 0xFFFF) == add)
            return after + 4;
        if (loaded_register(load + after) == loaded)
            break;
    }
    return 0;
}

static size_t find_literals(const vd_scan *scan, vd_reference *found)
{
    const vd_loads form = {2,       screen_load, screen_long_load, screen_backward_load,
                           is_load, find_use};
    return vd_find_literals(*scan, form, found);
}

static const vd_class literal = {.number = 11, .find = find_literals, VD_LITERAL_CLASS};

static uint32_t immediate_of(uint32_t word)
{
    return (word & 0xF) << 12 | (word >> 10 & 1) << 11 | (word >> 28 & 7) << 8 |
           (word >> 16 & 0xFF);
}

static uint32_t with_immediate(uint32_t word, uint32_t half)
{
    return (word & ~IMMEDIATE_FIELDS) | (half >> 12 & 0xF) | (half >> 11 & 1) << 10 |
           (half >> 8 & 7) << 28 | (half & 0xFF) << 16;
}

static uint32_t pair_value(const uint8_t *bytes, unsigned partner)
{
    return immediate_of(vd_load32(bytes + partner)) << 16 | immediate_of(vd_load32(bytes));
}

static inline void screen_pair(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const uint8_t *const bytes = scan->bytes + at;
    *passed = (vd_lanes)(((VD_LANES_AT(bytes + 1) & 0xFB) == MOVW >> 8) &
                         ((VD_LANES_AT(bytes) & 0xF0) == (MOVW & 0xFF)));
}

static inline bool read_pair(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    const uint32_t movw = vd_load32(bytes) & ~IMMEDIATE_FIELDS;
    if ((movw & ~REGISTER_FIELD) != MOVW)
        return false;
    for (unsigned after = 4; after <= VD_PAIR_REACH; after += length_of(bytes + after)) {
        const uint32_t opcode = vd_load32(bytes + after) & ~IMMEDIATE_FIELDS;
        if (opcode == movw)
            break;
        if (opcode == (MOVT | (movw & REGISTER_FIELD))) {
            reference->partner = (uint8_t)after;
            reference->value = pair_value(bytes, after);
            return true;
        }
    }
    return false;
}

static size_t find_pairs(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 2, screen_pair, read_pair, found);
}

static vd_encoding encode_pair(const vd_moved *moved, uint32_t value)
{
    const uint8_t *const bytes = moved->old_bytes;
    return (vd_encoding){with_immediate(vd_load32(bytes), value),
                         with_immediate(vd_load32(bytes + moved->reference.partner), value >> 16)};
}

static uint32_t decode_pair(const vd_moved *moved, const uint8_t *new_bytes)
{
    return pair_value(new_bytes, moved->reference.partner);
}

static const vd_class pair = {
    .number = 12,
    .direction = VD_ABSOLUTE,
    .alignment = 2,
    .paired = true,
    .find = find_pairs,
    .encode = encode_pair,
    .decode = decode_pair,
};

/* BL or BLX within 4 MiB. */
static bool is_near_call(uint32_t word)
{
    return (word & 0xE800F800) == 0xE800F000;
}

static int32_t weigh(const vd_change *change)
{
    const uint32_t word = vd_load32(change->old_bytes);
    const uint32_t new_word = vd_load32(change->new_bytes);
    const bool movw = (word & ~IMMEDIATE_FIELDS & ~REGISTER_FIELD) == MOVW &&
                      ((word ^ new_word) & ~IMMEDIATE_FIELDS) == 0;
    return movw || (is_near_call(word) && is_near_call(new_word)) ? VD_INSTRUCTION_POINTS : 0;
}

const vd_arch vd_arch_thumb = {
    .code = {&branch, &literal},
    .values = {&pair},
    .data = &vd_arch_words,
    .alignment = 2,
    .weigh = weigh,
};
