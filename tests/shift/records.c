#include "shift/records.h"

#define LOAD_ADDRESS 0x400000

typedef struct record {
    uint8_t *bytes;
    uint32_t at;
    uint32_t target;
    uint32_t choice;
} record;

/* The way to the target from `from` bytes into the record. */
static uint32_t way(record r, uint32_t from)
{
    return r.target - (r.at + from);
}

static void put16(uint8_t *bytes, uint32_t half)
{
    bytes[0] = (uint8_t)half;
    bytes[1] = (uint8_t)(half >> 8);
}

static void put_big32(uint8_t *bytes, uint32_t word)
{
    vd_store32(bytes, __builtin_bswap32(word));
}

static void x86(record r, bool absolute)
{
    const uint32_t operand = 3 + r.choice / 2 % 8;
    memset(r.bytes, 0x90, RECORD_SIZE);
    if (r.choice % 2 == 0)
        r.bytes[operand - 1] = 0xE8;
    else
        put16(r.bytes + operand - 2, 0x058B);
    vd_store32(r.bytes + operand,
               absolute && r.choice % 2 ? LOAD_ADDRESS + r.target : way(r, operand + 4));
}

static void aarch64(record r)
{
    const uint32_t pages = r.target / 4096 - (r.at + 4) / 4096;
    vd_store32(r.bytes, 0x94000000 | (way(r, 0) / 4 & 0x03FFFFFF));
    vd_store32(r.bytes + 4, 0x90000001 | (pages & 3) << 29 | (pages >> 2 & 0x7FFFF) << 5);
    vd_store32(r.bytes + 8, 0xAA1303E0);
    vd_store32(r.bytes + 12, r.choice % 2 ? 0x91000021 | r.target % 4096 << 10
                                          : 0xF9400021 | r.target % 4096 / 8 << 10);
}

/* BL or BLX, within 4 MiB. */
static void thumb_call(uint8_t *bytes, uint32_t offset, bool exchange)
{
    put16(bytes, 0xF000 | (offset >> 12 & 0x7FF));
    put16(bytes + 2, (exchange ? 0xE800 : 0xF800) | (offset >> 1 & 0x7FF));
}

static void thumb_move(uint8_t *bytes, uint32_t opcode, uint32_t half)
{
    put16(bytes, opcode | (half >> 12 & 15) | (half >> 11 & 1) << 10);
    put16(bytes + 2, (half >> 8 & 7) << 12 | 0x0100 | (half & 0xFF));
}

static void thumb(record r)
{
    put16(r.bytes, 0x4902); /* LDR r1, [pc, #8] */
    thumb_call(r.bytes + 2, r.choice % 2 ? way(r, 4) : way(r, 6), r.choice % 2);
    put16(r.bytes + 6, 0x4479);  /* ADD r1, pc */
    put16(r.bytes + 8, 0x4620);  /* MOV r0, r4 */
    put16(r.bytes + 10, 0xE001); /* B over the literal */
    vd_store32(r.bytes + 12, way(r, 10));
}

static void thumb_firmware(record r)
{
    const uint32_t address = 0x08000001 + r.target;
    thumb_call(r.bytes, way(r, 4), false);
    if (r.choice % 2) {
        thumb_move(r.bytes + 4, 0xF240, address);
        put16(r.bytes + 8, 0x4620);
        thumb_move(r.bytes + 10, 0xF2C0, address >> 16);
        put16(r.bytes + 14, 0x4788); /* BLX r1 */
    } else {
        vd_store32(r.bytes + 4, 0x46204901);
        vd_store32(r.bytes + 8, 0xE0014788);
        vd_store32(r.bytes + 12, address);
    }
}

static void arm(record r)
{
    const uint32_t address = LOAD_ADDRESS + r.target;
    vd_store32(r.bytes + 8, 0xEB000000 | (way(r, 16) / 4 & 0xFFFFFF));
    if (r.choice % 2) {
        vd_store32(r.bytes, 0xE3001000 | (address & 0xF000) << 4 | (address & 0xFFF));
        vd_store32(r.bytes + 4, 0xE3401000 | address >> 16);
        vd_store32(r.bytes + 12, 0xE1A00004); /* MOV r0, r4 */
    } else {
        vd_store32(r.bytes, 0xE59F1004);     /* LDR r1, [pc, #4] */
        vd_store32(r.bytes + 4, 0xE08F1001); /* ADD r1, pc, r1 */
        vd_store32(r.bytes + 12, way(r, 12));
    }
}

static void riscv(record r, bool absolute)
{
    const uint32_t jump = way(r, 2);
    const uint32_t value = absolute ? LOAD_ADDRESS + r.target : way(r, 6);
    put16(r.bytes, 0x8522); /* C.MV a0, s0 */
    vd_store32(r.bytes + 2, 0xEF | (jump >> 20 & 1) << 31 | (jump >> 1 & 0x3FF) << 21 |
                                (jump >> 11 & 1) << 20 | (jump & 0xFF000));
    vd_store32(r.bytes + 6, (absolute ? 0x7B7 : 0x797) | ((value + 0x800) & 0xFFFFF000));
    put16(r.bytes + 10, 0x85A6);                                  /* C.MV a1, s1 */
    vd_store32(r.bytes + 12, r.choice % 2 ? 0x78513 | value << 20 /* ADDI */
                                          : 0xA7A023 | (value >> 5) << 25 | (value & 31) << 7);
}

static void s390(record r)
{
    put16(r.bytes, 0x20C0); /* LARL r2 */
    put_big32(r.bytes + 2, (uint32_t)((int32_t)way(r, 0) / 2));
    put_big32(r.bytes + 6, 0xB904003B); /* LGR r3, r11 */
    put16(r.bytes + 10, 0xE5C0);        /* BRASL r14 */
    put_big32(r.bytes + 12, (uint32_t)((int32_t)way(r, 10) / 2));
}

static void table_row(record r, program_kind kind)
{
    if (kind == PROGRAM_BIG_POINTERS) {
        put_big32(r.bytes + 4, LOAD_ADDRESS + r.target);
        put_big32(r.bytes + 12, r.choice % 100);
        return;
    }
    if (kind == PROGRAM_POINTERS)
        vd_store32(r.bytes, LOAD_ADDRESS + r.target);
    else
        vd_store32(r.bytes + 4, kind == PROGRAM_FORWARD ? way(r, 4) : 0 - way(r, 4));
    vd_store32(r.bytes + 8, r.choice % 100);
}

void record_write(program_kind kind, uint8_t bytes[RECORD_SIZE], uint32_t at, uint32_t target,
                  uint32_t choice)
{
    const record r = {bytes, at, target, choice};
    memset(bytes, 0, RECORD_SIZE);
    switch (kind) {
    case PROGRAM_X86_64:
    case PROGRAM_X86_32:
        x86(r, kind == PROGRAM_X86_32);
        break;
    case PROGRAM_AARCH64:
        aarch64(r);
        break;
    case PROGRAM_THUMB:
        thumb(r);
        break;
    case PROGRAM_THUMB_FIRMWARE:
        thumb_firmware(r);
        break;
    case PROGRAM_ARM:
        arm(r);
        break;
    case PROGRAM_RISCV:
    case PROGRAM_RISCV_FIRMWARE:
        riscv(r, kind == PROGRAM_RISCV_FIRMWARE);
        break;
    case PROGRAM_S390:
        s390(r);
        break;
    default:
        table_row(r, kind);
    }
}
