#include "match/vdelta.h"
#include "match/trial.h"
#include "support/suite.h"

#include <stdio.h>

#define EXAMPLE "abcdxabcdabcdyabcdabcdabcdabcdabcdabcdz"
#define INDEXED "#####.###.####.....###.............####"
#define EXAMPLE_SIZE ((uint32_t)sizeof EXAMPLE - 1)

/* Vo's example, and `extra` more bytes of text that give its last positions a whole key. */
static trial start_example(uint32_t extra, uint32_t source_size)
{
    const vd_text text = {(const uint8_t *)EXAMPLE "123", EXAMPLE_SIZE + extra, source_size,
                          VD_UNLIMITED, NULL};
    return trial_start(VDIFF_MATCHER_VDELTA, text, (vd_search){4, VD_UNLIMITED, VD_UNLIMITED}, 0);
}

static void assert_indexed(const trial *run, const char *expected)
{
    const vd_vdelta *const vdelta = run->state;
    const vd_rows *const rows = &vdelta->rows;
    char marks[EXAMPLE_SIZE + 1] = {0};
    run->finder->index(run->state, EXAMPLE_SIZE, EXAMPLE_SIZE); /* settles the last find() */
    for (uint32_t position = 0; position < EXAMPLE_SIZE; position++) {
        const vd_row_key key = vd_rows_key(rows, run->text.bytes + position, true);
        uint32_t entry = key.row->entries[0];
        while (entry != 0 && entry != (key.tag | position))
            entry = rows->links[entry & ~rows->tag_bits];
        marks[position] = entry != 0 ? '#' : '.';
    }
    ck_assert_str_eq(marks, expected);
}

START_TEST(vos_example_gives_his_instructions_and_index)
{
    trial run = start_example(_i == 0 ? 0 : 3, 0);
    char parse[200] = {0};
    for (uint32_t position = 0; position < EXAMPLE_SIZE;) {
        const vd_match match = trial_find(&run, position, EXAMPLE_SIZE);
        const size_t used = strlen(parse);
        if (match.length == 0) {
            parse[used] = EXAMPLE[position++];
            continue;
        }
        snprintf(parse + used, sizeof parse - used, "(%u from %u)", match.length, match.from);
        run.finder->skip(run.state, position + 1, position + match.length);
        position += match.length;
    }
    ck_assert_str_eq(parse, "abcdx(4 from 0)(4 from 0)y(8 from 5)(16 from 18)z");
    assert_indexed(&run, _i == 0 ? "#####.###.####.....###.............#..." : INDEXED);
    trial_free(&run);
}
END_TEST

START_TEST(indexing_runs_the_same_loop_over_source_or_target)
{
    trial run = start_example(3, _i == 0 ? 0 : EXAMPLE_SIZE + 3);
    run.finder->index(run.state, 0, EXAMPLE_SIZE);
    assert_indexed(&run, INDEXED);
    trial_free(&run);
}
END_TEST

SUITE(vdelta)
{
    tcase_add_loop_test(tests, vos_example_gives_his_instructions_and_index, 0, 2);
    tcase_add_loop_test(tests, indexing_runs_the_same_loop_over_source_or_target, 0, 2);
}
