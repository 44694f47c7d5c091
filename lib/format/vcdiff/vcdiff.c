#include "format/vcdiff/vcdiff.h"

#include "format/vcdiff/price_model.h"
#include "format/vcdiff/writer.h"

const vd_format_writer vd_vcdiff_format = {
    .plan = vcd_plan,
    .prices_size = sizeof(vcd_prices),
    .start_prices = vcd_start_plain_prices,
    .open = vcd_open_plain,
    .write = vcd_write,
    .finish = vcd_finish,
    .close = vcd_close,
};

const vd_format_writer vd_xdelta3_format = {
    .plan = vcd_plan,
    .prices_size = sizeof(vcd_prices),
    .start_prices = vcd_start_lzma_prices,
    .open = vcd_open_xdelta3,
    .write = vcd_write,
    .finish = vcd_finish,
    .close = vcd_close,
};
