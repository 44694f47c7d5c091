/* Native patches.
 * Covers: lib/format/native/(reader|frame|plain|.*model) lib/delta/executor.c */
#include "fuzz/patches.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_patch(data, size);
    return 0;
}

void fuzz_make_seeds(void)
{
    fuzz_add_patch_seeds(VDIFF_FORMAT_NATIVE);
}
