/* Fitting a shift map to a pair of files. Only vdiff needs this. */
#ifndef VD_SHIFT_FIT_FIT_H
#define VD_SHIFT_FIT_FIT_H

#include "shift/shift.h"

#endif
