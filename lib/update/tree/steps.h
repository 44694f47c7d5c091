/* Taking the steps of an update in place, as its journal lists them.
 *
 * First files and symlinks are replaced. Each is exchanged with its staged version, so what it was
 * stays in the staging folder: it can be checked for a last edit, and the step can be undone. The
 * second part cannot be: it deletes those, removes and adds folders, and sets modes.
 *
 * Progress within a part is not written down. Whether a step has been taken shows in which entry
 * has which name, so the disk may hold any of the steps and lack any other. */
#ifndef VD_UPDATE_TREE_STEPS_H
#define VD_UPDATE_TREE_STEPS_H

#include "container/dir/manifest.h"
#include "update/tree/journal.h"
#include "update/tree/syncer.h"

typedef struct vd_steps {
    vd_tree *live;
    vd_tree *staged; /* another handle on the same tree */
    const vd_tree_journal *journal;
    const vd_manifest *manifest;
    vd_syncer syncer;
} vd_steps;

/* Where a step's new entry is staged or, with `aside`, where the old one goes if the two cannot be
 * exchanged. False if that is too long. */
bool vd_staged_path(const vd_tree_record *step, bool aside, vd_path *path);

/* For an update that was interrupted: makes read-only again the folders that it had opened up. */
vdiff_status vd_steps_repair_modes(const vd_steps *steps);
/* Likewise: fails if a path that is still to be replaced has changed. */
vdiff_status vd_steps_check_pending(const vd_steps *steps, bool *staged_are_whole);
/* The first part. Unless it resumes, it fails if an old entry has changed in any way. */
vdiff_status vd_steps_replace(const vd_steps *steps, bool resumes);
/* Undoes as much of the first part as was done. */
vdiff_status vd_steps_undo(const vd_steps *steps);
/* The second part. */
vdiff_status vd_steps_complete(const vd_steps *steps);
/* Waits until the marks of the staging folders are on the disk. */
vdiff_status vd_steps_sync_marks(const vd_steps *steps);
/* Waits until the steps taken are on the disk. */
vdiff_status vd_steps_sync(const vd_steps *steps);

#endif
