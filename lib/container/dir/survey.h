/* Comparing a tree on the disk with one side of a manifest. Only the listed paths are looked at. */
#ifndef VD_CONTAINER_DIR_SURVEY_H
#define VD_CONTAINER_DIR_SURVEY_H

#include "container/dir/tree.h"

typedef struct vd_survey {
    vd_tree *tree;
    const vd_manifest *manifest;
    vd_side side;
    vd_content *contents;
    uint32_t entries;
    uint32_t faults;      /* entries that are missing, or differ in type, target or recorded size */
    uint32_t other_modes; /* entries whose mode differs, which is no fault */
    bool hashed;
} vd_survey;

/* Finds all that can be found without reading a file. The survey can be freed even if this fails,
 * as can a zeroed one. */
vdiff_status vd_survey_start(vd_survey *survey, vd_tree *tree, const vd_manifest *manifest,
                             vd_side side);
void vd_survey_free(vd_survey *survey);

/* Reads the files, unless that has been done. */
vdiff_status vd_survey_hash(vd_survey *survey);
/* Whether the tree is the expected one. Reads the files only if nothing else tells. */
vdiff_status vd_survey_matches(vd_survey *survey, const vd_identity *expected, bool *matches);
/* Fails with VDIFF_ERROR_WRONG_OLD and the names, for a survey of OLD that does not match. */
vdiff_status vd_survey_complain(vd_survey *survey);
/* Fails if anything has been written to since the survey started, or was not as listed then. */
vdiff_status vd_survey_confirm(const vd_survey *survey);

#endif
