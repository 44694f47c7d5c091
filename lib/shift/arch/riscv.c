/* RISC-V, 32 and 64-bit. An instruction is four bytes if its two low bits are set, and otherwise a
 * compressed one of two. Code reaches near functions with JAL, and all else with a pair: AUIPC or
 * LUI gives the upper 20 bits, and a later instruction adds a signed 12. */
#include "shift/arch/scan.h"

/* Major opcodes: the low seven bits. */
enum {
    LOAD = 0x03,
    LOAD_FP = 0x07,
    OP_IMM = 0x13, /* ADDI, if funct3 is 0 */
    AUIPC = 0x17,
    OP_IMM_32 = 0x1B, /* ADDIW, if funct3 is 0 */
    STORE = 0x23,
    STORE_FP = 0x27,
    LUI = 0x37,
    BRANCH = 0x63, /* BEQ, BNE, BLT, BGE, BLTU, BGEU */
    JALR = 0x67,
    JAL = 0x6F
};

/* Registers: the return address and the global pointer. */
#define RA 1
#define GP 3

#define OPCODE(low) ((low)&0x7F)          /* of a word, a byte or a vector of bytes */
#define UPPER_FIELD UINT32_C(0xFFFFF000)  /* the immediate of AUIPC, LUI and JAL */
#define SPLIT_FIELDS UINT32_C(0xFE000F80) /* that of a store or a conditional branch */

static unsigned rd_of(uint32_t word)
{
    return word >> 7 & 31;
}

static unsigned rs1_of(uint32_t word)
{
    return word >> 15 & 31;
}

/* Bits `high` down to `low` of `from`, moved so that `low` is at `to`. */
static VD_ALWAYS_INLINE uint32_t bits(uint32_t from, unsigned high, unsigned low, unsigned to)
{
    return (from >> low & ((UINT32_C(2) << (high - low)) - 1)) << to;
}

static uint32_t jump_value(uint32_t word)
{
    if (OPCODE(word) == BRANCH)
        return vd_sign_extend(bits(word, 31, 31, 12) | bits(word, 30, 25, 5) |
                                  bits(word, 11, 8, 1) | bits(word, 7, 7, 11),
                              13);
    return vd_sign_extend(bits(word, 31, 31, 20) | bits(word, 30, 21, 1) | bits(word, 20, 20, 11) |
                              bits(word, 19, 12, 12),
                          21);
}

static inline void screen_jump(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const vd_lanes opcode = OPCODE(VD_LANES_AT(scan->bytes + at));
    *passed = (vd_lanes)((opcode == JAL) | (opcode == BRANCH));
}

static inline bool read_jump(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint32_t word = vd_load32(scan->bytes + at);
    reference->value = jump_value(word);
    reference->context = (uint8_t)(OPCODE(word) == JAL ? rd_of(word) : 32 + bits(word, 14, 12, 0));
    return OPCODE(word) == JAL || OPCODE(word) == BRANCH;
}

static size_t find_jumps(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 2, screen_jump, read_jump, found);
}

static vd_encoding encode_jump(const vd_moved *moved, uint32_t value)
{
    const uint32_t word = vd_load32(moved->old_bytes);
    if (OPCODE(word) == BRANCH)
        return (vd_encoding){(word & ~SPLIT_FIELDS) | bits(value, 12, 12, 31) |
                                 bits(value, 10, 5, 25) | bits(value, 4, 1, 8) |
                                 bits(value, 11, 11, 7),
                             0};
    return (vd_encoding){(word & ~UPPER_FIELD) | bits(value, 20, 20, 31) | bits(value, 10, 1, 21) |
                             bits(value, 11, 11, 20) | bits(value, 19, 12, 12),
                         0};
}

static uint32_t decode_jump(const vd_moved *moved, const uint8_t *new_bytes)
{
    (void)moved;
    return jump_value(vd_load32(new_bytes));
}

static const vd_class jump = {
    .number = 16,
    .direction = VD_FORWARD,
    .alignment = 2,
    .find = find_jumps,
    .encode = encode_jump,
    .decode = decode_jump,
    .noisy = true,
};

/* C.JAL (funct3 1, which is C.ADDIW on RV64) and C.J (5), by the two bytes or vectors of them. */
#define IS_COMPRESSED_JUMP(low, high) ((((low)&3) == 1) & (((high)&0x60) == 0x20))

static uint32_t compressed_value(uint32_t word)
{
    return vd_sign_extend(bits(word, 12, 12, 11) | bits(word, 11, 11, 4) | bits(word, 10, 9, 8) |
                              bits(word, 8, 8, 10) | bits(word, 7, 7, 6) | bits(word, 6, 6, 7) |
                              bits(word, 5, 3, 1) | bits(word, 2, 2, 5),
                          12);
}

static inline void screen_compressed(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const uint8_t *const bytes = scan->bytes + at;
    *passed = (vd_lanes)IS_COMPRESSED_JUMP(VD_LANES_AT(bytes), VD_LANES_AT(bytes + 1));
}

static inline bool read_compressed(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    reference->value = compressed_value(vd_load32(bytes));
    reference->context = bytes[1] >> 7;
    return IS_COMPRESSED_JUMP(bytes[0], bytes[1]);
}

static size_t find_compressed(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 2, screen_compressed, read_compressed, found);
}

static vd_encoding encode_compressed(const vd_moved *moved, uint32_t value)
{
    return (vd_encoding){(vd_load32(moved->old_bytes) & 0xE003) | bits(value, 11, 11, 12) |
                             bits(value, 4, 4, 11) | bits(value, 9, 8, 9) | bits(value, 10, 10, 8) |
                             bits(value, 6, 6, 7) | bits(value, 7, 7, 6) | bits(value, 3, 1, 3) |
                             bits(value, 5, 5, 2),
                         0};
}

static uint32_t decode_compressed(const vd_moved *moved, const uint8_t *new_bytes)
{
    (void)moved;
    return compressed_value(vd_load32(new_bytes));
}

static const vd_class compressed = {
    .number = 17,
    .direction = VD_FORWARD,
    .alignment = 2,
    .halfword = true,
    .find = find_compressed,
    .encode = encode_compressed,
    .decode = decode_compressed,
    .local = true,
    .noisy = true,
};

static bool is_store(uint32_t word)
{
    return OPCODE(word) == STORE || OPCODE(word) == STORE_FP;
}

/* Whether the instruction adds 12 bits to the register, to form an address. */
static bool offsets_from(uint32_t word, unsigned base)
{
    const unsigned opcode = OPCODE(word);
    if (rs1_of(word) != base)
        return false;
    if (opcode == OP_IMM || opcode == OP_IMM_32 || opcode == JALR)
        return bits(word, 14, 12, 0) == 0;
    return opcode == LOAD || opcode == LOAD_FP || is_store(word);
}

static uint32_t offset_of(uint32_t word)
{
    return vd_sign_extend(is_store(word) ? bits(word, 31, 25, 5) | rd_of(word) : word >> 20, 12);
}

static uint32_t with_offset(uint32_t word, uint32_t offset)
{
    if (is_store(word))
        return (word & ~SPLIT_FIELDS) | bits(offset, 11, 5, 25) | bits(offset, 4, 0, 7);
    return (word & 0xFFFFF) | offset << 20;
}

static uint32_t pair_value(const uint8_t *bytes, unsigned partner)
{
    return (vd_load32(bytes) & UPPER_FIELD) + offset_of(vd_load32(bytes + partner));
}

/* The partner is the first instruction that offsets from the register, unless that is set again. */
static bool read_pair(const uint8_t *bytes, unsigned opcode, vd_reference *reference)
{
    const unsigned base = rd_of(vd_load32(bytes));
    if (OPCODE(bytes[0]) != opcode || base == 0)
        return false;
    for (unsigned after = 4; after <= VD_PAIR_REACH; after += (bytes[after] & 3) == 3 ? 4 : 2) {
        const uint32_t word = vd_load32(bytes + after);
        if (offsets_from(word, base)) {
            reference->partner = (uint8_t)after;
            reference->value = pair_value(bytes, after);
            reference->context = after > 4;
            return true;
        }
        if ((OPCODE(word) == AUIPC || OPCODE(word) == LUI) && rd_of(word) == base)
            break;
    }
    return false;
}

static vd_encoding encode_pair(const vd_moved *moved, uint32_t value)
{
    const uint8_t *const bytes = moved->old_bytes;
    return (vd_encoding){(vd_load32(bytes) & ~UPPER_FIELD) | ((value + 0x800) & UPPER_FIELD),
                         with_offset(vd_load32(bytes + moved->reference.partner), value)};
}

static uint32_t decode_pair(const vd_moved *moved, const uint8_t *new_bytes)
{
    return pair_value(new_bytes, moved->reference.partner);
}

/* AUIPC or LUI, which differ in one bit. */
static inline void screen_pair(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    *passed = (vd_lanes)((VD_LANES_AT(scan->bytes + at) & 0x5F) == AUIPC);
}

static inline bool read_relative_pair(const vd_scan *scan, size_t at, vd_reference *reference)
{
    return read_pair(scan->bytes + at, AUIPC, reference);
}

static inline bool read_absolute_pair(const vd_scan *scan, size_t at, vd_reference *reference)
{
    return read_pair(scan->bytes + at, LUI, reference);
}

static size_t find_relative_pairs(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 2, screen_pair, read_relative_pair, found);
}

static size_t find_absolute_pairs(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 2, screen_pair, read_absolute_pair, found);
}

#define PAIRS .alignment = 2, .paired = true, .encode = encode_pair, .decode = decode_pair

static const vd_class relative_pair = {
    .number = 18, .direction = VD_FORWARD, .find = find_relative_pairs, PAIRS, .noisy = true};
static const vd_class absolute_pair = {
    .number = 19, .direction = VD_ABSOLUTE, .find = find_absolute_pairs, PAIRS};

/* Linkers shorten a pair to one instruction where the target is near the global pointer. */
static inline void screen_global(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const uint8_t *const bytes = scan->bytes + at;
    *passed = (vd_lanes)(((VD_LANES_AT(bytes + 2) & 0x0F) == GP >> 1) &
                         ((VD_LANES_AT(bytes + 1) & 0x80) != 0));
}

static inline bool read_global(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint32_t word = vd_load32(scan->bytes + at);
    reference->value = offset_of(word);
    return offsets_from(word, GP);
}

static size_t find_globals(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 2, screen_global, read_global, found);
}

static vd_encoding encode_global(const vd_moved *moved, uint32_t value)
{
    return (vd_encoding){with_offset(vd_load32(moved->old_bytes), value), 0};
}

static uint32_t decode_global(const vd_moved *moved, const uint8_t *new_bytes)
{
    (void)moved;
    return offset_of(vd_load32(new_bytes));
}

static const vd_class global = {
    .number = 20,
    .direction = VD_ABSOLUTE,
    .alignment = 2,
    .find = find_globals,
    .encode = encode_global,
    .decode = decode_global,
};

/* Only the operand changed in a call, or in the second instruction of an adjacent pair. */
static int32_t weigh(const vd_change *change)
{
    const uint32_t word = vd_load32(change->old_bytes);
    const uint32_t before = vd_load32(change->old_bytes - 4);
    const bool call = OPCODE(word) == JAL && rd_of(word) == RA;
    const bool paired = (OPCODE(before) == AUIPC || OPCODE(before) == LUI) && rd_of(before) != 0 &&
                        offsets_from(word, rd_of(before));
    return (call || paired) && ((word ^ vd_load32(change->new_bytes)) & ~UPPER_FIELD) == 0
               ? VD_INSTRUCTION_POINTS
               : 0;
}

const vd_arch vd_arch_riscv = {
    .code = {&compressed, &jump, &relative_pair},
    .values = {&absolute_pair, &global},
    .alignment = 2,
    .weigh = weigh,
};
