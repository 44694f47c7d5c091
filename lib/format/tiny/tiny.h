/* The format for microcontrollers, as doc/tiny.md describes it. Its decoder is lib/tiny. */
#ifndef VD_FORMAT_TINY_TINY_H
#define VD_FORMAT_TINY_TINY_H

#include "format/format.h"
#include "tiny/vtiny_flash.h"

/* UINT32_MAX is left to stand for an OLD that is too large. */
#define VD_TINY_LARGEST_FILE (UINT32_MAX - 1)
#define VD_TINY_STREAM "steps"
#define VD_TINY_VERIFIED (VDIFF_VERIFIED_OLD | VDIFF_VERIFIED_NEW)

extern const vd_format_writer vd_tiny_format;

bool vd_tiny_recognises(const uint8_t *head, size_t size);
vdiff_status vd_tiny_read(vdiff_context *context, vd_reader *patch, vd_executor *executor);
/* Notes what a patch that applies in place needs. False if no slot could be large enough. */
bool vd_tiny_note_layout(vd_facts *facts, const vtiny_layout *layout);
/* What the reader allocates. */
uint64_t vd_tiny_reader_memory(void);

#endif
