#include "fuzz/harness.h"

#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);

static const char *seed_folder;

void fuzz_fail(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: does not hold: %s\n", file, line, condition);
    abort();
}

void fuzz_add_seed(const void *bytes, size_t size)
{
    static unsigned count;
    char path[4096];
    snprintf(path, sizeof path, "%s/seed-%u", seed_folder, count++);
    FILE *const file = fopen(path, "wb");
    fuzz_require(file != NULL);
    fuzz_require(size == 0 || fwrite(bytes, size, 1, file) == 1);
    fuzz_require(fclose(file) == 0);
}

/* `TARGET --seeds FOLDER` writes the seeds instead of fuzzing. */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    if (*argc == 3 && strcmp((*argv)[1], "--seeds") == 0) {
        seed_folder = (*argv)[2];
        fuzz_make_seeds();
        exit(EXIT_SUCCESS);
    }
    return 0;
}
