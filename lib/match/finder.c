#include "match/finders.h"

void vd_index_nothing(void *state, uint32_t from, uint32_t to)
{
    (void)state;
    (void)from;
    (void)to;
}

const vd_finder *vd_finder_for(vdiff_matcher matcher)
{
    static const vd_finder *const finders[] = {
        [VDIFF_MATCHER_VDELTA] = &vd_vdelta_finder, [VDIFF_MATCHER_ANCHOR] = &vd_anchor_finder,
        [VDIFF_MATCHER_CHAIN] = &vd_chain_finder,   [VDIFF_MATCHER_TREE] = &vd_tree_finder,
        [VDIFF_MATCHER_SUFFIX] = &vd_suffix_finder, [VDIFF_MATCHER_CONTEXT] = &vd_context_finder,
        [VDIFF_MATCHER_SCAN] = &vd_scan_finder};
    return finders[matcher];
}
