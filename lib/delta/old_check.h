/* Decides whether OLD is the file that a patch is for and, if not, what it is instead. */
#ifndef VD_DELTA_OLD_CHECK_H
#define VD_DELTA_OLD_CHECK_H

#include "base/input.h"

/* Compares OLD with what a patch records of both versions. It records no verdict, because the
 * caller may have a failure to withdraw first. */
vdiff_status vd_old_check(vdiff_input *old_version, const vd_identity *expected,
                          const vd_identity *result, bool may_be_longer);

/* Records VDIFF_ERROR_WRONG_OLD or VDIFF_ERROR_ALREADY_NEW from vd_old_check(), in place of any
 * other failure: decoding against the wrong OLD can look like damage. */
void vd_old_report(vdiff_input *old_version, const vd_identity *expected, bool may_be_longer,
                   vdiff_status verdict);

#endif
