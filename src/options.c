#include "options.h"

#include "size.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#define FOR_BOTH (FOR_VDIFF | FOR_VPATCH)
#define SMALLEST_DIFF_MEMORY (UINT64_C(32) << 20)

/* An option with a short form has that letter as its key. */
enum {
    KEY_OPERAND = 1,
    KEY_FORMAT = 256,
    KEY_MATCHER,
    KEY_PARSE,
    KEY_VERIFY,
    KEY_REPLACE,
    KEY_CHECK,
    KEY_INFO,
    KEY_DUMP,
    KEY_BUDGET,
    KEY_MEMORY_LIMIT,
    KEY_MAX_OUTPUT,
    KEY_PROGRESS,
    KEY_JSON
};

typedef struct option_row {
    unsigned commands;
    int key;
    const char *name;
    const char *value;
    const char *help;
} option_row;

static const option_row rows[] = {
    {FOR_VDIFF, KEY_FORMAT, "format", "NAME",
     "native (default), vcdiff, xdelta3, bsdiff, tiny, lzfu"},
    {FOR_VDIFF, KEY_MATCHER, "matcher", "NAME",
     "vdelta, anchor, chain, tree, suffix, context, scan"},
    {FOR_VDIFF, KEY_PARSE, "parse", "NAME", "greedy, lazy, optimal"},
    {FOR_VDIFF, KEY_VERIFY, "verify", NULL, "apply the patch before publishing it"},
    {FOR_VDIFF, KEY_BUDGET, "memory", "SIZE", "work within SIZE, at least 32M"},
    {FOR_VPATCH, KEY_REPLACE, "replace", NULL, "update FILE under its own name, atomically"},
    {FOR_VPATCH, KEY_CHECK, "check", NULL, "do all the work, write nothing"},
    {FOR_VPATCH, KEY_INFO, "info", NULL, "show the format, sizes, hashes and memory needed"},
    {FOR_VPATCH, KEY_DUMP, "dump", NULL, "show the instructions"},
    {FOR_VPATCH, KEY_MEMORY_LIMIT, "memory", "SIZE", "refuse a patch that needs more memory"},
    {FOR_VPATCH, KEY_MAX_OUTPUT, "max-output", "SIZE", "refuse a patch that would write more"},
    {FOR_BOTH, 'T', "threads", "N", "use N threads (default: the cores available)"},
    {FOR_BOTH, 'f', "force", NULL, "overwrite an existing output"},
    {FOR_BOTH, 'q', "quiet", NULL, "print errors only"},
    {FOR_BOTH, 'v', "verbose", NULL, "print a summary"},
    {FOR_BOTH, KEY_PROGRESS, "progress", NULL, "show progress even off a terminal"},
    {FOR_BOTH, KEY_JSON, "json", NULL, "print the summary as one JSON object"},
    {FOR_BOTH, 'h', "help", NULL, "show this help"},
    {FOR_BOTH, 'V', "version", NULL, "show the version"},
};

#define ROW_COUNT (sizeof rows / sizeof rows[0])

void options_describe(command_id command)
{
    if (command == FOR_VDIFF)
        printf("  %-23s%s\n", "-1 .. -9", "fastest to smallest; the default is -5");
    for (const option_row *row = rows; row < rows + ROW_COUNT; row++) {
        if ((row->commands & command) == 0)
            continue;
        char name[32];
        snprintf(name, sizeof name, "%s%s%s", row->name, row->value != NULL ? "=" : "",
                 row->value != NULL ? row->value : "");
        if (row->key < KEY_FORMAT)
            printf("  -%c, --%-17s%s\n", row->key, name, row->help);
        else
            printf("      --%-17s%s\n", name, row->help);
    }
}

static exit_code set(vdiff_context *context, vdiff_option option, uint64_t value)
{
    if (vdiff_set_option(context, option, value) != VDIFF_OK)
        return FAIL(CODE_USAGE, NULL, "%s", vdiff_error_message(context));
    return CODE_DONE;
}

static exit_code set_by_name(vdiff_context *context, vdiff_option option, const char *flag)
{
    char known[256] = "";
    const char *name;
    for (uint64_t value = 0; (name = vdiff_option_value_name(option, value)) != NULL; value++) {
        if (strcmp(name, optarg) == 0)
            return set(context, option, value);
        const size_t used = strlen(known);
        snprintf(known + used, sizeof known - used, "%s%s", value > 0 ? ", " : "", name);
    }
    return FAIL(CODE_USAGE, flag, "'%s' is unknown; choose from %s", optarg, known);
}

static exit_code take_size(const char *flag, uint64_t smallest, uint64_t *size)
{
    if (!parse_size(optarg, size))
        return FAIL(CODE_USAGE, flag,
                    "'%s' is not a size below 16E; write it like 65536, 64k, 64MiB or 1.5G",
                    optarg);
    if (*size < smallest)
        return FAIL(CODE_USAGE, flag, "'%s' is too small; give at least %s", optarg,
                    format_size(smallest).text);
    return CODE_DONE;
}

static exit_code set_memory(vdiff_context *context, uint64_t smallest)
{
    uint64_t size;
    TRY(take_size("--memory", smallest, &size));
    return set(context, VDIFF_OPTION_MEMORY, size);
}

static exit_code set_threads(vdiff_context *context)
{
    uint64_t count;
    if (!parse_count(optarg, &count))
        return FAIL(CODE_USAGE, "--threads",
                    "'%s' is not a count; give a number, or 0 for all cores", optarg);
    return set(context, VDIFF_OPTION_THREADS, count);
}

static exit_code set_mode(options *parsed, run_mode mode)
{
    if (parsed->mode != MODE_WRITE && parsed->mode != mode)
        return FAIL(CODE_USAGE, NULL, "give only one of --replace, --check, --info and --dump");
    parsed->mode = mode;
    return CODE_DONE;
}

static void set_switch(options *parsed, int key)
{
    parsed->force |= key == 'f';
    parsed->verify |= key == KEY_VERIFY;
    parsed->progress |= key == KEY_PROGRESS;
    parsed->json |= key == KEY_JSON;
    if (key == 'q' || key == 'v') {
        parsed->quiet = key == 'q';
        parsed->verbose = key == 'v';
    }
    if (key == 'h' || key == 'V')
        parsed->mode = key == 'h' ? MODE_HELP : MODE_VERSION;
}

/* `word` is the argument that holds the option. */
static exit_code set_level(vdiff_context *context, int key, const char *word)
{
    const char *const digit = strchr(word, key);
    if (digit != NULL && digit[1] >= '0' && digit[1] <= '9')
        return FAIL(CODE_USAGE, word, "no such level; choose from -1 to -9");
    return set(context, VDIFF_OPTION_LEVEL, (uint64_t)(key - '0'));
}

static exit_code take_option(int key, const char *word, vdiff_context *context, options *parsed)
{
    if (key >= '1' && key <= '9')
        return set_level(context, key, word);
    switch (key) {
    case KEY_OPERAND:
        parsed->operands[parsed->operand_count++] = optarg;
        return CODE_DONE;
    case KEY_FORMAT:
        return set_by_name(context, VDIFF_OPTION_FORMAT, "--format");
    case KEY_MATCHER:
        return set_by_name(context, VDIFF_OPTION_MATCHER, "--matcher");
    case KEY_PARSE:
        return set_by_name(context, VDIFF_OPTION_PARSE, "--parse");
    case KEY_REPLACE:
        return set_mode(parsed, MODE_REPLACE);
    case KEY_CHECK:
        return set_mode(parsed, MODE_CHECK);
    case KEY_INFO:
        return set_mode(parsed, MODE_INFO);
    case KEY_DUMP:
        return set_mode(parsed, MODE_DUMP);
    case KEY_BUDGET:
        return set_memory(context, SMALLEST_DIFF_MEMORY);
    case KEY_MEMORY_LIMIT:
        return set_memory(context, 1);
    case KEY_MAX_OUTPUT:
        TRY(take_size("--max-output", 0, &parsed->max_output));
        return set(context, VDIFF_OPTION_MAX_OUTPUT, parsed->max_output);
    case 'T':
        return set_threads(context);
    case ':':
        return FAIL(CODE_USAGE, word, "this option needs a value; see --help");
    case '?':
        return FAIL(CODE_USAGE, word, "unknown, ambiguous or misused option; see --help");
    default:
        set_switch(parsed, key);
        return CODE_DONE;
    }
}

exit_code options_parse(command_id command, int argc, char **argv, vdiff_context *context,
                        options *parsed)
{
    struct option long_options[ROW_COUNT + 1] = {0};
    struct option *next = long_options;
    for (const option_row *row = rows; row < rows + ROW_COUNT; row++)
        if ((row->commands & command) != 0)
            *next++ = (struct option){
                row->name, row->value != NULL ? required_argument : no_argument, NULL, row->key};
    /* The leading "-" has operands returned in place, so `optind` tells which word is being read,
     * and operands can be gathered in the words already passed. */
    const char *const letters = command == FOR_VDIFF ? "-:123456789T:fqvhV" : "-:T:fqvhV";

    *parsed = (options){.max_output = UINT64_MAX, .operands = argv + 1};
    while (optind < argc && parsed->mode != MODE_HELP && parsed->mode != MODE_VERSION) {
        const char *const word = argv[optind];
        const int key = getopt_long(argc, argv, letters, long_options, NULL);
        if (key == -1)
            break;
        TRY(take_option(key, word, context, parsed));
    }
    while (optind < argc)
        parsed->operands[parsed->operand_count++] = argv[optind++];
    return CODE_DONE;
}
