/* Running an update in a child process that stops before each call that changes the disk, so that a
 * test can kill it there, or act as another program would. Syncing does nothing in the child. */
#ifndef TESTS_DIR_STEPPER_H
#define TESTS_DIR_STEPPER_H

#include "vdiff.h"

#include <stdbool.h>

#define STEPPER_KILLED (-1)

typedef enum stepper_system {
    STEPPER_LINUX,
    STEPPER_NO_EXCHANGE, /* as NFS */
    STEPPER_NO_LINKS,    /* neither that nor hard links */
    STEPPER_SYSTEM_COUNT
} stepper_system;

typedef struct stepper_job {
    vdiff_status (*run)(void);
    stepper_system system;
    unsigned moment;          /* the call to stop before, counting from 0 */
    void (*meddle)(void);     /* is called then, unless NULL */
    bool kills;               /* after that */
    bool has_stopped;         /* gets whether there was such a call */
    unsigned before_renaming; /* gets how many calls came before the first rename */
} stepper_job;

/* Not under an emulator, nor on other systems than Linux. */
bool stepper_works(void);
/* Returns the job's status, or STEPPER_KILLED. */
int stepper_run(stepper_job *job);

#endif
