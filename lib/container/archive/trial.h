/* Makes one patch between two versions, in one of the ways that diff.c chooses among. */
#ifndef VD_CONTAINER_ARCHIVE_TRIAL_H
#define VD_CONTAINER_ARCHIVE_TRIAL_H

#include "container/archive/header.h"
#include "container/container.h"

typedef enum vd_trial_kind {
    VD_TRIAL_PLAIN, /* no stream is unpacked */
    VD_TRIAL_PREDICTING,
    VD_TRIAL_PUFFING /* where predicting is dear */
} vd_trial_kind;

/* The versions, after any compression of a whole file has been taken off. */
typedef struct vd_pair {
    vd_diff_params files;
    vdiff_input *real_old;    /* what the patch will be given */
    vd_archive_header header; /* has `whole`, and the hashes once a trial has needed them */
    vd_store contents[2];
    bool in_directory;
    uint64_t budget;
    vd_options options;
} vd_pair;

/* It must not move once open. Close it even if this fails. */
vdiff_status vd_pair_open(vd_pair *pair, const vd_diff_request *request);
void vd_pair_close(vd_pair *pair);

typedef struct vd_trial_result {
    bool made; /* if not, there was nothing to unpack, and nothing was written */
    uint64_t unpredicted;
    vd_facts facts;
} vd_trial_result;

vdiff_status vd_trial_run(vd_pair *pair, vd_trial_kind kind, vdiff_output *patch,
                          vd_trial_result *result);

#endif
