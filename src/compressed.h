/* The hint for inputs whose compression hides their likeness. */
#ifndef SRC_COMPRESSED_H
#define SRC_COMPRESSED_H

#include "facts.h"
#include "options.h"
#include "source.h"

void hint_if_compressed(vdiff_context *context, const options *chosen, const source *old_version,
                        const source *new_version, const facts *known);

#endif
