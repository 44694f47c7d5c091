#include "os/cgroup.h"
#include "support/suite.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define NONE UINT64_MAX
#define V1 "sys/fs/cgroup/cpu/"
#define V2 "sys/fs/cgroup/"

typedef struct example {
    const char *files[5][2]; /* path and text */
    uint64_t limits[3];      /* in the order of vd_cgroup_limit */
} example;

static const example examples[] = {
    {{{"proc/self/cgroup", "0::/a/b\n"},
      {V2 "a/b/memory.max", "max\n"},
      {V2 "a/b/memory.high", "5000\n"},
      {V2 "a/memory.max", "9000\n"},
      {V2 "a/memory.high", "7000\n"}},
     {9000, 5000, NONE}},
    {{{"proc/self/cgroup", "0::/a\n"},
      {V2 "a/cpu.max", "max 100000\n"},
      {V2 "cpu.max", "250000 100000\n"}},
     {NONE, NONE, 3}},
    {{{"proc/self/cgroup", "0::/\n"}, {V2 "cpu.max", "1000 100000\n"}}, {NONE, NONE, 1}},
    {{{"proc/self/cgroup", "5:cpuset:/b\n4:memory:/a\n3:cpu,cpuacct:/a\n0::/\n"},
      {V1 "a/cpu.cfs_quota_us", "100000\n"},
      {V1 "a/cpu.cfs_period_us", "50000\n"},
      {V1 "cpu.cfs_quota_us", "-1\n"},
      {V2 "memory/a/memory.limit_in_bytes", "4096\n"}},
     {4096, NONE, 2}},
    {{{"proc/self/cgroup", "nonsense"}}, {NONE, NONE, NONE}},
};

static void put_file(char *path, const char *text)
{
    for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0700);
        *slash = '/';
    }
    FILE *const file = fopen(path, "w");
    ck_assert_ptr_nonnull(file);
    fputs(text, file);
    ck_assert_int_eq(fclose(file), 0);
}

/* Also removes the folders that this leaves empty, up to and including the root. */
static void remove_file(char *path, size_t root_length)
{
    while (strlen(path) >= root_length && remove(path) == 0)
        *strrchr(path, '/') = '\0';
}

START_TEST(the_lowest_limit_above_the_group_binds)
{
    const example *const given = &examples[_i];
    char root[] = "/tmp/vdiff-cgroup.XXXXXX";
    char paths[VD_COUNT(given->files)][128];
    size_t count = 0;
    ck_assert_ptr_nonnull(mkdtemp(root));
    for (; count < VD_COUNT(paths) && given->files[count][0] != NULL; count++) {
        (void)snprintf(paths[count], sizeof paths[count], "%s/%s", root, given->files[count][0]);
        put_file(paths[count], given->files[count][1]);
    }
    for (vd_cgroup_limit limit = 0; limit <= VD_CGROUP_CORES; limit++)
        ck_assert_uint_eq(vd_cgroup_read(root, limit), given->limits[limit]);
    while (count > 0)
        remove_file(paths[--count], strlen(root));
}
END_TEST

SUITE(cgroup)
{
    tcase_add_loop_test(tests, the_lowest_limit_above_the_group_binds, 0, (int)VD_COUNT(examples));
}
