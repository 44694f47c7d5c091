#include "diff/levels.h"

#define K (UINT32_C(1) << 10)
#define M (UINT32_C(1) << 20)
#define LAZY VDIFF_PARSE_LAZY
#define OPTIMAL VDIFF_PARSE_OPTIMAL
#define VDELTA VDIFF_MATCHER_VDELTA
#define CHAIN VDIFF_MATCHER_CHAIN
#define TREE VDIFF_MATCHER_TREE

const vd_level *vd_level_for(unsigned level)
{
    /* clang-format off */
    static const vd_level levels[] = {
    /*   MiB   anchors      align               shift again  gaps   parse    finder  search        scope */
        {400,  {16, 31, 1}, {3, 1, 20, 7, 0},   0, false, false, LAZY,    VDELTA, {4, 1, 16},   {0, 256 * K, 256 * K, 0}},
        {400,  {16, 15, 1}, {4, 2, 16, 7, 0},   0, false, false, LAZY,    VDELTA, {4, 2, 16},   {1, 512 * K, 1 * M, 256 * K}},
        {400,  {16, 15, 1}, {4, 2, 16, 7, 0},   1, false, false, LAZY,    VDELTA, {4, 2, 16},   {1, 512 * K, 1 * M, 256 * K}},
        {400,  {12, 9, 1},  {4, 2, 12, 3, 32},  1, false, false, LAZY,    VDELTA, {4, 4, 32},   {2, 1 * M, 2 * M, 512 * K}},
        {400,  {12, 7, 2},  {6, 2, 10, 3, 64},  2, false, false, LAZY,    VDELTA, {4, 8, 32},   {4, 1 * M, 4 * M, 1 * M}},
        {400,  {12, 5, 4},  {8, 3, 8, 1, 128},  2, false, true,  LAZY,    CHAIN,  {4, 16, 64},  {8, 2 * M, 4 * M, 2 * M}},
        {2048, {8, 3, 4},   {8, 3, 6, 1, 128},  3, false, true,  OPTIMAL, CHAIN,  {4, 16, 48},  {8, 2 * M, 8 * M, 4 * M}},
        {2048, {8, 3, 4},   {8, 3, 6, 1, 128},  3, false, true,  OPTIMAL, CHAIN,  {4, 24, 64},  {8, 2 * M, 8 * M, 8 * M}},
        {2048, {8, 1, 8},   {12, 4, 3, 0, 256}, 3, false, true,  OPTIMAL, TREE,   {3, 48, 128}, {8, 2 * M, 16 * M, 16 * M}},
    };
    /* clang-format on */
    return &levels[level - 1];
}
