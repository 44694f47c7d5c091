/* The diff's side of updates in place. Only vdiff needs this. */
#ifndef VD_UPDATE_IN_PLACE_PROMISE_H
#define VD_UPDATE_IN_PLACE_PROMISE_H

#include "container/container.h"

/* vd_container_diff(), which also sets the fact `in_place_spare` of a native patch between files,
 * and keeps it within the option of that name. */
vdiff_status vd_diff_with_need(const vd_diff_request *request, vd_facts *facts);

#endif
