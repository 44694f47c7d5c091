/* VCDIFF patches of every dialect.
 * Covers: lib/format/vcdiff/(decoder|headers|reader|sections) lib/codec/xz_pieces.c */
#include "fuzz/patches.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_patch(data, size);
    return 0;
}

void fuzz_make_seeds(void)
{
    static const char *const options[] = {"-S none -n -A=", "-S lzma -W 16384", "-S djw9 -W 16384"};
    /* open-vcdiff's dialect: an interleaved window with a checksum, then one with VCD_TARGET. */
    static const uint8_t interleaved[] = {0xD6, 0xC3, 0xC4, 'S', 0, 5,   8,   0,   12, 7, 0,
                                          0,    6,    0,    1,   4, 'a', 'b', 'c', 20, 0, 2,
                                          4,    0,    7,    4,   0, 0,   2,   0,   20, 0};
    fuzz_add_seed(interleaved, sizeof interleaved);
    for (unsigned index = 0; index < FUZZ_NEW_VERSIONS; index++) {
        vd_buffer new_version = fuzz_new_version(index);
        for (size_t i = 0; i < VD_COUNT(options); i++) {
            vd_buffer patch = fuzz_xdelta3(options[i], fuzz_old_version(), &new_version);
            fuzz_add_seed(patch.bytes, patch.size);
            vd_buffer_free(&patch);
        }
        vd_buffer_free(&new_version);
    }
}
