/* What instructions cost in the native format, from running statistics of the very symbols that its
 * coders are given. */
#ifndef VD_FORMAT_NATIVE_PRICES_H
#define VD_FORMAT_NATIVE_PRICES_H

#include "format/format.h"
#include "format/native/sequence.h"

#define VD_PRICED_WIDTHS 65
#define VD_PRICED_CLASSES 30 /* of the lengths under VD_PRICED_LENGTHS, and of all longer ones */
#define VD_NATIVE_LENGTH_TABLES 4

typedef struct vd_native_prices {
    vd_prices common;
    bool modelled;
    uint32_t until_refresh;
    uint32_t refresh_interval;

    uint32_t head_counts[2][VD_HEADS]; /* without an insert before, and with one */
    uint32_t width_counts[VD_HEADS][VD_PRICED_WIDTHS];
    uint32_t insert_counts[VD_PRICED_CLASSES];
    uint32_t length_counts[VD_NATIVE_LENGTH_TABLES][VD_PRICED_CLASSES];
    uint32_t head_prices[2][VD_HEADS];
    uint32_t width_prices[VD_HEADS][VD_PRICED_WIDTHS];

    size_t literals_seen;
    size_t literals_priced;
    uint32_t literal_counts[256];
    uint32_t literal_prices[256];
} vd_native_prices;

void vd_native_start_prices(const vd_writer_params *params, vd_prices *prices);

#endif
