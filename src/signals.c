#include "signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>
#include <unistd.h>

static const int fatal_signals[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE, SIGALRM,
                                    SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
#define SIGNAL_COUNT (sizeof fatal_signals / sizeof fatal_signals[0])

static _Atomic(const char *) litter;
static atomic_bool deferring;
static atomic_int noted;

static void die_of(int number)
{
    const char *const path = litter;
    if (path != NULL)
        unlink(path);
    signal(number, SIG_DFL);
    raise(number);
}

static void on_signal(int number)
{
    if (!deferring) {
        die_of(number);
        return;
    }
    if (noted == 0)
        noted = number;
    /* Wakes a read that began just after the work last looked. */
    alarm(1);
}

void signals_start(void)
{
    sigset_t fatal_set;
    sigemptyset(&fatal_set);
    for (size_t i = 0; i < SIGNAL_COUNT; i++)
        sigaddset(&fatal_set, fatal_signals[i]);
    /* Without SA_RESTART, so that a deferred signal wakes a read from an idle pipe. */
    const struct sigaction action = {.sa_handler = on_signal, .sa_mask = fatal_set};
    for (size_t i = 0; i < SIGNAL_COUNT; i++) {
        struct sigaction inherited;
        if (sigaction(fatal_signals[i], NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
            sigaction(fatal_signals[i], &action, NULL);
    }
    /* A write past ulimit -f then fails like any other. */
    signal(SIGXFSZ, SIG_IGN);
}

void signals_set_litter(const char *path)
{
    litter = path;
}

void signals_defer(void)
{
    deferring = true;
}

bool signals_pending(void)
{
    return noted != 0;
}

void signals_resume(void)
{
    deferring = false;
    if (noted != 0)
        die_of(noted);
}
