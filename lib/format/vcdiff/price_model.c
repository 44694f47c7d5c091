#include "format/vcdiff/price_model.h"

#include "format/vcdiff/code_table.h"

/* About what LZMA leaves of each part of an instruction, in bits. A literal is cheaper than its
 * byte's frequency suggests, because LZMA finds short repeats in the data by itself. */
enum {
    LZMA_LITERAL_BITS = 5,
    LZMA_OPCODE_BITS = 4,
    LZMA_SIZE_BYTE_BITS = 5,
    LZMA_LATEST_DIAGONAL_BITS = 2,
    LZMA_RECENT_DIAGONAL_BITS = 8,
    LZMA_NEW_ADDRESS_BITS = 10,
    LZMA_ADDRESS_BYTE_BITS = 7
};

/* A copy's opcode is free at the lengths where it pairs with the add before it. */
enum {
    ALONE,
    AFTER_SHORT_ADD,
    SAME_MODE_AFTER_SHORT_ADD
};

static uint64_t address_of(const vcd_prices *model, bool from_target, uint64_t address)
{
    return from_target ? model->old_size + address % model->window : address;
}

/* The parser's recent copies stand in for the near cache. */
static vcd_spelling spell(const vcd_prices *model, const vd_recent *recent,
                          const vd_instruction *copy, uint64_t position)
{
    const uint64_t address = address_of(model, copy->kind == VDIFF_COPY_TARGET, copy->address);
    uint64_t near[VCD_NEAR_SLOTS];
    for (size_t i = 0; i < VCD_NEAR_SLOTS; i++)
        near[i] = address_of(model, recent->copies[i].from_target, recent->copies[i].address);
    return vcd_spell_shortest(near, vcd_in_same(&model->cache, address), address,
                              address_of(model, true, position));
}

static uint32_t length_table(uint64_t inserted, unsigned mode)
{
    if (vcd_add_copy_opcode(inserted, 4, mode) == VCD_UNPAIRED)
        return ALONE;
    return mode < VCD_MODE_SAME ? AFTER_SHORT_ADD : SAME_MODE_AFTER_SHORT_ADD;
}

static void learn(vd_prices *prices, const vd_recent *recent, const vd_instruction *copy,
                  uint64_t position, uint64_t inserted)
{
    vcd_prices *const model = (vcd_prices *)prices;
    (void)recent;
    (void)position;
    (void)inserted;
    vcd_addresses_note(&model->cache,
                       address_of(model, copy->kind == VDIFF_COPY_TARGET, copy->address));
}

static void price_literals(vd_prices *prices, const uint8_t *bytes, size_t size, uint16_t *each)
{
    (void)bytes;
    for (size_t i = 0; i < size; i++)
        each[i] = ((const vcd_prices *)prices)->literal;
}

static vd_copy_price price_plain_copy(const vd_prices *prices, const vd_recent *recent,
                                      const vd_instruction *copy, uint64_t position,
                                      uint64_t inserted)
{
    const vcd_spelling address = spell((const vcd_prices *)prices, recent, copy, position);
    return (vd_copy_price){address.size * VD_BYTE, length_table(inserted, address.mode)};
}

static void start(const vd_writer_params *params, vd_prices *prices, uint16_t literal,
                  uint32_t opcode, uint32_t size_byte)
{
    *(vcd_prices *)prices = (vcd_prices){.prices = {.literals = price_literals, .learn = learn},
                                         .literal = literal,
                                         .old_size = params->facts->old_version.size,
                                         .window = params->limits.window};
    for (unsigned n = 1; n < VD_PRICED_LENGTHS; n++) {
        const uint32_t with_size = opcode + vcd_integer_size(n) * size_byte;
        const uint32_t copy = vcd_table_has_copy(n) ? opcode : with_size;
        prices->insert[n] = vcd_table_has_add(n) ? opcode : with_size;
        prices->length[ALONE][n] = copy;
        prices->length[AFTER_SHORT_ADD][n] =
            vcd_add_copy_opcode(1, n, VCD_MODE_HERE) == VCD_UNPAIRED ? copy : 0;
        prices->length[SAME_MODE_AFTER_SHORT_ADD][n] =
            vcd_add_copy_opcode(1, n, VCD_MODE_SAME) == VCD_UNPAIRED ? copy : 0;
    }
}

void vcd_start_plain_prices(const vd_writer_params *params, vd_prices *prices)
{
    start(params, prices, VD_BYTE, VD_BYTE, VD_BYTE);
    prices->price_copy = price_plain_copy;
}

static vd_copy_price price_lzma_copy(const vd_prices *prices, const vd_recent *recent,
                                     const vd_instruction *copy, uint64_t position,
                                     uint64_t inserted)
{
    const unsigned rank = vd_recent_find(recent, copy, position);
    if (rank < VD_RECENT_COUNT) {
        const uint32_t bits = rank == 0 ? LZMA_LATEST_DIAGONAL_BITS : LZMA_RECENT_DIAGONAL_BITS;
        return (vd_copy_price){bits * VD_BIT, length_table(inserted, VCD_MODE_HERE)};
    }
    const vcd_spelling address = spell((const vcd_prices *)prices, recent, copy, position);
    const uint32_t bits = LZMA_NEW_ADDRESS_BITS + address.size * LZMA_ADDRESS_BYTE_BITS;
    return (vd_copy_price){bits * VD_BIT, length_table(inserted, address.mode)};
}

void vcd_start_lzma_prices(const vd_writer_params *params, vd_prices *prices)
{
    start(params, prices, LZMA_LITERAL_BITS * VD_BIT, LZMA_OPCODE_BITS * VD_BIT,
          LZMA_SIZE_BYTE_BITS * VD_BIT);
    prices->price_copy = price_lzma_copy;
}
