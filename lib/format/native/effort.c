#include "format/native/effort.h"

#include "delta/executor.h"
#include "format/native/models.h"

/* The mixing models are slow, but on a NEW this small nobody can tell. */
#define SMALL_FILE_BITS 20
/* Unless it is a record. There they get only so few instructions that no other form comes near, and
 * no literals, whose model is slow to prime. */
#define MOST_MIXED_IN_RECORD 9
/* Where only the fast models are used, their tables take the patcher's memory from the blocks. */
#define FAST_BLOCK_SHRINKAGE 2
/* Smaller bounds than these would free little of the patcher's memory. */
#define LEAST_HISTORY_BITS 20
#define LEAST_BLOCK_BITS 18
#define LEAST_MODEL_BITS 19

/* Lowers the bounds, first those that cost the patch least. False if that is not enough. */
static bool shrink(vd_native_bounds *bounds, uint64_t most)
{
    while (vd_executor_memory(vd_native_history(bounds), vd_native_reader_memory(bounds)) > most) {
        if (bounds->block_bits > LEAST_BLOCK_BITS)
            bounds->block_bits--;
        else if (bounds->history_bits > LEAST_HISTORY_BITS)
            bounds->history_bits--;
        else if (bounds->model_bits > LEAST_MODEL_BITS)
            bounds->model_bits--;
        else
            return false;
    }
    return true;
}

static vd_native_bounds within(uint64_t apply_memory, vd_native_bounds bounds)
{
    vd_native_bounds shrunk = bounds;
    if (apply_memory == 0 || shrink(&shrunk, apply_memory))
        return shrunk;
    bounds.shift_maps = false;
    (void)shrink(&bounds, apply_memory);
    return bounds;
}

vd_native_effort vd_native_effort_for(const vd_writer_params *params)
{
    const vd_writer_effort *const level = &params->effort;
    const unsigned size_bits =
        vd_max32(vd_bit_width(params->new_version->size + VD_BLOCK_OVERHEAD), VD_NATIVE_LEAST_BITS);
    const unsigned memory_bits = vd_bit_width(params->memory) - 1;
    const bool fast = level->fast_window_bits > 0 && params->options->compat != VDIFF_RELEASE_1_0;
    const bool record = fast && params->record_instructions > 0;
    const bool small = size_bits <= SMALL_FILE_BITS && !record;
    const unsigned mixing_bits =
        vd_min32(small ? level->small_mixing_bits : level->mixing_bits, size_bits + 6);
    unsigned model_bits = mixing_bits;
    unsigned block_bits = level->block_bits;
    if (fast && mixing_bits == 0) {
        model_bits = vd_min32(size_bits + 1, VD_MOST_FAST_BITS);
        block_bits -= FAST_BLOCK_SHRINKAGE;
    }
    const vd_native_bounds bounds = {
        .history_bits = vd_min32(vd_min32(level->history_bits, size_bits), memory_bits),
        .block_bits = vd_min32(vd_min32(block_bits, size_bits), memory_bits - 3),
        .model_bits = vd_min32(model_bits, memory_bits - 2),
        .shift_maps = level->shift_maps && size_bits > VD_NATIVE_LEAST_BITS};
    const unsigned forms =
        (mixing_bits > 0 ? VD_FORM_BIT(VD_FORM_MIXED) : 0) | (fast ? VD_FORM_BIT(VD_FORM_FAST) : 0);
    const unsigned in_record = record && params->record_instructions <= MOST_MIXED_IN_RECORD
                                   ? VD_FORM_BIT(VD_FORM_MIXED)
                                   : 0;
    return (vd_native_effort){
        .bounds = within(params->options->apply_memory, bounds),
        .forms = {[VD_GROUP_SEQUENCES] = forms | in_record,
                  [VD_GROUP_LITERALS] = forms,
                  [VD_GROUP_CORRECTIONS] = forms | in_record},
        .packing = {.zstd_level = level->zstd_level,
                    .xz = level->tries_xz && model_bits > 0,
                    .memory = params->memory / 4,
                    .thorough = level->mixing_bits > 0},
    };
}
