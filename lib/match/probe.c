#include "match/probe.h"

void vd_groundwork_start(vd_groundwork *ground, const vd_text *text, const vd_search *search)
{
    *ground = (vd_groundwork){.text = *text, .search = *search};
    ground->search.enough = vd_max32(search->enough, search->shortest);
}

void vd_groundwork_extend(vd_groundwork *ground, uint32_t position, uint32_t longest,
                          vd_match *match)
{
    const uint32_t limit = vd_min32(longest, vd_room(&ground->text, match->from));
    const uint32_t distance = position - match->from;
    vd_diagonal *const diagonal =
        &ground->measured[(distance * UINT32_C(0x9E3779B1)) >> (32 - VD_DIAGONAL_BITS)];
    uint32_t known = match->length;
    if (diagonal->distance == distance && diagonal->end > position + known)
        known = vd_min32(diagonal->end - position, limit);
    match->length = vd_agreement(&ground->text, match->from, position, known, limit);
    *diagonal = (vd_diagonal){distance, position + match->length};
}
