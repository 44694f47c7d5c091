#include "message.h"

#include "text.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#define LONGEST_MESSAGE 16384

static const char *command_name;
static bool notices_muted;
static int status_width;

void message_start(const char *command)
{
    /* Whole lines keep the messages of commands that run side by side apart. */
    static char line[BUFSIZ];
    setvbuf(stderr, line, _IOLBF, sizeof line);
    command_name = command;
}

void message_mute_notices(void)
{
    notices_muted = true;
}

__attribute__((format(printf, 2, 0))) static void say(const char *name, const char *format,
                                                      va_list arguments)
{
    char text[LONGEST_MESSAGE];
    vsnprintf(text, sizeof text, format, arguments);
    status_line_remove();
    fprintf(stderr, "%s: ", command_name);
    if (name != NULL) {
        put_escaped(stderr, name[0] != '\0' ? name : "''");
        fputs(": ", stderr);
    }
    put_escaped(stderr, text);
    fputc('\n', stderr);
}

void complain(const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(name, format, arguments);
    va_end(arguments);
}

void notice(const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!notices_muted)
        say(name, format, arguments);
    va_end(arguments);
}

const char *advice_for(const char *message)
{
    static const struct {
        int error;
        const char *advice;
    } causes[] = {
        {ENOENT, "; check the name"},
        {ENOTDIR, "; check the name"},
        {EISDIR, "; name a file"},
        {ELOOP, "; check where its symlinks lead"},
        {ENAMETOOLONG, "; use a shorter name"},
        {EBADF, "; check the redirections"},
        {EACCES, "; check the permissions"},
        {EPERM, "; check the owner and the permissions"},
        {EROFS, "; mount it for writing, or write somewhere else"},
        {ENOSPC, "; free some space and try again"},
        {EDQUOT, "; free some space and try again"},
        {EFBIG, "; raise ulimit -f, or write to another file system"},
        {EMFILE, "; raise ulimit -n"},
        {EBUSY, "; unmount it, or stop what is using it"},
    };
    const size_t length = strlen(message);
    for (size_t i = 0; i < sizeof causes / sizeof causes[0]; i++) {
        const char *const cause = strerror(causes[i].error);
        if (length >= strlen(cause) && strcmp(message + length - strlen(cause), cause) == 0)
            return causes[i].advice;
    }
    return "";
}

void complain_of_errno(const char *name, const char *action, int error)
{
    char message[256];
    snprintf(message, sizeof message, "cannot %s: %s", action, strerror(error));
    complain(name, "%s%s", message, advice_for(message));
}

void status_line_show(const char *text)
{
    if (isatty(STDERR_FILENO)) {
        status_width = fprintf(stderr, "\r%-*s", status_width, text) - 1;
        fflush(stderr);
    } else {
        fprintf(stderr, "%s\n", text);
    }
}

void status_line_remove(void)
{
    if (status_width > 0) {
        fprintf(stderr, "\r%*s\r", status_width, "");
        fflush(stderr);
    }
    status_width = 0;
}
