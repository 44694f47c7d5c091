/* Exit codes, and the lines that go to standard error. All text is escaped on the way out. */
#ifndef SRC_MESSAGE_H
#define SRC_MESSAGE_H

#include <stdbool.h>

typedef enum exit_code {
    CODE_DONE = 0,
    CODE_SYSTEM = 1,
    CODE_USAGE = 2,
    CODE_WRONG_OLD = 3,
    CODE_BAD_PATCH = 4,
    CODE_UNSUPPORTED = 5
} exit_code;

/* Passes on a failure, which has already been reported. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        const exit_code tried = (call);                                                            \
        if (tried != CODE_DONE)                                                                    \
            return tried;                                                                          \
    } while (0)

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

void message_start(const char *command);
void message_mute_notices(void);

/* Prints "COMMAND: NAME: TEXT". `name` may be NULL. */
void complain(const char *name, const char *format, ...) PRINTF_LIKE(2);
void notice(const char *name, const char *format, ...) PRINTF_LIKE(2);
/* Says "cannot ACTION", why, and for the common causes what to do. */
void complain_of_errno(const char *name, const char *action, int error);
/* What to add to a message that ends with a common system error, or else "". */
const char *advice_for(const char *message);

/* These complain and give the exit code. */
#define FAIL(code, ...) (complain(__VA_ARGS__), (exit_code)(code))
#define FAIL_ERRNO(name, action, error)                                                            \
    (complain_of_errno(name, action, error), (exit_code)CODE_SYSTEM)
#define FAIL_MEMORY() FAIL(CODE_SYSTEM, NULL, "out of memory")

/* A line that the next one overwrites on a terminal. Any message first removes it. */
void status_line_show(const char *text);
void status_line_remove(void);

#endif
