#include "change.h"

#include "text.h"

#include <inttypes.h>
#include <string.h>
#include <time.h>

static const char *change_name(const vdiff_entry *old_entry, const vdiff_entry *new_entry)
{
    return old_entry == NULL ? "added" : new_entry == NULL ? "removed" : "changed";
}

static const char *type_name(const vdiff_entry *entry)
{
    const vdiff_entry_type type = vdiff_entry_get_type(entry);
    return type == VDIFF_ENTRY_FOLDER ? "folder" : type == VDIFF_ENTRY_SYMLINK ? "symlink" : "file";
}

static void put_hex(FILE *stream, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        fprintf(stream, "%02x", (unsigned)((const uint8_t *)bytes)[i]);
}

static void time_as_text(FILE *stream, int64_t seconds, uint32_t nanoseconds)
{
    const time_t time = (time_t)seconds;
    struct tm parts;
    char date[64];
    if (time == seconds && gmtime_r(&time, &parts) != NULL &&
        strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%S", &parts) > 0)
        fprintf(stream, ", time %s", date);
    else
        fprintf(stream, ", time @%" PRId64, seconds);
    if (nanoseconds != 0)
        fprintf(stream, ".%09" PRIu32, nanoseconds);
    fputc('Z', stream);
}

static void attributes_as_text(FILE *stream, const vdiff_entry *entry)
{
    int64_t seconds;
    uint32_t nanoseconds;
    if (vdiff_entry_get_mtime(entry, &seconds, &nanoseconds))
        time_as_text(stream, seconds, nanoseconds);
    if (vdiff_entry_get_hard_link(entry) != NULL) {
        fputs(", hard link to ", stream);
        put_escaped(stream, vdiff_entry_get_hard_link(entry));
    }
    const char *name;
    const void *value;
    for (size_t cursor = 0, size;
         (name = vdiff_entry_next_xattr(entry, &cursor, &value, &size)) != NULL;) {
        fputs(value != NULL ? ", xattr " : ", no xattr ", stream);
        put_escaped(stream, name);
    }
}

static void entry_as_text(FILE *stream, const vdiff_entry *entry)
{
    const char *const target = vdiff_entry_get_target(entry);
    fputs(type_name(entry), stream);
    if (target != NULL) {
        fputs(" to ", stream);
        put_escaped(stream, target);
        return;
    }
    if (vdiff_entry_get_type(entry) == VDIFF_ENTRY_FILE)
        fprintf(stream, ", %" PRIu64 " bytes", vdiff_entry_get_size(entry));
    fprintf(stream, ", mode %03o", vdiff_entry_get_mode(entry));
}

void change_as_text(FILE *stream, const char *path, const vdiff_entry *old_entry,
                    const vdiff_entry *new_entry)
{
    fprintf(stream, "%-8s", change_name(old_entry, new_entry));
    put_escaped(stream, path);
    fputs(" (", stream);
    entry_as_text(stream, old_entry != NULL ? old_entry : new_entry);
    if (old_entry != NULL && new_entry != NULL) {
        fputs(" -> ", stream);
        entry_as_text(stream, new_entry);
    }
    if (new_entry != NULL)
        attributes_as_text(stream, new_entry);
    fputs(")\n", stream);
}

/* A name that JSON cannot hold exactly is given in hexadecimal as well. */
static void name_as_json(FILE *stream, const char *key, const char *name)
{
    fprintf(stream, ",\"%s\":", key);
    if (put_json_string(stream, name))
        return;
    fprintf(stream, ",\"%s_hex\":\"", key);
    put_hex(stream, name, strlen(name));
    fputc('"', stream);
}

static void xattrs_as_json(FILE *stream, const vdiff_entry *entry)
{
    const char *name;
    const void *value;
    bool any = false;
    for (size_t cursor = 0, size;
         (name = vdiff_entry_next_xattr(entry, &cursor, &value, &size)) != NULL; any = true) {
        fputs(any ? "," : ",\"xattrs\":[", stream);
        fprintf(stream, "{\"value_hex\":%s", value != NULL ? "\"" : "null");
        if (value != NULL) {
            put_hex(stream, value, size);
            fputc('"', stream);
        }
        name_as_json(stream, "name", name);
        fputc('}', stream);
    }
    if (any)
        fputc(']', stream);
}

static void attributes_as_json(FILE *stream, const vdiff_entry *entry)
{
    int64_t seconds;
    uint32_t nanoseconds;
    if (vdiff_entry_get_mtime(entry, &seconds, &nanoseconds))
        fprintf(stream, ",\"mtime\":%" PRId64 ",\"mtime_nsec\":%" PRIu32, seconds, nanoseconds);
    if (vdiff_entry_get_hard_link(entry) != NULL)
        name_as_json(stream, "hard_link", vdiff_entry_get_hard_link(entry));
    xattrs_as_json(stream, entry);
}

static void entry_as_json(FILE *stream, const char *key, const vdiff_entry *entry)
{
    fprintf(stream, ",\"%s\":", key);
    if (entry == NULL) {
        fputs("null", stream);
        return;
    }
    fprintf(stream, "{\"type\":\"%s\",\"size\":%" PRIu64 ",\"mode\":\"%04o\"", type_name(entry),
            vdiff_entry_get_size(entry), vdiff_entry_get_mode(entry));
    if (vdiff_entry_get_target(entry) != NULL)
        name_as_json(stream, "target", vdiff_entry_get_target(entry));
    attributes_as_json(stream, entry);
    fputc('}', stream);
}

void change_as_json(FILE *stream, const char *path, const vdiff_entry *old_entry,
                    const vdiff_entry *new_entry)
{
    fprintf(stream, "{\"change\":\"%s\"", change_name(old_entry, new_entry));
    name_as_json(stream, "path", path);
    entry_as_json(stream, "old", old_entry);
    entry_as_json(stream, "new", new_entry);
    fputc('}', stream);
}
