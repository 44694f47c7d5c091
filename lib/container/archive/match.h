/* Compares what was found in the two versions, by content and never by name. */
#ifndef VD_CONTAINER_ARCHIVE_MATCH_H
#define VD_CONTAINER_ARCHIVE_MATCH_H

#include "container/archive/scan.h"

/* Drops the streams and the whole zips that both versions have: packed, they are one copy anyway.
 * Marks as `opened` the zip entries that only one has, for vd_scan_open_entry() to decide. */
vdiff_status vd_match_finds(vd_scanner *old_version, vd_scanner *new_version);

#endif
