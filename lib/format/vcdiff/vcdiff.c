#include "format/vcdiff/vcdiff.h"

#include "format/vcdiff/reader.h"
#include "format/vcdiff/syntax.h"

static bool recognises(const uint8_t *head, size_t size)
{
    return size >= VCD_MAGIC_SIZE && memcmp(head, VCD_MAGIC, VCD_MAGIC_SIZE) == 0;
}

const vd_format vd_vcdiff_format = {
    .recognises = recognises,
    .read = vcd_read,
};
