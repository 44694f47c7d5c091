#include "diff/levels.h"

#define K (UINT32_C(1) << 10)
#define M (UINT32_C(1) << 20)
#define LAZY VDIFF_PARSE_LAZY
#define OPTIMAL VDIFF_PARSE_OPTIMAL
#define VDELTA VDIFF_MATCHER_VDELTA
#define CHAIN VDIFF_MATCHER_CHAIN
#define TREE VDIFF_MATCHER_TREE

/* The columns: the budget in MiB; the anchors' key size, stride and ways; the aligner's effort; the
 * shift map's effort, and whether to align again; whether the parser looks up anchors; the parser;
 * the finder with its shortest match, depth and good-enough length; and the finder's scope. */
const vd_level *vd_level_for(unsigned level)
{
    /* clang-format off */
    static const vd_level levels[] = {
        {400, {16, 31, 1}, {3, 1, 16, 7, 0, 6, 80}, 0, false, false,
         LAZY, VDELTA, {4, 1, 16}, {0, 256 * K, 256 * K, 0}},
        {400, {16, 23, 1}, {4, 2, 12, 7, 32, 6, 80}, 1, false, false,
         LAZY, VDELTA, {4, 2, 16}, {0, 256 * K, 256 * K, 0}},
        {400, {16, 15, 1}, {4, 2, 12, 7, 32, 6, 80}, 1, false, false,
         LAZY, VDELTA, {4, 4, 32}, {1, 512 * K, 1 * M, 256 * K}},
        {400, {12, 11, 1}, {6, 2, 8, 3, 64, 6, 80}, 2, false, false,
         LAZY, VDELTA, {4, 8, 32}, {2, 1 * M, 2 * M, 512 * K}},
        {400, {12, 9, 2}, {6, 2, 6, 3, 128, 6, 80}, 2, false, false,
         LAZY, VDELTA, {4, 8, 48}, {4, 1 * M, 4 * M, 1 * M}},
        {400, {12, 5, 4}, {8, 3, 6, 1, 128, 8, 60}, 2, true, true,
         OPTIMAL, CHAIN, {4, 8, 48}, {4, 2 * M, 4 * M, 2 * M}},
        {2048, {8, 3, 4}, {8, 3, 4, 1, 256, 8, 50}, 3, true, true,
         OPTIMAL, TREE, {4, 12, 64}, {8, 2 * M, 8 * M, 4 * M}},
        {2048, {8, 3, 4}, {8, 3, 4, 1, 256, 8, 50}, 3, true, true,
         OPTIMAL, TREE, {4, 12, 64}, {8, 2 * M, 8 * M, 8 * M}},
        {2048, {8, 1, 8}, {16, 8, 3, 0, 256, 8, 50}, 3, true, true,
         OPTIMAL, TREE, {3, 32, 192}, {8, 2 * M, 16 * M, 16 * M}},
    };
    /* clang-format on */
    return &levels[level - 1];
}
