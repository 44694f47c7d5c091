/* The command line of both commands. */
#ifndef SRC_OPTIONS_H
#define SRC_OPTIONS_H

#include "message.h"
#include "vdiff.h"

typedef enum command_id {
    FOR_VDIFF = 1,
    FOR_VPATCH = 2
} command_id;

typedef enum run_mode {
    MODE_WRITE,
    MODE_REPLACE,
    MODE_IN_PLACE,
    MODE_CHECK,
    MODE_INFO,
    MODE_DUMP,
    MODE_HELP,
    MODE_VERSION
} run_mode;

typedef struct options {
    run_mode mode;
    bool force;
    bool verify;
    bool quiet;
    bool verbose;
    bool progress;
    bool json;
    bool has_sha256;
    const char *journal; /* or NULL */
    bool contents;
    bool is_for_1_0;
    bool is_tiny;
    bool has_spare; /* vdiff --in-place */
    bool has_sector_size;
    uint64_t unpack;
    uint64_t preserve;
    uint64_t max_output;
    char **operands;
    size_t operand_count;
} options;

/* The options that belong to the library go straight to `context`. Reorders `argv`. */
exit_code options_parse(command_id command, int argc, char **argv, vdiff_context *context,
                        options *parsed);

/* Whether the new version takes OLD's name. */
static inline bool options_keep_name(const options *chosen)
{
    return chosen->mode == MODE_REPLACE || chosen->mode == MODE_IN_PLACE;
}

/* " (use --flag)" for the option that a remedy stands for, or "". */
const char *options_flag_for(vdiff_remedy remedy);

/* Prints the list for --help. */
void options_describe(command_id command);

#endif
