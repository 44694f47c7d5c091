#include "format/native/models.h"

static void forget(vd_models *models, vd_group group)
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

static vdiff_status start(vd_models *models, vd_group group, unsigned model_bits)
{
    if (group == VD_GROUP_SEQUENCES)
        return vd_mixer_open(&models->sequences.mixer, model_bits - 3);
    if (group == VD_GROUP_LITERALS)
        return vd_mixer_open(&models->literals.mixer, model_bits);
    VD_TRY(vd_mixer_open(&models->corrections.mixer, model_bits - 1));
    return vd_mixer_open(&models->corrections.flag_mixer, model_bits - 2);
}

vdiff_status vd_models_use(vd_models *models, const bool wanted[VD_GROUPS], unsigned model_bits)
{
    for (vd_group group = 0; group < VD_GROUPS; group++) {
        if (models->in_use[group] == wanted[group])
            continue;
        models->in_use[group] = wanted[group];
        if (wanted[group])
            VD_TRY(start(models, group, model_bits));
        else
            forget(models, group);
    }
    return VDIFF_OK;
}

void vd_models_free(vd_models *models)
{
    const bool none[VD_GROUPS] = {false};
    vd_models_use(models, none, 0);
}
