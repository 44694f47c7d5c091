#include "codec/regression.h"

/* e^(-1/32) and e^(-1/64), in 2^32nds. */
#define ODDS_STEP UINT64_C(4162825044)
#define FIRST_ODDS UINT64_C(4228380000)

void vd_regression_start(vd_regression *regression)
{
    uint64_t odds = FIRST_ODDS;
    for (unsigned i = 0; i < VD_CHANCE_STEPS; i++) {
        const uint16_t chance = (uint16_t)((odds << 16) / (odds + (UINT64_C(1) << 32)));
        regression->chances[VD_CHANCE_STEPS - 1 - i] = chance;
        regression->chances[VD_CHANCE_STEPS + i] = (uint16_t)(65536 - chance);
        odds = odds * ODDS_STEP >> 32;
    }
}
