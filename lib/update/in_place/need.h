/* What a patch needs to apply in place, as far as its instructions show without OLD. */
#ifndef VD_UPDATE_IN_PLACE_NEED_H
#define VD_UPDATE_IN_PLACE_NEED_H

#include "container/container.h"
#include "update/in_place/lifetimes.h"

/* Fails with the way out unless a bound, random-access patch for a file applies in place. */
vdiff_status vd_check_kind_of_patch(vdiff_input *patch);
/* Whether a patch that starts with these VD_FORMAT_HEAD bytes does. */
bool vd_applies_in_place(const uint8_t *head, size_t size);
/* The reach of such a patch's mends. */
uint32_t vd_reach_of_patch(const uint8_t *head, size_t size);

/* Checks all of such a patch that can be checked without OLD, and opens its lifetimes. */
vdiff_status vd_lifetimes_of_patch(vdiff_context *context, const vd_options *options,
                                   vdiff_input *patch, vd_lifetimes *lifetimes, vd_facts *facts);

/* The size of the journal, which is all the space needed beyond the larger version. */
vdiff_status vd_in_place_need(const vd_lifetimes *lifetimes, uint64_t log_size, uint64_t *need);
/* The same with an allowance for the model log, whose size depends on OLD. */
vdiff_status vd_in_place_estimate(const vd_lifetimes *lifetimes, const vd_facts *facts,
                                  uint64_t *need);

/* vd_container_read() for VD_GOAL_LIST, which also sets the fact `in_place_spare` of any patch that
 * applies in place. */
vdiff_status vd_list_with_need(const vd_read_request *request, vd_reader *patch, vd_facts *facts);

#endif
