/* The models of a patch: for each group, one that mixes and a fast one. Each keeps what it has
 * learned from block to block, until a block stores its group in another form. */
#ifndef VD_FORMAT_NATIVE_MODELS_H
#define VD_FORMAT_NATIVE_MODELS_H

#include "format/native/block.h"
#include "format/native/correction_model.h"
#include "format/native/fast_corrections.h"
#include "format/native/fast_literals.h"
#include "format/native/fast_sequences.h"
#include "format/native/literal_model.h"
#include "format/native/sequence_model.h"

/* The format keeps the header's model bits within these for the fast models. */
#define VD_LEAST_FAST_BITS 14
#define VD_MOST_FAST_BITS 20

typedef struct vd_mixing_models {
    vd_range coders[VD_GROUPS];
    vd_sequence_model sequences;
    vd_literal_model literals;
    vd_correction_model corrections;
} vd_mixing_models;

/* Starts zeroed. */
typedef struct vd_models {
    unsigned in_use[VD_GROUPS]; /* a VD_FORM_BIT() for each */
    vd_mixing_models *mixing;   /* large, so NULL until one is used */

    vd_region fast_tables;
    bool fast_tables_dirty[VD_GROUPS];
    vd_fast_sequences sequences;
    vd_fast_literals literals;
    vd_fast_corrections corrections;
} vd_models;

/* Starts the wanted models that are not in use, and forgets the others. The tables of either form
 * take at most 2^(`model_bits` + 1) bytes in all. */
vdiff_status vd_models_use(vdiff_context *context, vd_models *models,
                           const unsigned wanted[VD_GROUPS], unsigned model_bits);
void vd_models_free(vd_models *models);

static inline bool vd_models_have(const vd_models *models, vd_group group, vd_form form)
{
    return (models->in_use[group] & VD_FORM_BIT(form)) != 0;
}

/* Of a model in use. */
vd_range *vd_models_coder(vd_models *models, vd_group group, vd_form form);

#endif
