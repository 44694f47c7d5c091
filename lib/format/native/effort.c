#include "format/native/effort.h"

/* The models are slow, but on a NEW this small nobody can tell. */
#define SMALL_FILE_BITS 20
#define SMALL_FILE_LEVEL 4
#define SMALL_FILE_MODEL_BITS 21

vd_native_effort vd_native_effort_for(const vd_writer_params *params)
{
    /* clang-format off */
    static const struct {
        uint8_t history_bits, block_bits, model_bits, zstd_level;
    } levels[] = {
        {18, 20, 0, 1}, {20, 21, 0, 3}, {20, 21, 0, 3}, {22, 21, 0, 6}, {22, 21, 0, 9},
        {22, 21, 0, 15}, {23, 22, 0, 17}, {23, 21, 22, 17}, {24, 21, 22, 19},
    };
    /* clang-format on */
    const uint64_t new_size = params->new_version->size;
    const unsigned size_bits =
        vd_max32(vd_bit_width(new_size + VD_BLOCK_OVERHEAD), VD_NATIVE_LEAST_BITS);
    const unsigned memory_bits = vd_bit_width(params->memory) - 1;
    const size_t row = params->level - 1;
    unsigned model_bits = levels[row].model_bits;
    if (size_bits <= SMALL_FILE_BITS && params->level >= SMALL_FILE_LEVEL)
        model_bits = vd_max32(model_bits, SMALL_FILE_MODEL_BITS);
    return (vd_native_effort){
        .bounds = {.history_bits =
                       vd_min32(vd_min32(levels[row].history_bits, size_bits), memory_bits),
                   .block_bits =
                       vd_min32(vd_min32(levels[row].block_bits, size_bits), memory_bits - 3),
                   .model_bits = vd_min32(vd_min32(model_bits, size_bits + 6), memory_bits - 2),
                   .shift_maps = params->level > 1 && size_bits > VD_NATIVE_LEAST_BITS},
        .packing = {levels[row].zstd_level, levels[row].model_bits > 0, params->memory / 4},
    };
}
