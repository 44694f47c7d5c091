/* Chooses the form of each opened stream, once its plain bytes can be read: predicted, puffed, or
 * packed after all. Each call says in `changed` whether the version must be expanded again. */
#ifndef VD_CONTAINER_ARCHIVE_FORMS_H
#define VD_CONTAINER_ARCHIVE_FORMS_H

#include "codec/deflate/deflate.h"
#include "container/archive/scan.h"

typedef struct vd_forms {
    vd_scanner *scanner;
    vdiff_input *expanded;
    vd_deflate_predictor *predictor;
    uint64_t most_corrections;
    uint64_t xz_memory; /* what an encoder may take */
    uint64_t declined;  /* grows by the bytes of the deflate streams that stay packed */
    bool changed;
} vd_forms;

/* Puffs the streams of encoders that the model does not know well. For both versions. */
vdiff_status vd_puff_hard_streams(vd_forms *forms);
/* Gives the predictor NEW's inflated streams, and finds the search of each xz block. */
vdiff_status vd_predict_streams(vd_forms *forms);
/* Whether a find's body is made by an encoder when the patch is applied. */
bool vd_find_is_encoded(const vd_find *find);
void vd_leave_packed(vd_find *find);

#endif
