#include "format/native/effort.h"

/* The models are slow, but on a NEW this small nobody can tell. */
#define SMALL_FILE_BITS 20

vd_native_effort vd_native_effort_for(const vd_writer_params *params)
{
    const vd_writer_effort *const level = &params->effort;
    const uint64_t new_size = params->new_version->size;
    const unsigned size_bits =
        vd_max32(vd_bit_width(new_size + VD_BLOCK_OVERHEAD), VD_NATIVE_LEAST_BITS);
    const unsigned memory_bits = vd_bit_width(params->memory) - 1;
    const unsigned model_bits =
        size_bits <= SMALL_FILE_BITS ? level->small_model_bits : level->model_bits;
    return (vd_native_effort){
        .bounds = {.history_bits = vd_min32(vd_min32(level->history_bits, size_bits), memory_bits),
                   .block_bits = vd_min32(vd_min32(level->block_bits, size_bits), memory_bits - 3),
                   .model_bits = vd_min32(vd_min32(model_bits, size_bits + 6), memory_bits - 2),
                   .shift_maps = level->shift_maps && size_bits > VD_NATIVE_LEAST_BITS},
        .packing = {level->zstd_level, level->tries_xz, params->memory / 4},
    };
}
