/* What VCDIFF's instructions cost, for the parsers. */
#ifndef VD_FORMAT_VCDIFF_PRICE_MODEL_H
#define VD_FORMAT_VCDIFF_PRICE_MODEL_H

#include "format/format.h"
#include "format/vcdiff/addresses.h"

/* Addresses are priced as if the segment were all of OLD. */
typedef struct vcd_prices {
    vd_prices prices;
    uint16_t literal;
    uint64_t old_size;
    uint64_t window;
    vcd_addresses cache;
} vcd_prices;

/* In whole bytes, as they are written. */
void vcd_start_plain_prices(const vd_writer_params *params, vd_prices *prices);
/* An estimate of what is left of them after LZMA. */
void vcd_start_lzma_prices(const vd_writer_params *params, vd_prices *prices);

#endif
