#include "text.h"

#include <inttypes.h>

/* The length of the UTF-8 character at the start of `text`, or 0 if it is not valid. */
static size_t decode(const char *text, uint32_t *code)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *const bytes = (const uint8_t *)text;
    *code = bytes[0];
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xC0 || bytes[0] >= 0xF8)
        return 0;
    const size_t length = 2U + (bytes[0] >= 0xE0) + (bytes[0] >= 0xF0);
    *code &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    const bool surrogate = *code >= 0xD800 && *code <= 0xDFFF;
    return *code >= smallest[length] && *code <= 0x10FFFF && !surrogate ? length : 0;
}

/* Includes the characters that break a line or reverse its direction. */
static bool is_control(uint32_t code)
{
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

void put_escaped(FILE *stream, const char *text)
{
    while (*text != '\0') {
        uint32_t code;
        const size_t length = decode(text, &code);
        if (length > 0 && code != '\\' && !is_control(code)) {
            fwrite(text, 1, length, stream);
            text += length;
            continue;
        }
        if (*text == '\\' || *text == '\n')
            fputs(*text == '\n' ? "\\n" : "\\\\", stream);
        else
            fprintf(stream, "\\x%02x", (unsigned)(uint8_t)*text);
        text++;
    }
}

bool put_json_string(FILE *stream, const char *text)
{
    bool exact = true;
    fputc('"', stream);
    while (*text != '\0') {
        uint32_t code;
        const size_t length = decode(text, &code);
        if (length == 0)
            fputs("\\ufffd", stream);
        else if (code == '"' || code == '\\')
            fprintf(stream, "\\%c", *text);
        else if (is_control(code))
            fprintf(stream, "\\u%04" PRIx32, code);
        else
            fwrite(text, 1, length, stream);
        exact = exact && length > 0;
        text += length > 0 ? length : 1;
    }
    fputc('"', stream);
    return exact;
}
