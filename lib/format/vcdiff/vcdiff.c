#include "format/vcdiff/vcdiff.h"

#include "format/vcdiff/price_model.h"
#include "format/vcdiff/reader.h"
#include "format/vcdiff/syntax.h"
#include "format/vcdiff/writer.h"

static bool recognises(const uint8_t *head, size_t size)
{
    return size >= VCD_MAGIC_SIZE && memcmp(head, VCD_MAGIC, VCD_MAGIC_SIZE) == 0;
}

const vd_format vd_vcdiff_format = {
    .recognises = recognises,
    .read = vcd_read,
    .plan = vcd_plan,
    .prices_size = sizeof(vcd_prices),
    .start_prices = vcd_start_plain_prices,
    .open = vcd_open_plain,
    .write = vcd_write,
    .finish = vcd_finish,
    .close = vcd_close,
};

const vd_format vd_xdelta3_format = {
    .plan = vcd_plan,
    .prices_size = sizeof(vcd_prices),
    .start_prices = vcd_start_lzma_prices,
    .open = vcd_open_xdelta3,
    .write = vcd_write,
    .finish = vcd_finish,
    .close = vcd_close,
};
