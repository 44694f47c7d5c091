#include "progress.h"

#include "signals.h"
#include "size.h"

#include <stdio.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define QUIET_SECONDS 1.0
#define TERMINAL_INTERVAL 0.1
#define LOG_INTERVAL 1.0
#define BAR_WIDTH 24
#define LONGEST_WAIT (100 * 3600 - 1)

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

void progress_start(progress *bar, const options *chosen)
{
    const bool terminal = isatty(STDERR_FILENO);
    *bar = (progress){
        .enabled = chosen->progress || (terminal && !chosen->quiet),
        .forced = chosen->progress,
        .interval = terminal ? TERMINAL_INTERVAL : LOG_INTERVAL,
        .started = now(),
    };
    bar->next_draw = bar->started + (bar->forced ? bar->interval : QUIET_SECONDS);
}

double progress_elapsed(const progress *bar)
{
    return now() - bar->started;
}

/* A line that wraps cannot be overwritten. */
static void show_within_terminal(char *line, size_t capacity)
{
    struct winsize window = {0};
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 &&
        window.ws_col <= capacity)
        line[window.ws_col - 1] = '\0';
    status_line_show(line);
}

/* `fraction` is 0 while the total is unknown. */
static void draw(const progress *bar, double fraction)
{
    const double elapsed = now() - bar->stage_started + 1e-6;
    const size_text rate = format_size((uint64_t)((double)bar->done / elapsed));
    char line[128] = "";
    if (fraction <= 0) {
        snprintf(line, sizeof line, "%s %s  %s/s", bar->label, format_size(bar->done).text,
                 rate.text);
    } else {
        const double wait = elapsed * (1 - fraction) / fraction + 0.5;
        const unsigned left = wait < LONGEST_WAIT ? (unsigned)wait : LONGEST_WAIT;
        snprintf(line, sizeof line, "%s %3d%% [%-*.*s] %s/s  %u:%02u left", bar->label,
                 (int)(fraction * 100), BAR_WIDTH, (int)(fraction * BAR_WIDTH),
                 "########################", rate.text, left / 60, left % 60);
    }
    show_within_terminal(line, sizeof line);
}

void progress_begin_stage(progress *bar, const char *label)
{
    snprintf(bar->label, sizeof bar->label, "%s", label);
    bar->stage_started = now();
    bar->done = 0;
}

void progress_end_stage(progress *bar, bool completed)
{
    if (bar->forced && completed)
        draw(bar, 1);
    status_line_remove();
    bar->label[0] = '\0';
}

int progress_update(void *user, uint64_t done, uint64_t total)
{
    progress *const bar = user;
    bar->done = done;
    if (bar->enabled && bar->label[0] != '\0' && now() >= bar->next_draw) {
        draw(bar, total > 0 ? (double)done / (double)total : 0);
        bar->next_draw = now() + bar->interval;
    }
    return signals_pending();
}
