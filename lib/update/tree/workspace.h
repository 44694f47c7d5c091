/* The files that an update in place keeps in the top of the tree:
 *
 *     .vpatch-lock
 *     .vpatch-plan      which folders hold a staging folder; the tree is still the old version
 *     .vpatch-journal   all is staged and synced, and the first steps are being taken
 *     .vpatch-placed    the same file, once those steps are on the disk and cannot be undone */
#ifndef VD_UPDATE_TREE_WORKSPACE_H
#define VD_UPDATE_TREE_WORKSPACE_H

#include "update/lock.h"
#include "update/tree/destination.h"
#include "update/tree/journal.h"

/* In each folder that gains or loses an entry, so that a rename never leaves its mount. */
#define VD_STAGING_FOLDER ".vpatch-staged"
/* All of these names start so. */
#define VD_WORKSPACE_PREFIX ".vpatch-"

typedef enum vd_phase {
    VD_PHASE_NONE,
    VD_PHASE_COMMITTED,
    VD_PHASE_PLACED
} vd_phase;

/* Starts zeroed, and can be closed whatever has failed. */
typedef struct vd_workspace {
    vd_tree *tree;
    vd_lock lock;
    vd_phase phase;
    /* For a journal that is not kept in the tree: */
    bool has_outside;
    int outside; /* its folder */
    vd_destination outside_name;
    vd_lock outside_lock;
    uint32_t
        path_checksum; /* of the tree, since the tops of two mounts can have one inode number */
} vd_workspace;

bool vd_workspace_is_used(vd_tree *tree);
/* Fails if an update in place has begun to change the tree and not finished. */
vdiff_status vd_workspace_refuse_unfinished(vd_tree *tree);
/* Removes what one that was killed before it changed anything has left. */
vdiff_status vd_workspace_clear(vd_tree *tree);

/* Takes the lock and finds the phase. In VD_PHASE_NONE it clears what an earlier run has left.
 * The two paths are for a journal outside, and are otherwise not used. */
vdiff_status vd_workspace_open(vd_workspace *workspace, vd_tree *tree, const char *tree_path,
                               const char *journal_path);
/* Clears the workspace unless there is an unfinished update, and drops the lock. */
void vd_workspace_close(vd_workspace *workspace);

/* Writes the plan, and makes its staging folders, which are still to be synced. */
vdiff_status vd_workspace_begin(vd_workspace *workspace, vd_tree_journal *plan);
/* These three move on to the next phase, and return once that is on the disk. The last also ends an
 * update whose steps have been undone. */
vdiff_status vd_workspace_commit(vd_workspace *workspace, vd_tree_journal *journal);
vdiff_status vd_workspace_mark_placed(vd_workspace *workspace);
vdiff_status vd_workspace_end(vd_workspace *workspace);
vdiff_status vd_workspace_read_journal(const vd_workspace *workspace, vd_tree_journal *journal);

/* These do to a folder's staging folder as update/tree/private.h says. The second warns if it
 * fails. */
void vd_empty_staging_folder(vd_tree *tree, const char *folder);
void vd_remove_staging_folder(vd_tree *tree, const char *folder, int (*removal)(vd_place));

#endif
