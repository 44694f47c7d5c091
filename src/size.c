#include "size.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define DIGITS "0123456789"

static const char units[] = "KMGTPE";

static bool parse_digits(const char *text, size_t length, uint64_t *value)
{
    *value = 0;
    for (size_t i = 0; i < length; i++) {
        const unsigned digit = (unsigned)(text[i] - '0');
        if (*value > (UINT64_MAX - digit) / 10)
            return false;
        *value = *value * 10 + digit;
    }
    return true;
}

bool parse_count(const char *text, uint64_t *count)
{
    const size_t length = strspn(text, DIGITS);
    return length > 0 && text[length] == '\0' && parse_digits(text, length, count);
}

static bool parse_unit(const char *text, uint64_t *unit)
{
    *unit = 1;
    const char *const letter = text[0] != '\0' ? strchr(units, toupper((uint8_t)text[0])) : NULL;
    if (letter != NULL) {
        *unit <<= 10 * (letter - units + 1);
        text += text[1] == 'i' || text[1] == 'I' ? 2 : 1;
    }
    return text[0] == '\0' || strcasecmp(text, "b") == 0;
}

bool parse_size(const char *text, uint64_t *size)
{
    const size_t whole_length = strspn(text, DIGITS);
    const char *const fraction = text + whole_length + (text[whole_length] == '.');
    const size_t fraction_length = strspn(fraction, DIGITS);
    const char *const suffix = fraction + fraction_length;
    uint64_t whole;
    uint64_t unit;
    if (whole_length + fraction_length == 0 || !parse_digits(text, whole_length, &whole) ||
        !parse_unit(suffix + strspn(suffix, " "), &unit) || whole > UINT64_MAX / unit ||
        (unit == 1 && fraction_length > 0))
        return false;
    uint64_t part = 0;
    for (size_t i = fraction_length; i > 0; i--)
        part = (part + (unsigned)(fraction[i - 1] - '0') * unit) / 10;
    *size = whole * unit + part;
    return true;
}

size_text format_size(uint64_t size)
{
    size_text result;
    if (size < 1024) {
        snprintf(result.text, sizeof result.text, "%u B", (unsigned)size);
        return result;
    }
    double scaled = (double)size / 1024;
    size_t unit = 0;
    for (; scaled >= 1023.95; unit++)
        scaled /= 1024;
    snprintf(result.text, sizeof result.text, "%.1f %ciB", scaled, units[unit]);
    return result;
}
