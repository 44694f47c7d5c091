#include "format/native/models.h"

#include <stdlib.h>

#define CACHE_LINE 64

static void forget_mixing(vd_mixing_models *models, vd_group group)
{
    if (group == VD_GROUP_SEQUENCES) {
        vd_mixer_close(&models->sequences.mixer);
        memset(&models->sequences, 0, sizeof models->sequences);
    } else if (group == VD_GROUP_LITERALS) {
        vd_mixer_close(&models->literals.mixer);
        memset(&models->literals, 0, sizeof models->literals);
    } else {
        vd_mixer_close(&models->corrections.mixer);
        vd_mixer_close(&models->corrections.flag_mixer);
        memset(&models->corrections, 0, sizeof models->corrections);
    }
}

static vdiff_status start_mixing(vdiff_context *context, vd_mixing_models *models, vd_group group,
                                 unsigned model_bits)
{
    if (group == VD_GROUP_SEQUENCES)
        return vd_mixer_open(context, &models->sequences.mixer, model_bits - 3);
    if (group == VD_GROUP_LITERALS)
        return vd_mixer_open(context, &models->literals.mixer, model_bits);
    VD_TRY(vd_mixer_open(context, &models->corrections.mixer, model_bits - 1));
    return vd_mixer_open(context, &models->corrections.flag_mixer, model_bits - 2);
}

/* The three share one region, which at its largest is one huge page. */
static vdiff_status start_fast(vd_models *models, vd_group group, unsigned model_bits)
{
    /* In eighths of 2^bits bytes, after which there is room to align them with. */
    static const uint8_t starts[VD_GROUPS + 1] = {0, 1, 5, 13};
    const unsigned bits = vd_min32(vd_max32(model_bits, VD_LEAST_FAST_BITS), VD_MOST_FAST_BITS);
    VD_TRY(vd_region_reserve(&models->fast_tables, (size_t)2 << bits));
    uint8_t *const memory = models->fast_tables.bytes +
                            (0 - (uintptr_t)models->fast_tables.bytes) % CACHE_LINE +
                            ((size_t)starts[group] << (bits - 3));
    if (models->fast_tables_dirty[group])
        memset(memory, 0, (size_t)(starts[group + 1] - starts[group]) << (bits - 3));
    models->fast_tables_dirty[group] = true;
    if (group == VD_GROUP_SEQUENCES)
        vd_fast_sequences_start(&models->sequences, memory, bits - 3);
    else if (group == VD_GROUP_LITERALS)
        vd_fast_literals_start(&models->literals, memory, bits);
    else
        vd_fast_corrections_start(&models->corrections, memory, bits);
    return VDIFF_OK;
}

vdiff_status vd_models_use(vdiff_context *context, vd_models *models,
                           const unsigned wanted[VD_GROUPS], unsigned model_bits)
{
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        const unsigned starting = wanted[group] & ~models->in_use[group];
        if (models->in_use[group] & ~wanted[group] & VD_FORM_BIT(VD_FORM_MIXED))
            forget_mixing(models->mixing, group);
        models->in_use[group] &= wanted[group];
        if (starting & VD_FORM_BIT(VD_FORM_MIXED)) {
            if (models->mixing == NULL)
                models->mixing = calloc(1, sizeof *models->mixing);
            if (models->mixing == NULL)
                return VDIFF_ERROR_MEMORY;
            VD_TRY(start_mixing(context, models->mixing, group, model_bits));
        }
        if (starting & VD_FORM_BIT(VD_FORM_FAST))
            VD_TRY(start_fast(models, group, model_bits));
        models->in_use[group] = wanted[group];
    }
    return VDIFF_OK;
}

void vd_models_free(vd_models *models)
{
    for (vd_group group = 0; group < VD_GROUPS && models->mixing != NULL; group++)
        forget_mixing(models->mixing, group);
    free(models->mixing);
    vd_region_free(&models->fast_tables);
}

vd_range *vd_models_coder(vd_models *models, vd_group group, vd_form form)
{
    if (form == VD_FORM_MIXED)
        return &models->mixing->coders[group];
    return group == VD_GROUP_SEQUENCES  ? &models->sequences.coder
           : group == VD_GROUP_LITERALS ? &models->literals.coder
                                        : &models->corrections.coder;
}
