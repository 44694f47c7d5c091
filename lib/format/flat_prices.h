/* The start of a price model for a format whose costs do not depend on the data. */
#ifndef VD_FORMAT_FLAT_PRICES_H
#define VD_FORMAT_FLAT_PRICES_H

#include "format/prices.h"

typedef struct vd_flat_prices {
    vd_prices prices;
    uint16_t literal;
    uint32_t copy;
} vd_flat_prices;

/* `prices` is the start of a vd_flat_prices. Every literal and every copy gets the one price, and
 * all else is free until the caller sets it. */
void vd_flat_prices_start(vd_prices *prices, uint16_t literal, uint32_t copy);

#endif
