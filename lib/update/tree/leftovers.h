/* Clearing the slots beside a tree, after a swap or after a run that was killed.
 *
 * Only what a mark or a journal proves to be an update's own is deleted. Anything else, and
 * whatever cannot be deleted, is renamed out of the way with a warning. */
#ifndef VD_UPDATE_TREE_LEFTOVERS_H
#define VD_UPDATE_TREE_LEFTOVERS_H

#include "update/tree/retire.h"
#include "update/tree/staging.h"

bool vd_leftovers_exist(vd_staging *staging);
/* Finishes or undoes what earlier runs left, and chooses slots that are free. Needs the lock. */
vdiff_status vd_leftovers_clear(vd_staging *staging);

/* Clears the slots in use where nothing in them has been live, or is wanted. `journal` says which
 * tops there may be. Only a sync can fail, and they are cleared even then. */
vdiff_status vd_leftovers_discard(const vd_staging *staging, const vd_tree_journal *journal);
/* Merges the tree in VD_SLOT_NEW into the live one and removes it, and then the journal. A failure
 * leaves both for the next run. */
vdiff_status vd_leftovers_retire(const vd_staging *staging, vd_retirement *retirement);

#endif
