#include "format/native/native.h"

#include "format/native/prices.h"
#include "format/native/writer.h"

const vd_format_writer vd_native_format = {
    .plan = vd_native_plan,
    .prices_size = sizeof(vd_native_prices),
    .start_prices = vd_native_start_prices,
    .open = vd_native_open,
    .allows = vd_native_allows,
    .write_lookback = vd_native_write_lookback,
    .write_hash = vd_native_write_hash,
    .write_shift_map = vd_native_write_shift_map,
    .write = vd_native_write,
    .finish = vd_native_finish,
    .close = vd_native_close,
};
