/* The writing pass: carries out a plan from its current batch to the end of NEW. */
#ifndef VD_UPDATE_IN_PLACE_WRITE_H
#define VD_UPDATE_IN_PLACE_WRITE_H

#include "update/in_place/pass.h"

/* Sets the pass's `plan` and `take`. On success all of NEW is synced. */
vdiff_status vd_write_pass(vd_pass *pass, vd_plan *plan);

#endif
