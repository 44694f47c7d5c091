/* Turns the trellis's path, which is exact only to a cell, into spans that are exact to a byte. */
#ifndef VD_ALIGN_EDGES_H
#define VD_ALIGN_EDGES_H

#include "align/trellis.h"
#include "shift/fit/fit.h"

/* Appends the spans of the path that ends with node `last`. The nodes are used up. */
void vd_spans_from_path(const vd_stretch *stretch, vd_path_node *nodes, uint32_t last,
                        vd_buffer *spans);

#endif
