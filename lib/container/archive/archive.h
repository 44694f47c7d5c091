/* The archive container: a patch between files with compressed streams in them. It says how to
 * expand OLD, wraps the patch from there to an expanded NEW, and says how to pack that again.
 * doc/archive-format.md has the format.
 *
 *   both sides   steps.h, header.h   what a patch records
 *                expand.h, rebuild.h one layer, in each direction
 *   vpatch       read.c
 *   vdiff        scan.h              finds streams
 *                layer.h             chooses a step for each, and proves the choice
 *                trial.h             makes one archive patch
 *                diff.c              keeps the smallest of those and the plain patch */
#ifndef VD_CONTAINER_ARCHIVE_ARCHIVE_H
#define VD_CONTAINER_ARCHIVE_ARCHIVE_H

#include "container/container.h"

extern const vd_container_writer vd_archive_writer;
extern const vd_container_reader vd_archive_reader;

#endif
