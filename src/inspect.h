/* Looking into a patch without applying it. */
#ifndef SRC_INSPECT_H
#define SRC_INSPECT_H

#include "job.h"
#include "source.h"

exit_code show_info(job *work, const source *patch);
exit_code show_instructions(job *work, const source *patch);

#endif
