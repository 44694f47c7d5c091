/* One run of a patch's decoder over a file that may be partly rewritten. */
#ifndef VD_UPDATE_IN_PLACE_PASS_H
#define VD_UPDATE_IN_PLACE_PASS_H

#include "base/input.h"
#include "os/threads.h"
#include "update/in_place/journal.h"
#include "update/in_place/model_log.h"
#include "update/in_place/plan.h"

/* Takes the next piece of NEW. */
typedef vdiff_status (*vd_take_fn)(void *user, uint64_t position, const uint8_t *bytes,
                                   size_t size);

typedef struct vd_pass {
    vdiff_context *context;
    const vd_options *options; /* without a SHA-256 */
    vdiff_input *patch;
    const vd_grid *grid;
    vd_storage *file;
    vd_storage *journal;
    vd_journal_layout layout;
    /* Where the blocks of OLD are, and how much of NEW is written. If it is NULL, the file is all
     * OLD, and the model log is recorded instead of replayed. */
    const vd_plan *plan;
    uint64_t log_size; /* a recording has this much room, and stores how much it needs */
    vd_take_fn take;
    void *user;
    /* NULL unless `take` writes the file. It then moves the plan on, under this lock, while the
     * decoder may be reading further ahead on another thread. */
    vd_mutex *writing_lock;
} vd_pass;

/* Succeeds only if what was taken has the hash of NEW. */
vdiff_status vd_pass_run(vd_pass *pass);

/* The storage that holds a slot, and the slot's offset there. */
vd_storage *vd_pass_locate(const vd_pass *pass, uint32_t slot, uint64_t *offset);

#endif
