/* x86, 32 and 64-bit. A reference is the four bytes of a displacement or an address, at any
 * alignment, and the opcode bytes before it are its context. */
#include "shift/arch/words.h"

#define CALL 0xE8   /* CALL rel32 */
#define JMP 0xE9    /* JMP rel32 */
#define ESCAPE 0x0F /* with 80 to 8F after it: Jcc rel32 */
#define MOV 0x8B    /* MOV reg, r/m */
#define LEA 0x8D

/* These take a byte or a vector of them. */
#define IS_CALL_OR_JMP(opcode) (((opcode)&0xFE) == CALL)
#define IS_JCC(escape, opcode) (((escape) == ESCAPE) & (((opcode)&0xF0) == 0x80))
/* A ModRM byte for [RIP + disp32], which in 32-bit code is [disp32]. */
#define IS_DISP32(modrm) (((modrm)&0xC7) == 0x05)
/* The top byte of a displacement within 256 MiB. Any further one is likelier to be chance. */
#define IS_NEAR(top) ((((top) + 0x10) & 0xE0) == 0)

static inline void screen_relative(const vd_scan *scan, size_t at, vd_lanes *passed)
{
    const uint8_t *const bytes = scan->bytes + at;
    const vd_lanes lead = VD_LANES_AT(bytes - 1);
    *passed =
        (vd_lanes)((IS_CALL_OR_JMP(lead) | IS_DISP32(lead) | IS_JCC(VD_LANES_AT(bytes - 2), lead)) &
                   IS_NEAR(VD_LANES_AT(bytes + 3)));
}

static inline bool read_relative(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    const int call = IS_CALL_OR_JMP(bytes[-1]);
    reference->value = vd_load32(bytes);
    reference->context = (bytes - 2)[call];
    return (call | IS_DISP32(bytes[-1]) | IS_JCC(bytes[-2], bytes[-1])) & IS_NEAR(bytes[3]);
}

static size_t find_relative(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 1, screen_relative, read_relative, found);
}

static bool is_operand(unsigned context)
{
    return context != CALL && context != JMP && context != ESCAPE;
}

static const vd_class relative = {
    .number = 3,
    .direction = VD_FORWARD,
    .origin = 4,
    .alignment = 1,
    .find = find_relative,
    .encode = vd_encode_word,
    .decode = vd_decode_word,
    .noisy = true,
    .may_be_absolute = is_operand,
};

static inline bool read_absolute(const vd_scan *scan, size_t at, vd_reference *reference)
{
    const uint8_t *const bytes = scan->bytes + at;
    reference->value = vd_load32(bytes);
    reference->context = bytes[-1];
    return true;
}

static size_t find_absolute(const vd_scan *scan, vd_reference *found)
{
    return vd_find_references(*scan, 1, vd_screen_word, read_absolute, found);
}

static const vd_class absolute = {
    .number = 4,
    .direction = VD_ABSOLUTE,
    .alignment = 1,
    .bare = true,
    .find = find_absolute,
    .encode = vd_encode_word,
    .decode = vd_decode_word,
};

/* One of the two low bytes changed in a CALL, or in the address of a MOV or LEA. */
static int32_t weigh(const vd_change *change)
{
    const uint8_t *const bytes = change->old_bytes;
    if (change->into > 1 || bytes[3] != change->new_bytes[3])
        return 0;
    const bool operand = IS_DISP32(bytes[-1]) && (bytes[-2] == LEA || bytes[-2] == MOV);
    return operand || (bytes[-1] == CALL && IS_NEAR(bytes[3])) ? VD_INSTRUCTION_POINTS : 0;
}

const vd_arch vd_arch_x86 = {
    .code = {&relative},
    .values = {&absolute},
    .alignment = 1,
    .weigh = weigh,
    .decisive = true,
};
