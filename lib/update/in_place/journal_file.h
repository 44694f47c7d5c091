/* Finding, trusting and creating the journal of a real file or device. */
#ifndef VD_UPDATE_IN_PLACE_JOURNAL_FILE_H
#define VD_UPDATE_IN_PLACE_JOURNAL_FILE_H

#include "update/in_place/journal.h"
#include "update/in_place/real_storage.h"
#include "update/lock.h"

#include <limits.h>

/* A path without symlinks, cut into its open folder and its last name. */
typedef struct vd_real_path {
    char folder_path[PATH_MAX];
    vd_name name;
    int folder; /* or -1 */
} vd_real_path;

/* Follows the last name too if it exists. Gives 0 or an errno value. */
int vd_real_path_open(vd_real_path *real, const char *path);

typedef struct vd_journal_file {
    vd_real_storage real;
    vd_real_path path;
    vd_name kept_name; /* beside it, for a patch that came from a stream */
    bool is_named;     /* by the user */
    vd_lock name_lock; /* of such a one */
    uid_t file_owner;
    bool is_exposed;    /* others could have written it */
    bool is_unfinished; /* it had a header when it was opened, and still has */
    vd_journal_header header;
} vd_journal_file;

void vd_journal_file_init(vd_journal_file *journal, vdiff_context *context);
/* Opens and locks the journal at `named_path` or, if that is NULL, beside the file, unless there is
 * none yet. Fails if something else has its name. */
vdiff_status vd_journal_file_open(vd_journal_file *journal, const vd_real_path *file,
                                  const struct stat *file_info, const char *named_path);
void vd_journal_file_close(vd_journal_file *journal);

/* Fails, and says how to finish it, if an update of the file at `path` is unfinished by the journal
 * beside it or the one at `journal_path`, which may be NULL. Nothing else is a failure here. */
vdiff_status vd_refuse_unfinished(vdiff_context *context, const char *path,
                                  const char *journal_path);

#endif
