/* The public face of the context: its options, its error and its facts. */
#include "api/calls.h"

#include <inttypes.h>
#include <stdlib.h>

#define DEFAULT_LEVEL 5
#define DEFAULT_SECTOR_SIZE 4096

const char *vdiff_version(void)
{
    return PACKAGE_VERSION;
}

vdiff_context *vdiff_context_new(void)
{
    vdiff_context *const context = calloc(1, sizeof *context);
    if (context == NULL)
        return NULL;
    if (!vd_mutex_init(&context->lock)) {
        free(context);
        return NULL;
    }
    context->options = (vd_options){.level = DEFAULT_LEVEL,
                                    .max_output = UINT64_MAX,
                                    .compat = VDIFF_RELEASE_1_1,
                                    .unpack = VDIFF_UNPACK_AUTO,
                                    .in_place_spare = VDIFF_UNKNOWN,
                                    .sector_size = DEFAULT_SECTOR_SIZE};
    context->cpu = vd_cpu_detect();
    vd_call_begin(context);
    return context;
}

void vdiff_context_free(vdiff_context *context)
{
    if (context == NULL)
        return;
    (void)vdiff_add_exclude(context, NULL);
    vd_stock_drain(context);
    vd_mutex_destroy(&context->lock);
    free(context);
}

const char *vdiff_error_message(const vdiff_context *context)
{
    return context->message;
}

vdiff_subject vdiff_error_subject(const vdiff_context *context)
{
    return context->subject;
}

vdiff_remedy vdiff_error_remedy(const vdiff_context *context)
{
    return context->remedy;
}

const char *vdiff_option_value_name(vdiff_option option, uint64_t value)
{
    static const char *const formats[] = {"native", "vcdiff", "xdelta3", "bsdiff", "tiny", "lzfu"};
    static const char *const matchers[] = {"auto", "vdelta", "anchor",  "chain",
                                           "tree", "suffix", "context", "scan"};
    static const char *const parses[] = {"auto", "greedy", "lazy", "optimal"};
    static const char *const releases[] = {"1.0", "1.1"};
    if (option == VDIFF_OPTION_COMPAT && value < VD_COUNT(releases))
        return releases[value];
    if (option == VDIFF_OPTION_FORMAT && value < VD_COUNT(formats))
        return formats[value];
    if (option == VDIFF_OPTION_MATCHER && value < VD_COUNT(matchers))
        return matchers[value];
    if (option == VDIFF_OPTION_PARSE && value < VD_COUNT(parses))
        return parses[value];
    return NULL;
}

static bool change_option(vd_options *options, vdiff_option option, uint64_t value)
{
    const bool named = vdiff_option_value_name(option, value) != NULL;
    switch (option) {
    case VDIFF_OPTION_LEVEL:
        options->level = (unsigned)value;
        return value >= 1 && value <= 9;
    case VDIFF_OPTION_FORMAT:
        options->format = (vdiff_format)value;
        return named;
    case VDIFF_OPTION_MATCHER:
        options->matcher = (vdiff_matcher)value;
        return named;
    case VDIFF_OPTION_PARSE:
        options->parse = (vdiff_parse)value;
        return named;
    case VDIFF_OPTION_THREADS:
        options->threads = (unsigned)vd_min64(value, VD_MAX_THREADS);
        return true;
    case VDIFF_OPTION_MEMORY:
        options->memory = value;
        return true;
    case VDIFF_OPTION_MAX_OUTPUT:
        options->max_output = value;
        return true;
    case VDIFF_OPTION_OLD_MAY_BE_LONGER:
        options->old_may_be_longer = value != 0;
        return value <= 1;
    case VDIFF_OPTION_COMPAT:
        options->compat = (vdiff_release)value;
        return named;
    case VDIFF_OPTION_UNPACK:
        options->unpack = (unsigned)value;
        return value <= (VDIFF_UNPACK_DEFLATE | VDIFF_UNPACK_XZ) || value == VDIFF_UNPACK_AUTO;
    case VDIFF_OPTION_CONTENTS:
        options->contents = value != 0;
        return value <= 1;
    case VDIFF_OPTION_PRESERVE:
        options->preserve = (unsigned)value;
        return value < (uint64_t)2 * VDIFF_PRESERVE_SETUID;
    case VDIFF_OPTION_IN_PLACE_SPARE:
        options->in_place_spare = value;
        return true;
    case VDIFF_OPTION_SECTOR_SIZE:
        options->sector_size = (uint32_t)value;
        return value > 0 && value <= UINT32_MAX;
    }
    return false;
}

vdiff_status vdiff_set_option(vdiff_context *context, vdiff_option option, uint64_t value)
{
    vd_options changed = context->options;
    vd_forget_failure(context);
    if (!change_option(&changed, option, value))
        return vd_fail(context, VDIFF_ERROR_ARGUMENT, VDIFF_SUBJECT_NONE,
                       "option %d is unknown or cannot be %" PRIu64, (int)option, value);
    context->options = changed;
    return VDIFF_OK;
}

vdiff_status vdiff_add_exclude(vdiff_context *context, const char *pattern)
{
    vd_options *const options = &context->options;
    vd_forget_failure(context);
    if (pattern == NULL) {
        while (options->exclude_count > 0)
            free(options->excludes[--options->exclude_count]);
        free(options->excludes);
        options->excludes = NULL;
        return VDIFF_OK;
    }
    char **const grown = realloc(options->excludes, (options->exclude_count + 1) * sizeof *grown);
    if (grown != NULL)
        options->excludes = grown;
    if (grown == NULL || (grown[options->exclude_count] = strdup(pattern)) == NULL)
        return vd_call_end(context, VDIFF_ERROR_MEMORY);
    options->exclude_count++;
    return VDIFF_OK;
}

void vdiff_set_sha256(vdiff_context *context, const uint8_t *digest)
{
    context->options.has_sha256 = digest != NULL;
    if (digest != NULL)
        memcpy(context->options.sha256, digest, VDIFF_SHA256_SIZE);
}

void vdiff_set_notice(vdiff_context *context, vdiff_notice_fn notice, void *user)
{
    context->notice = notice;
    context->notice_user = user;
}

void vdiff_set_progress(vdiff_context *context, vdiff_progress_fn progress, void *user)
{
    context->progress = progress;
    context->progress_user = user;
}

uint64_t vdiff_get_fact(const vdiff_context *context, vdiff_fact fact)
{
    const vd_facts *const facts = &context->facts;
    switch (fact) {
    case VDIFF_FACT_FORMAT:
        return facts->format;
    case VDIFF_FACT_OLD_SIZE:
        return facts->old_version.size;
    case VDIFF_FACT_NEW_SIZE:
        return facts->new_version.size;
    case VDIFF_FACT_PATCH_SIZE:
        return facts->patch_size;
    case VDIFF_FACT_APPLY_MEMORY:
        return facts->apply_memory;
    case VDIFF_FACT_VERIFIED:
        return facts->verified;
    case VDIFF_FACT_IS_DIRECTORY:
        return facts->is_directory;
    case VDIFF_FACT_CHAIN_INDEX:
        return facts->chain_index;
    case VDIFF_FACT_CHAIN_SKIPPED:
        return facts->chain_skipped;
    case VDIFF_FACT_NEEDS_RELEASE:
        return facts->needs_release;
    case VDIFF_FACT_TEMPORARY_SPACE:
        return facts->temporary_space;
    case VDIFF_FACT_IN_PLACE_SPARE:
        return facts->in_place_spare;
    }
    return VDIFF_UNKNOWN;
}

const uint8_t *vdiff_get_hash(const vdiff_context *context, vdiff_subject subject)
{
    if (subject == VDIFF_SUBJECT_OLD && context->facts.old_version.hashed)
        return context->facts.old_version.hash;
    if (subject == VDIFF_SUBJECT_NEW && context->facts.new_version.hashed)
        return context->facts.new_version.hash;
    return NULL;
}

const char *vdiff_get_stream(const vdiff_context *context, size_t index, uint64_t *raw_size,
                             uint64_t *stored_size)
{
    if (index >= context->facts.stream_count)
        return NULL;
    *raw_size = context->facts.streams[index].raw_size;
    *stored_size = context->facts.streams[index].stored_size;
    return context->facts.streams[index].name;
}
