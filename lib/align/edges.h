/* Turns the trellis's path, which is exact only to a cell, into spans that are exact to a byte. */
#ifndef VD_ALIGN_EDGES_H
#define VD_ALIGN_EDGES_H

#include "align/trellis.h"

/* Appends the spans of the path that ends with leg `last`. The legs are used up. */
void vd_spans_from_legs(const vd_stretch *stretch, vd_leg *legs, uint32_t last, vd_buffer *spans);

#endif
