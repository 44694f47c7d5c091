/* 32-bit ARM (A32). An instruction is a little-endian word whose top four bits are a condition, and
 * pc reads as its address plus 8. Addresses come from literal pools between the functions, or from
 * a pair of MOVW and MOVT. */
#include "shift/arch/literals.h"
#include "shift/arch/words.h"

#define PC_AHEAD 8
#define ALWAYS 0xE /* the usual condition */

#define IS_BRANCH(top) (((top)&0x0E) == 0x0A) /* B, BL, BLX imm; a byte or a vector of them */
#define BRANCH_FIELD UINT32_C(0x00FFFFFF)     /* imm24 */
#define HALFWORD_FIELD UINT32_C(0x01000000)   /* H of BLX, whose target is Thumb code */

#define MOVW UINT32_C(0x03000000)
#define MOVT UINT32_C(0x03400000)
#define IMMEDIATE_FIELDS UINT32_C(0x000F0FFF) /* imm4 and imm12 of both */

static bool is_blx(uint32_t word)
{
    return word >> 28 == 0xF;
}

static uint32_t branch_value(const uint8_t *bytes)
{
    const uint32_t word = vd_load32(bytes);
    return vd_sign_extend(word, 24) << 2 | (is_blx(word) ? word >> 23 & 2 : 0);
}

static inline void screen_branch(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    *passed = (vd_lanes)IS_BRANCH(VD_LANES_AT(scan->bytes + at + 3));
}

static inline bool read_branch(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    reference->value = branch_value(bytes);
    reference->context = (uint8_t)(bytes[3] >> 4 | (bytes[3] & 1) << 4);
    return IS_BRANCH(bytes[3]);
}

static size_t find_branches(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 4, screen_branch, read_branch, found);
}

static vd_encoding encode_branch(const vd_moved *moved, uint32_t value)
{
    uint32_t word = vd_load32(moved->old_bytes);
    if (is_blx(word))
        word = (word & ~HALFWORD_FIELD) | (value & 2) << 23;
    return (vd_encoding){(word & ~BRANCH_FIELD) | (value >> 2 & BRANCH_FIELD), 0};
}

static uint32_t decode_branch(const vd_moved *moved, const uint8_t *new_bytes)
{
    (void)moved;
    return branch_value(new_bytes);
}

static const vd_class branch = {
    .number = 13,
    .direction = VD_FORWARD,
    .origin = PC_AHEAD,
    .alignment = 4,
    .find = find_branches,
    .encode = encode_branch,
    .decode = decode_branch,
    .noisy = true,
};

static bool is_literal_load(uint32_t word)
{
    return (word & 0x0F7F0000) == 0x051F0000; /* LDR Rt, [pc, #+/-imm12] */
}

static inline void screen_load(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    *passed = (vd_lanes)((VD_LANES_AT(scan->bytes + at + 2) & 0x7F) == 0x1F);
}

static inline void screen_backward_load(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    *passed = (vd_lanes)(VD_LANES_AT(scan->bytes + at + 2) == 0x1F);
}

static inline bool is_load(const uint8_t *bytes, uint32_t pc, int32_t *way)
{
    const uint32_t word = vd_load32(bytes);
    (void)pc;
    *way = PC_AHEAD + (word & 0x00800000 ? 1 : -1) * (int32_t)(word & 0xFFF);
    return is_literal_load(word) && word % 4 == 0;
}

static inline int32_t find_use(const uint8_t *load, int32_t limit)
{
    const uint32_t loaded = load[1] >> 4;
    for (int32_t after = 4; after < limit; after += 4) {
        const uint32_t word = vd_load32(load + after);
        if ((word & 0x0FFF0FFF) == (0x008F0000 | loaded) || /* ADD Rd, pc, Rm */
            (word & 0x0FAF0FFF) == (0x078F0000 | loaded))   /* LDR, STR, LDRB, STRB [pc, Rm] */
            return after + PC_AHEAD;
        if (is_literal_load(word) && (word >> 12 & 15) == loaded)
            break;
    }
    return 0;
}

static size_t find_literals(const vd_scan *scan, vd_reference *found)
{
    const vd_loads form = {4, screen_load, screen_load, screen_backward_load, is_load, find_use};
    return vd_find_literals(*scan, form, found);
}

static const vd_class literal = {.number = 14, .find = find_literals, VD_LITERAL_CLASS};

static bool is_movw(uint32_t word)
{
    return (word & 0x0FF00000) == MOVW;
}

static uint32_t immediate_of(uint32_t word)
{
    return (word >> 4 & 0xF000) | (word & 0xFFF);
}

static uint32_t with_immediate(uint32_t word, uint32_t half)
{
    return (word & ~IMMEDIATE_FIELDS) | (half & 0xF000) << 4 | (half & 0xFFF);
}

static inline void screen_pair(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    *passed = (vd_lanes)((VD_LANES_AT(scan->bytes + at + 3) & 0x0F) == MOVW >> 24);
}

/* The MOVT has the MOVW's condition and register. */
static inline bool read_pair(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint32_t movw = vd_load32(scan->bytes + at);
    for (uint8_t after = 4; is_movw(movw) && after <= VD_PAIR_REACH; after += 4) {
        const uint32_t word = vd_load32(scan->bytes + at + after);
        const uint32_t difference = (word ^ movw) & ~IMMEDIATE_FIELDS;
        if (difference == 0)
            break;
        if (difference == (MOVT ^ MOVW)) {
            reference->partner = after;
            reference->value = immediate_of(word) << 16 | immediate_of(movw);
            return true;
        }
    }
    return false;
}

static size_t find_pairs(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 4, screen_pair, read_pair, found);
}

static vd_encoding encode_pair(const vd_moved *moved, uint32_t value)
{
    const uint32_t movt = vd_load32(moved->old_bytes + moved->reference.partner);
    return (vd_encoding){with_immediate(vd_load32(moved->old_bytes), value),
                         with_immediate(movt, value >> 16)};
}

static uint32_t decode_pair(const vd_moved *moved, const uint8_t *new_bytes)
{
    return immediate_of(vd_load32(new_bytes + moved->reference.partner)) << 16 |
           immediate_of(vd_load32(new_bytes));
}

static const vd_class pair = {
    .number = 15,
    .direction = VD_ABSOLUTE,
    .alignment = 4,
    .paired = true,
    .find = find_pairs,
    .encode = encode_pair,
    .decode = decode_pair,
};

/* Only the operand of a branch or MOVW changed, and it and the instruction before always run. */
static int32_t weigh(const vd_change *change)
{
    const uint8_t *const bytes = change->old_bytes;
    const bool likely = bytes[3] == change->new_bytes[3] && bytes[3] >> 4 == ALWAYS &&
                        bytes[-1] >> 4 == ALWAYS &&
                        (IS_BRANCH(bytes[3]) || is_movw(vd_load32(bytes)));
    return likely ? VD_INSTRUCTION_POINTS : 0;
}

const vd_arch vd_arch_arm = {
    .code = {&branch, &literal},
    .values = {&pair},
    .data = &vd_arch_words,
    .alignment = 4,
    .weigh = weigh,
};
