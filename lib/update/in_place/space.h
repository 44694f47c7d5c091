/* Choosing how many spare slots an update gets, and taking its space before it starts. */
#ifndef VD_UPDATE_IN_PLACE_SPACE_H
#define VD_UPDATE_IN_PLACE_SPACE_H

#include "update/in_place/rewrite.h"

/* Fails, with the figures, unless the file can take `growth` more bytes of its file system or reach
 * `size` as a device, while the journal reaches `journal_size`. */
vdiff_status vd_check_space(const vd_volume *volume, uint64_t size, uint64_t growth,
                            uint64_t journal_size);

/* Sets the header's `spare`, and allocates the journal. Leaves the plan at its end. */
vdiff_status vd_choose_spare(vd_rewrite *rewrite);

/* Runs the plan to its end on paper. Returns false if it has too few spare slots to get there. */
bool vd_plan_run_dry(vd_plan *plan);
/* Gives the file its larger size, and space wherever a plan that is at its end writes. */
vdiff_status vd_allocate_file(vd_storage *file, const vd_plan *plan);

#endif
