#include "match/probe.h"

void vd_finder_state_start(vd_finder_state *common, const vd_text *text, const vd_search *search)
{
    *common = (vd_finder_state){.text = *text, .search = *search};
    common->search.nice_length = vd_max32(search->nice_length, search->shortest);
}

void vd_finder_state_extend(vd_finder_state *common, uint32_t position, uint32_t longest,
                            vd_match *match)
{
    const uint32_t limit = vd_min32(longest, vd_room(&common->text, match->from));
    const uint32_t distance = position - match->from;
    vd_diagonal *const diagonal =
        &common->measured[(distance * UINT32_C(0x9E3779B1)) >> (32 - VD_DIAGONAL_BITS)];
    uint32_t known = match->length;
    if (diagonal->distance == distance && diagonal->end > position + known)
        known = vd_min32(diagonal->end - position, limit);
    match->length = vd_agreement(&common->text, match->from, position, known, limit);
    *diagonal = (vd_diagonal){distance, position + match->length};
}
