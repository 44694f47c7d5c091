/* What stands behind the vdiff_destination calls, which vdiff.h describes. */
#ifndef VD_UPDATE_FILE_DESTINATION_H
#define VD_UPDATE_FILE_DESTINATION_H

#include "vdiff.h"

/* Free what this stores, even if it fails. */
vdiff_status vd_destination_open(vdiff_context *context, const char *path, unsigned flags,
                                 const vdiff_input *old_version, const vdiff_input *new_version,
                                 vdiff_destination **destination);
vdiff_status vd_destination_read_back(vdiff_destination *destination, vdiff_input **written);
vdiff_status vd_destination_check_inputs(const vdiff_destination *destination);
vdiff_status vd_destination_publish(vdiff_destination *destination);

#endif
