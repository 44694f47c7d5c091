#include "report.h"

#include "size.h"
#include "text.h"

#include <inttypes.h>

static const char *format_name(const facts *known)
{
    return vdiff_option_value_name(VDIFF_OPTION_FORMAT, known->format);
}

/* NULL if it is not known. */
static const char *release_name(const facts *known)
{
    return vdiff_option_value_name(VDIFF_OPTION_COMPAT, known->needs_release);
}

static void put_hash(FILE *stream, const version *file)
{
    for (size_t i = 0; i < sizeof file->hash; i++)
        fprintf(stream, "%02x", file->hash[i]);
}

/* ---- Text ---- */

#define LABEL "%-14s"

static void text_size(FILE *stream, const char *label, uint64_t size)
{
    fprintf(stream, LABEL, label);
    if (size == VDIFF_UNKNOWN)
        fputs("not recorded", stream);
    else if (size < 1024)
        fprintf(stream, "%" PRIu64 " bytes", size);
    else
        fprintf(stream, "%" PRIu64 " bytes (%s)", size, format_size(size).text);
    fputc('\n', stream);
}

static void text_hash(FILE *stream, const char *label, const version *file)
{
    fprintf(stream, LABEL, label);
    if (file->hashed)
        put_hash(stream, file);
    fputs(file->hashed ? "\n" : "not recorded\n", stream);
}

static const char *describe_verified(uint64_t verified)
{
    const bool old_version = (verified & VDIFF_VERIFIED_OLD) != 0;
    if ((verified & VDIFF_VERIFIED_NEW) != 0)
        return old_version ? "OLD and NEW" : "NEW only";
    if ((verified & VDIFF_VERIFIED_WINDOWS) != 0)
        return old_version ? "OLD, and each window of NEW" : "each window of NEW only";
    return old_version ? "OLD only" : "nothing";
}

static void text_stream(FILE *stream, const facts *known, const stream_facts *part)
{
    char raw_size[24] = "";
    if (part->raw_size != VDIFF_UNKNOWN)
        snprintf(raw_size, sizeof raw_size, "%" PRIu64, part->raw_size);
    fprintf(stream, "%-20s %14s %14" PRIu64 " %6.1f%%\n", part->name, raw_size, part->stored_size,
            100 * (double)part->stored_size / (double)known->patch_size);
}

static void text_streams(FILE *stream, const facts *known)
{
    if (known->stream_count == 0 || known->patch_size == VDIFF_UNKNOWN)
        return;
    fprintf(stream, "\n%-20s %14s %14s %7s\n", "stream", "raw", "stored", "share");
    uint64_t rest = known->patch_size;
    for (size_t i = 0; i < known->stream_count; i++) {
        const stream_facts *const part = &known->streams[i];
        text_stream(stream, known, part);
        rest -= part->stored_size < rest ? part->stored_size : rest;
    }
    if (rest > 0)
        text_stream(stream, known, &(stream_facts){"(container)", VDIFF_UNKNOWN, rest});
}

void report_as_text(FILE *stream, const report *summary)
{
    const facts *const known = &summary->facts;
    fprintf(stream, LABEL "%s%s\n", "format:", format_name(known),
            known->is_directory ? " (directory)" : "");
    text_size(stream, "old size:", known->old_version.size);
    text_hash(stream, "old hash:", &known->old_version);
    text_size(stream, "new size:", known->new_version.size);
    text_hash(stream, "new hash:", &known->new_version);
    text_size(stream, "patch size:", known->patch_size);
    if (known->new_version.size > 0 && known->new_version.size != VDIFF_UNKNOWN &&
        known->patch_size != VDIFF_UNKNOWN)
        fprintf(stream, LABEL "%.2f%%\n",
                "patch / new:", 100 * (double)known->patch_size / (double)known->new_version.size);
    text_size(stream, "apply memory:", known->apply_memory);
    if (known->temporary_space > 0 && known->temporary_space != VDIFF_UNKNOWN)
        text_size(stream, "temp space:", known->temporary_space);
    if (known->in_place_spare != VDIFF_UNKNOWN)
        text_size(stream, "in place:", known->in_place_spare);
    if (release_name(known) != NULL)
        fprintf(stream, LABEL "vpatch %s or later\n", "needs:", release_name(known));
    fprintf(stream, LABEL "%s\n", "verifies:", describe_verified(known->verified));
    if (summary->patches_applied > 1 || summary->patches_skipped > 0)
        fprintf(stream, LABEL "%zu applied, %zu skipped\n", "patches:", summary->patches_applied,
                summary->patches_skipped);
    if (summary->is_of_run)
        fprintf(stream, LABEL "%.3f s\n", "time:", summary->seconds);
    text_streams(stream, known);
}

/* ---- JSON ---- */

static void json_number(FILE *stream, const char *key, uint64_t value)
{
    if (value == VDIFF_UNKNOWN)
        fprintf(stream, ",\"%s\":null", key);
    else
        fprintf(stream, ",\"%s\":%" PRIu64, key, value);
}

static void json_boolean(FILE *stream, const char *key, bool value)
{
    fprintf(stream, ",\"%s\":%s", key, value ? "true" : "false");
}

static void json_hash(FILE *stream, const char *key, const version *file)
{
    fprintf(stream, ",\"%s\":%s", key, file->hashed ? "\"" : "null");
    if (file->hashed) {
        put_hash(stream, file);
        fputc('"', stream);
    }
}

static void json_streams(FILE *stream, const facts *known)
{
    fputs(",\"streams\":[", stream);
    for (size_t i = 0; i < known->stream_count; i++) {
        fputs(i > 0 ? ",{\"name\":" : "{\"name\":", stream);
        put_json_string(stream, known->streams[i].name);
        json_number(stream, "raw_size", known->streams[i].raw_size);
        json_number(stream, "stored_size", known->streams[i].stored_size);
        fputc('}', stream);
    }
    fputc(']', stream);
}

void report_begin_json(FILE *stream, const report *summary)
{
    const facts *const known = &summary->facts;
    fprintf(stream, "{\"format\":\"%s\"", format_name(known));
    json_boolean(stream, "directory", known->is_directory);
    json_number(stream, "old_size", known->old_version.size);
    json_number(stream, "new_size", known->new_version.size);
    json_number(stream, "patch_size", known->patch_size);
    json_hash(stream, "old_hash", &known->old_version);
    json_hash(stream, "new_hash", &known->new_version);
    json_number(stream, "apply_memory", known->apply_memory);
    json_number(stream, "temporary_space", known->temporary_space);
    json_number(stream, "in_place_spare", known->in_place_spare);
    if (release_name(known) != NULL)
        fprintf(stream, ",\"needs_version\":\"%s\"", release_name(known));
    else
        fputs(",\"needs_version\":null", stream);
    json_boolean(stream, "old_verified", (known->verified & VDIFF_VERIFIED_OLD) != 0);
    json_boolean(stream, "new_verified", (known->verified & VDIFF_VERIFIED_NEW) != 0);
    json_boolean(stream, "windows_verified", (known->verified & VDIFF_VERIFIED_WINDOWS) != 0);
    if (summary->patches_applied + summary->patches_skipped > 0) {
        json_number(stream, "patches_applied", summary->patches_applied);
        json_number(stream, "patches_skipped", summary->patches_skipped);
    }
    if (summary->is_of_run)
        fprintf(stream, ",\"seconds\":%.3f", summary->seconds);
    json_streams(stream, known);
}

void report_end_json(FILE *stream)
{
    fputs("}\n", stream);
}
