#include "os/threads.h"

#include "os/cgroup.h"

#include <sched.h>
#include <stdlib.h>
#include <unistd.h>

#define STACK_SIZE (512 * VD_KIB)

static unsigned usable_cores(void)
{
#if defined(CPU_COUNT) && !defined(VD_POSIX_ONLY)
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) == 0)
        return (unsigned)CPU_COUNT(&allowed);
#endif
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (unsigned)online : 1;
}

unsigned vd_core_count(void)
{
    return (unsigned)vd_min64(usable_cores(), vd_cgroup_read("", VD_CGROUP_CORES));
}

bool vd_thread_start(vd_thread *thread, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    const bool started = pthread_create(thread, &attributes, run, argument) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}

void vd_thread_join(vd_thread thread)
{
    pthread_join(thread, NULL);
}

bool vd_mutex_init(vd_mutex *mutex)
{
    return pthread_mutex_init(mutex, NULL) == 0;
}

void vd_mutex_destroy(vd_mutex *mutex)
{
    pthread_mutex_destroy(mutex);
}

void vd_mutex_lock(vd_mutex *mutex)
{
    pthread_mutex_lock(mutex);
}

void vd_mutex_unlock(vd_mutex *mutex)
{
    pthread_mutex_unlock(mutex);
}

void vd_condition_destroy(vd_condition *condition)
{
    pthread_cond_destroy(condition);
}

void vd_condition_wait(vd_condition *condition, vd_mutex *mutex)
{
    pthread_cond_wait(condition, mutex);
}

void vd_condition_broadcast(vd_condition *condition)
{
    pthread_cond_broadcast(condition);
}

typedef struct team {
    vd_task_fn produce;
    vd_task_fn consume; /* or NULL */
    void *user;
    size_t count;
    size_t slots;

    pthread_mutex_t lock; /* over the rest */
    pthread_cond_t changed;
    unsigned workers;
    size_t started;
    size_t consumed;
    bool consuming;
    bool *produced; /* by slot */
    vdiff_status status;
} team;

static void run_unlocked(team *crew, vd_task_fn run, size_t task, unsigned worker)
{
    pthread_mutex_unlock(&crew->lock);
    const vdiff_status status = run(crew->user, task, worker);
    pthread_mutex_lock(&crew->lock);
    if (crew->status == VDIFF_OK)
        crew->status = status;
    pthread_cond_broadcast(&crew->changed);
}

static void *work(void *argument)
{
    team *const crew = argument;
    const bool ordered = crew->consume != NULL;
    pthread_mutex_lock(&crew->lock);
    const unsigned worker = crew->workers++;
    while (crew->status == VDIFF_OK) {
        if (ordered && !crew->consuming && crew->produced[crew->consumed % crew->slots]) {
            crew->consuming = true;
            run_unlocked(crew, crew->consume, crew->consumed, worker);
            crew->produced[crew->consumed++ % crew->slots] = false;
            crew->consuming = false;
        } else if (crew->started == crew->count) {
            break;
        } else if (!ordered || crew->started - crew->consumed < crew->slots) {
            const size_t task = crew->started++;
            run_unlocked(crew, crew->produce, task, worker);
            if (ordered)
                crew->produced[task % crew->slots] = true;
        } else {
            pthread_cond_wait(&crew->changed, &crew->lock);
        }
    }
    pthread_mutex_unlock(&crew->lock);
    return NULL;
}

static vdiff_status run_alone(size_t count, vd_task_fn produce, vd_task_fn consume, void *user)
{
    for (size_t task = 0; task < count; task++) {
        VD_TRY(produce(user, task, 0));
        if (consume != NULL)
            VD_TRY(consume(user, task, 0));
    }
    return VDIFF_OK;
}

vdiff_status vd_pipeline(unsigned threads, size_t count, size_t slots, vd_task_fn produce,
                         vd_task_fn consume, void *user)
{
    if (threads <= 1 || count <= 1)
        return run_alone(count, produce, consume, user);
    team crew = {.produce = produce,
                 .consume = consume,
                 .user = user,
                 .count = count,
                 .slots = slots,
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .changed = PTHREAD_COND_INITIALIZER,
                 .produced = calloc(slots, sizeof(bool))};
    const size_t wanted = vd_min_size(threads, count);
    pthread_t *const others = calloc(wanted + 1, sizeof *others);
    if (others != NULL && crew.produced != NULL) {
        size_t running = 0;
        while (running + 1 < wanted && vd_thread_start(&others[running], work, &crew))
            running++;
        work(&crew);
        while (running > 0)
            pthread_join(others[--running], NULL);
    } else {
        crew.status = VDIFF_ERROR_MEMORY;
    }
    free(others);
    free(crew.produced);
    pthread_cond_destroy(&crew.changed);
    pthread_mutex_destroy(&crew.lock);
    return crew.status;
}

vdiff_status vd_parallel(unsigned threads, size_t count, vd_task_fn run, void *user)
{
    return vd_pipeline(threads, count, 1, run, NULL, user);
}
