/* Decodes the sequences of block chunks, and gives their instructions to the executor. */
#ifndef VD_FORMAT_NATIVE_BLOCK_RUNNER_H
#define VD_FORMAT_NATIVE_BLOCK_RUNNER_H

#include "delta/executor.h"
#include "format/native/frame.h"

typedef struct vd_block_runner vd_block_runner;

/* The bounds outlast the runner. Returns NULL when out of memory. */
vd_block_runner *vd_block_runner_new(vdiff_context *context, const vd_native_bounds *bounds,
                                     vd_executor *executor);
void vd_block_runner_free(vd_block_runner *runner);

/* Runs a block from the executor's position, which other chunks may have moved on. */
vdiff_status vd_block_run(vd_block_runner *runner, const vd_buffer *payload);

#endif
