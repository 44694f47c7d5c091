/* AArch64. Code reaches functions with B and BL, and data with a pair: ADRP gives the target's
 * page, and a later ADD, load or store gives the offset in that page. */
#include "shift/arch/scan.h"

#define BRANCH_FIELD UINT32_C(0x03FFFFFF) /* imm26 of B and BL */
#define PAGES_FIELD UINT32_C(0x60FFFFE0)  /* immlo and immhi of ADRP */
#define OFFSET_FIELD UINT32_C(0x003FFC00) /* imm12 of ADD, LDR and STR */

/* These take an instruction's top byte, or a vector of them. */
#define IS_BRANCH(top) (((top)&0x7C) == 0x14) /* B, BL */
#define IS_ADRP(top) (((top)&0x9F) == 0x90)   /* ADRP */

static bool is_add(uint32_t word)
{
    return (word & 0xFFC00000) == 0x91000000; /* ADD Xd, Xn, #imm12 */
}

static bool is_load_or_store(uint32_t word)
{
    return (word & 0x3B000000) == 0x39000000; /* LDR, STR and their kin, with [Xn, #imm12] */
}

static uint32_t branch_value(const uint8_t *bytes)
{
    return vd_sign_extend(vd_load32(bytes), 26) << 2;
}

static inline void screen_branch(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    *passed = (vd_lanes)IS_BRANCH(VD_LANES_AT(scan->bytes + at + 3));
}

static inline bool read_branch(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    reference->value = branch_value(bytes);
    reference->context = bytes[3] >> 7;
    return IS_BRANCH(bytes[3]);
}

static size_t find_branches(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 4, screen_branch, read_branch, found);
}

static vd_encoding encode_branch(const vd_moved *moved, uint32_t value)
{
    const uint32_t opcode = vd_load32(moved->old_bytes) & ~BRANCH_FIELD;
    return (vd_encoding){opcode | (value >> 2 & BRANCH_FIELD), 0};
}

static uint32_t decode_branch(const vd_moved *moved, const uint8_t *new_bytes)
{
    (void)moved;
    return branch_value(new_bytes);
}

static const vd_class branch = {
    .number = 5,
    .direction = VD_FORWARD,
    .alignment = 4,
    .find = find_branches,
    .encode = encode_branch,
    .decode = decode_branch,
};

/* The log2 of the unit of the offset in an ADD, a load or a store. */
static unsigned offset_scale(uint32_t word)
{
    if (is_add(word))
        return 0;
    return (word & 0x04800000) == 0x04800000 ? 4 /* LDR, STR Qt */ : word >> 30;
}

/* The first ADD, load or store that takes an offset from the ADRP's register. */
static uint8_t find_partner(const uint8_t *bytes)
{
    const uint32_t page_register = bytes[0] & 31U;
    for (uint8_t after = 4; after <= VD_PAIR_REACH; after += 4) {
        const uint32_t word = vd_load32(bytes + after);
        if ((word >> 5 & 31) == page_register && (is_add(word) || is_load_or_store(word)))
            return after;
        if (IS_ADRP(word >> 24) && (word & 31) == page_register)
            break;
    }
    return 0;
}

/* With no partner, the target is taken to be the middle of the page. */
static uint32_t page_value(const uint8_t *bytes, unsigned partner, uint32_t pc)
{
    const uint32_t word = vd_load32(bytes);
    const uint32_t pages = (word >> 5 & 0x7FFFF) << 2 | (word >> 29 & 3);
    const uint32_t user = vd_load32(bytes + partner);
    const uint32_t offset = partner != 0 ? (user >> 10 & 0xFFF) << offset_scale(user) : VD_PAGE / 2;
    return pages * VD_PAGE + offset - pc % VD_PAGE;
}

static inline void screen_page(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    *passed = (vd_lanes)IS_ADRP(VD_LANES_AT(scan->bytes + at + 3));
}

static inline bool read_page(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    if (!IS_ADRP(bytes[3]))
        return false;
    reference->partner = find_partner(bytes);
    reference->value = page_value(bytes, reference->partner, vd_scan_pc(scan, at));
    reference->context = reference->partner == 0;
    return true;
}

static size_t find_pages(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 4, screen_page, read_page, found);
}

static vd_encoding encode_page(const vd_moved *moved, uint32_t value)
{
    const uint32_t way = value + moved->pc % VD_PAGE;
    const uint32_t pages = vd_sign_extend(way / VD_PAGE, 20);
    const uint32_t adrp = vd_load32(moved->old_bytes) & ~PAGES_FIELD;
    const uint32_t user = vd_load32(moved->old_bytes + moved->reference.partner);
    return (vd_encoding){adrp | (pages & 3) << 29 | (pages >> 2 & 0x7FFFF) << 5,
                         (user & ~OFFSET_FIELD) | (way % VD_PAGE >> offset_scale(user)) << 10};
}

static uint32_t decode_page(const vd_moved *moved, const uint8_t *new_bytes)
{
    return page_value(new_bytes, moved->reference.partner, moved->pc);
}

static const vd_class page = {
    .number = 6,
    .direction = VD_FORWARD,
    .alignment = 4,
    .paired = true,
    .find = find_pages,
    .encode = encode_page,
    .decode = decode_page,
    .paged = true,
};

static bool is_common(unsigned top)
{
    static const uint8_t tops[] = {
        0xAA, 0x2A, 0x52, 0xD2, /* MOV */
        0x91,                   /* ADD */
        0xF9, 0xB9, 0xA9,       /* LDR, STR, LDP, STP */
        0x94, 0x97,             /* BL */
        0x34, 0x35, 0xB4, 0xB5, /* CBZ, CBNZ */
        0x90, 0xB0, 0xD0, 0xF0, /* ADRP */
    };
    return memchr(tops, (int)top, sizeof tops) != NULL;
}

/* Only the operand of a BL, ADRP or ADD changed, after a common instruction of another kind. */
static int32_t weigh(const vd_change *change)
{
    const uint8_t *const bytes = change->old_bytes;
    const uint32_t word = vd_load32(bytes);
    uint32_t operand = 0;
    if (bytes[3] == 0x94 || bytes[3] == 0x97) /* BL, within 64 MiB */
        operand = 0x00FFFFFF;
    else if (IS_ADRP(bytes[3]))
        operand = PAGES_FIELD;
    else if (is_add(word))
        operand = OFFSET_FIELD;
    const bool likely = ((word ^ vd_load32(change->new_bytes)) & ~operand) == 0 &&
                        bytes[-1] != bytes[3] && is_common(bytes[-1]);
    return likely ? VD_INSTRUCTION_POINTS : 0;
}

const vd_arch vd_arch_aarch64 = {.code = {&branch, &page}, .alignment = 4, .weigh = weigh};
