#include "change.h"

#include "text.h"

#include <inttypes.h>

static const char *change_name(const vdiff_entry *old_entry, const vdiff_entry *new_entry)
{
    return old_entry == NULL ? "added" : new_entry == NULL ? "removed" : "changed";
}

static const char *type_name(const vdiff_entry *entry)
{
    const vdiff_entry_type type = vdiff_entry_get_type(entry);
    return type == VDIFF_ENTRY_FOLDER ? "folder" : type == VDIFF_ENTRY_SYMLINK ? "symlink" : "file";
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
    fputs(")\n", stream);
}

/* A name that JSON cannot hold exactly is given in hexadecimal as well. */
static void name_as_json(FILE *stream, const char *key, const char *name)
{
    fprintf(stream, ",\"%s\":", key);
    if (put_json_string(stream, name))
        return;
    fprintf(stream, ",\"%s_hex\":\"", key);
    for (; *name != '\0'; name++)
        fprintf(stream, "%02x", (unsigned)(uint8_t)*name);
    fputc('"', stream);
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
