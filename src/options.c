#include "options.h"

#include "size.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FOR_BOTH (FOR_VDIFF | FOR_VPATCH)
#define SMALLEST_DIFF_MEMORY (UINT64_C(32) << 20)
#define DEFAULT_SPARE (UINT64_C(16) << 20)

/* An option with a short form has that letter as its key. */
enum {
    KEY_OPERAND = 1,
    KEY_FORMAT = 256,
    KEY_MATCHER,
    KEY_PARSE,
    KEY_VERIFY,
    KEY_COMPAT,
    KEY_UNPACK,
    KEY_CONTENTS,
    KEY_EXCLUDE,
    KEY_PRESERVE,
    KEY_SPARE,
    KEY_SECTOR_SIZE,
    KEY_REPLACE,
    KEY_IN_PLACE,
    KEY_JOURNAL,
    KEY_SHA256,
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
    {FOR_VDIFF, KEY_COMPAT, "compat", "RELEASE", "write only what vpatch 1.0 or 1.1 applies"},
    {FOR_VDIFF, KEY_UNPACK, "unpack", "LIST", "look inside: deflate (default); deflate,xz; none"},
    {FOR_VDIFF, KEY_CONTENTS, "contents", NULL, "patch to what a compressed NEW holds"},
    {FOR_VDIFF, KEY_EXCLUDE, "exclude", "GLOB", "leave these paths out of both trees"},
    {FOR_VDIFF, KEY_PRESERVE, "preserve", "LIST",
     "in trees, also carry times, links, xattrs, setuid"},
    {FOR_VDIFF, KEY_SPARE, "in-place", "SPARE",
     "for vpatch --in-place with SPARE bytes free (16M)"},
    {FOR_VDIFF, KEY_SECTOR_SIZE, "sector-size", "SIZE",
     "flash erase unit, for --format=tiny --in-place (4k)"},
    {FOR_VDIFF, KEY_VERIFY, "verify", NULL, "test the patch by applying it"},
    {FOR_VDIFF, KEY_BUDGET, "memory", "SIZE", "work within SIZE, at least 32M"},
    {FOR_VPATCH, KEY_REPLACE, "replace", NULL, "update FILE under its own name, atomically"},
    {FOR_VPATCH, KEY_IN_PLACE, "in-place", NULL, "update FILE where it lies; run again to resume"},
    {FOR_VPATCH, KEY_JOURNAL, "journal", "PATH", "where --in-place keeps its state"},
    {FOR_VPATCH, KEY_CHECK, "check", NULL, "do all the work, write nothing"},
    {FOR_VPATCH, KEY_INFO, "info", NULL, "show the sizes, the hashes and what applying needs"},
    {FOR_VPATCH, KEY_DUMP, "dump", NULL, "show the instructions"},
    {FOR_VPATCH, KEY_SHA256, "sha256", "HEX", "refuse a result that does not have this SHA-256"},
    {FOR_VPATCH, KEY_PRESERVE, "preserve", "LIST", "trust the patch to set: setuid, xattrs"},
    {FOR_VPATCH, KEY_MEMORY_LIMIT, "memory", "SIZE", "refuse a patch that needs more memory"},
    {FOR_VPATCH, KEY_MAX_OUTPUT, "max-output", "SIZE", "refuse a patch that would write more"},
    {FOR_BOTH, 'T', "threads", "N", "use N threads (default: the cores available)"},
    {FOR_BOTH, 'f', "force", NULL, "overwrite an existing output"},
    {FOR_BOTH, 'q', "quiet", NULL, "print errors and warnings only"},
    {FOR_BOTH, 'v', "verbose", NULL, "print a summary"},
    {FOR_BOTH, KEY_PROGRESS, "progress", NULL, "show progress at once, even without a terminal"},
    {FOR_BOTH, KEY_JSON, "json", NULL, "print the summary as one JSON object"},
    {FOR_BOTH, 'h', "help", NULL, "show this help"},
    {FOR_BOTH, 'V', "version", NULL, "show the version"},
};

#define ROW_COUNT (sizeof rows / sizeof rows[0])

static int argument_of(const option_row *row)
{
    if (row->value == NULL)
        return no_argument;
    return row->key == KEY_SPARE ? optional_argument : required_argument;
}

const char *options_flag_for(vdiff_remedy remedy)
{
    static const char *const flags[] = {
        [VDIFF_REMEDY_NONE] = "",
        [VDIFF_REMEDY_OVERWRITE] = " (use -f)",
        [VDIFF_REMEDY_REPLACE] = " (use --replace)",
        [VDIFF_REMEDY_IN_PLACE] = " (use --in-place)",
        [VDIFF_REMEDY_JOURNAL] = " (use --journal=PATH)",
        [VDIFF_REMEDY_PRESERVE] = " (use --preserve=LIST)",
        [VDIFF_REMEDY_EXCLUDE] = " (use --exclude=GLOB)",
        [VDIFF_REMEDY_NO_UNPACK] = " (use vdiff --unpack=none)",
    };
    return (size_t)remedy < sizeof flags / sizeof flags[0] ? flags[remedy] : "";
}

void options_describe(command_id command)
{
    if (command == FOR_VDIFF)
        printf("  %-25s%s\n", "-1 .. -9", "fastest to smallest; the default is -5");
    for (const option_row *row = rows; row < rows + ROW_COUNT; row++) {
        if ((row->commands & command) == 0)
            continue;
        char name[32];
        const bool optional = argument_of(row) == optional_argument;
        snprintf(name, sizeof name, "%s%s%s%s", row->name,
                 optional             ? "[="
                 : row->value != NULL ? "="
                                      : "",
                 row->value != NULL ? row->value : "", optional ? "]" : "");
        if (row->key < KEY_FORMAT)
            printf("  -%c, --%-19s%s\n", row->key, name, row->help);
        else
            printf("      --%-19s%s\n", name, row->help);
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

static exit_code set_size(vdiff_context *context, vdiff_option option, const char *flag,
                          uint64_t smallest)
{
    uint64_t size;
    TRY(take_size(flag, smallest, &size));
    return set(context, option, size);
}

static exit_code set_sector_size(vdiff_context *context, options *parsed)
{
    uint64_t size;
    TRY(take_size("--sector-size", 1, &size));
    parsed->has_sector_size = true;
    /* The diff refuses a size that is out of range, and says what the range is. */
    return set(context, VDIFF_OPTION_SECTOR_SIZE, size < UINT32_MAX ? size : UINT32_MAX);
}

/* The words of the list stand for the bits 1, 2, 4 and so on, in the order of `names`. */
static exit_code take_list(const char *flag, const char *const *names, const char *choices,
                           uint64_t *bits)
{
    for (const char *word = optarg;; word++) {
        const size_t length = strcspn(word, ",");
        size_t index = 0;
        while (names[index] != NULL &&
               (strlen(names[index]) != length || strncmp(names[index], word, length) != 0))
            index++;
        if (names[index] == NULL)
            return FAIL(CODE_USAGE, flag, "'%.*s' is unknown; choose from %s", (int)length, word,
                        choices);
        *bits |= UINT64_C(1) << index;
        word += length;
        if (*word == '\0')
            return CODE_DONE;
    }
}

static exit_code set_unpack(vdiff_context *context, options *parsed)
{
    static const char *const names[] = {"deflate", "xz", NULL};
    uint64_t bits = 0;
    if (strcmp(optarg, "none") != 0)
        TRY(take_list("--unpack", names, "deflate and xz, or give none alone", &bits));
    parsed->unpack = bits;
    return set(context, VDIFF_OPTION_UNPACK, bits);
}

static exit_code set_preserve(vdiff_context *context, options *parsed)
{
    static const char *const names[] = {"times", "links", "xattrs", "setuid", NULL};
    TRY(take_list("--preserve", names, "times, links, xattrs, setuid", &parsed->preserve));
    return set(context, VDIFF_OPTION_PRESERVE, parsed->preserve);
}

static exit_code set_sha256(vdiff_context *context, options *parsed)
{
    uint8_t digest[VDIFF_SHA256_SIZE];
    if (strlen(optarg) != 2 * sizeof digest ||
        strspn(optarg, "0123456789abcdefABCDEF") != 2 * sizeof digest)
        return FAIL(CODE_USAGE, "--sha256", "'%s' is not 64 hexadecimal digits", optarg);
    for (size_t i = 0; i < sizeof digest; i++)
        digest[i] = (uint8_t)strtoul((char[]){optarg[2 * i], optarg[2 * i + 1], '\0'}, NULL, 16);
    vdiff_set_sha256(context, digest);
    parsed->has_sha256 = true;
    return CODE_DONE;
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
        return FAIL(CODE_USAGE, NULL,
                    "give only one of --replace, --in-place, --check, --info and --dump");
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
        parsed->is_tiny = strcmp(optarg, "tiny") == 0;
        return set_by_name(context, VDIFF_OPTION_FORMAT, "--format");
    case KEY_MATCHER:
        return set_by_name(context, VDIFF_OPTION_MATCHER, "--matcher");
    case KEY_PARSE:
        return set_by_name(context, VDIFF_OPTION_PARSE, "--parse");
    case KEY_REPLACE:
        return set_mode(parsed, MODE_REPLACE);
    case KEY_COMPAT:
        parsed->is_for_1_0 = strcmp(optarg, "1.0") == 0;
        return set_by_name(context, VDIFF_OPTION_COMPAT, "--compat");
    case KEY_UNPACK:
        return set_unpack(context, parsed);
    case KEY_CONTENTS:
        parsed->contents = true;
        return set(context, VDIFF_OPTION_CONTENTS, 1);
    case KEY_EXCLUDE:
        return vdiff_add_exclude(context, optarg) == VDIFF_OK ? CODE_DONE : FAIL_MEMORY();
    case KEY_PRESERVE:
        return set_preserve(context, parsed);
    case KEY_SPARE:
        parsed->has_spare = true;
        return optarg != NULL ? set_size(context, VDIFF_OPTION_IN_PLACE_SPARE, "--in-place", 0)
                              : set(context, VDIFF_OPTION_IN_PLACE_SPARE, DEFAULT_SPARE);
    case KEY_SECTOR_SIZE:
        return set_sector_size(context, parsed);
    case KEY_IN_PLACE:
        return set_mode(parsed, MODE_IN_PLACE);
    case KEY_JOURNAL:
        parsed->journal = optarg;
        return CODE_DONE;
    case KEY_SHA256:
        return set_sha256(context, parsed);
    case KEY_CHECK:
        return set_mode(parsed, MODE_CHECK);
    case KEY_INFO:
        return set_mode(parsed, MODE_INFO);
    case KEY_DUMP:
        return set_mode(parsed, MODE_DUMP);
    case KEY_BUDGET:
        return set_size(context, VDIFF_OPTION_MEMORY, "--memory", SMALLEST_DIFF_MEMORY);
    case KEY_MEMORY_LIMIT:
        return set_size(context, VDIFF_OPTION_MEMORY, "--memory", 1);
    case KEY_MAX_OUTPUT:
        TRY(take_size("--max-output", 0, &parsed->max_output));
        return set(context, VDIFF_OPTION_MAX_OUTPUT, parsed->max_output);
    case 'T':
        return set_threads(context);
    case ':':
        return FAIL(CODE_USAGE, word, "this option needs a value; see --help");
    default:
        set_switch(parsed, key);
        return CODE_DONE;
    }
}

/* Says why getopt did not take `word`. */
static exit_code refuse_option(command_id command, const char *word)
{
    const bool is_long = word[1] == '-';
    const size_t length = is_long ? strcspn(word + 2, "=") : 0;
    bool is_foreign = !is_long && optopt >= '1' && optopt <= '9';
    size_t matches = 0;
    for (const option_row *row = rows; length > 0 && row < rows + ROW_COUNT; row++) {
        if (strncmp(row->name, word + 2, length) != 0)
            continue;
        if ((row->commands & command) != 0)
            matches++;
        else
            is_foreign |= row->name[length] == '\0';
    }
    if (matches > 1)
        return FAIL(CODE_USAGE, word, "several options start that way; give the whole name");
    if (matches == 1)
        return FAIL(CODE_USAGE, word, "this option takes no value");
    if (is_foreign)
        return FAIL(CODE_USAGE, word, "only %s has this option; see --help",
                    command == FOR_VDIFF ? "vpatch" : "vdiff");
    return FAIL(CODE_USAGE, word, "unknown option; see --help");
}

exit_code options_parse(command_id command, int argc, char **argv, vdiff_context *context,
                        options *parsed)
{
    /* getopt takes any unambiguous start of a name. Scripts may use those that later options have
     * made ambiguous, so they keep their meaning. */
    static const struct {
        const char *start;
        int key;
    } abbreviations[] = {{"i", KEY_INFO},
                         {"in", KEY_INFO},
                         {"j", KEY_JSON},
                         {"p", KEY_PROGRESS},
                         {"pr", KEY_PROGRESS}};
    struct option long_options[ROW_COUNT + sizeof abbreviations / sizeof abbreviations[0] + 1] = {
        0};
    struct option *next = long_options;
    for (size_t i = 0; i < sizeof abbreviations / sizeof abbreviations[0]; i++)
        if (command == FOR_VPATCH || strcmp(abbreviations[i].start, "pr") == 0)
            *next++ =
                (struct option){abbreviations[i].start, no_argument, NULL, abbreviations[i].key};
    for (const option_row *row = rows; row < rows + ROW_COUNT; row++)
        if ((row->commands & command) != 0)
            *next++ = (struct option){row->name, argument_of(row), NULL, row->key};
    /* The leading "-" has operands returned in place, so `optind` tells which word is being read,
     * and operands can be gathered in the words already passed. */
    const char *const letters = command == FOR_VDIFF ? "-:123456789T:fqvhV" : "-:T:fqvhV";

    *parsed =
        (options){.unpack = VDIFF_UNPACK_AUTO, .max_output = UINT64_MAX, .operands = argv + 1};
    while (optind < argc && parsed->mode != MODE_HELP && parsed->mode != MODE_VERSION) {
        const char *const word = argv[optind];
        const int key = getopt_long(argc, argv, letters, long_options, NULL);
        if (key == -1)
            break;
        TRY(key == '?' ? refuse_option(command, word) : take_option(key, word, context, parsed));
    }
    while (optind < argc)
        parsed->operands[parsed->operand_count++] = argv[optind++];
    return CODE_DONE;
}
