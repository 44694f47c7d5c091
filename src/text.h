/* Writing names, which are bytes, for terminals and for JSON. */
#ifndef SRC_TEXT_H
#define SRC_TEXT_H

#include <stdbool.h>
#include <stdio.h>

/* Writes backslashes, control characters and invalid UTF-8 as C escapes. */
void put_escaped(FILE *stream, const char *text);

/* Writes a quoted JSON string. Returns false if invalid UTF-8 had to become U+FFFD. */
bool put_json_string(FILE *stream, const char *text);

#endif
