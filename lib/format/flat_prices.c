#include "format/flat_prices.h"

static void price_literals(vd_prices *prices, const uint8_t *bytes, size_t size, uint16_t *each)
{
    (void)bytes;
    for (size_t i = 0; i < size; i++)
        each[i] = ((const vd_flat_prices *)prices)->literal;
}

static vd_copy_price price_copy(const vd_prices *prices, const vd_recent *recent,
                                const vd_instruction *copy, uint64_t position, uint64_t inserted)
{
    (void)recent, (void)copy, (void)position, (void)inserted;
    return (vd_copy_price){((const vd_flat_prices *)prices)->copy, 0};
}

void vd_flat_prices_start(vd_prices *prices, uint16_t literal, uint32_t copy)
{
    *(vd_flat_prices *)prices = (vd_flat_prices){
        .prices = {.literals = price_literals, .price_copy = price_copy},
        .literal = literal,
        .copy = copy,
    };
}
