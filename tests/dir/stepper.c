#include "dir/stepper.h"

#include "base/bytes.h"

#ifdef __linux__

#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define CANNOT_TRACE 100
#define IS_RENAME 1
#define FLAGS_ARGUMENT                                                                             \
    (offsetof(struct seccomp_data, args[2]) + (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? 4 : 0))

typedef struct program {
    struct sock_filter code[64];
    unsigned short size;
} program;

static void emit(program *filter, struct sock_filter instruction)
{
    filter->code[filter->size++] = instruction;
}

static void on_call(program *filter, long number, uint32_t action)
{
    emit(filter, (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, (uint32_t)number, 0, 1));
    emit(filter, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, action));
}

static bool install_filter(stepper_system system)
{
    static const long changes[] = {SYS_mkdirat, SYS_symlinkat, SYS_linkat,   SYS_unlinkat,
                                   SYS_write,   SYS_fchmod,    SYS_fchmodat, SYS_fchownat,
                                   SYS_fchown,  SYS_utimensat};
    program filter = {0};
    emit(&filter, (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0));
#ifdef SYS_renameat
    on_call(&filter, SYS_renameat, SECCOMP_RET_TRACE | IS_RENAME);
    if (system >= STEPPER_NO_EXCHANGE)
        on_call(&filter, SYS_renameat2, SECCOMP_RET_ERRNO | EINVAL);
#endif
    on_call(&filter, SYS_renameat2, SECCOMP_RET_TRACE | IS_RENAME);
    if (system >= STEPPER_NO_LINKS)
        on_call(&filter, SYS_linkat, SECCOMP_RET_ERRNO | EPERM);
    on_call(&filter, SYS_fsync, SECCOMP_RET_ERRNO);
    for (size_t i = 0; i < VD_COUNT(changes); i++)
        on_call(&filter, changes[i], SECCOMP_RET_TRACE);
    /* Opening a file counts only if it may create one. */
    emit(&filter, (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_openat, 0, 3));
    emit(&filter, (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS, FLAGS_ARGUMENT));
    emit(&filter, (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, O_CREAT, 0, 1));
    emit(&filter, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRACE));
    emit(&filter, (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW));
    const struct sock_fprog whole = {filter.size, filter.code};
    return prctl(PR_SET_NO_NEW_PRIVS, 1UL, 0UL, 0UL, 0UL) == 0 &&
           prctl(PR_SET_SECCOMP, (unsigned long)SECCOMP_MODE_FILTER, &whole) == 0;
}

int stepper_run(stepper_job *job)
{
    int status = 0;
    const pid_t child = fork();
    if (child == 0) {
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) != 0 || raise(SIGSTOP) != 0 ||
            !install_filter(job->system))
            _exit(CANNOT_TRACE);
        _exit((int)job->run());
    }
    job->has_stopped = false;
    for (unsigned calls = 0;
         child > 0 && waitpid(child, &status, 0) == child && WIFSTOPPED(status);) {
        long signal = 0;
        if (WSTOPSIG(status) == SIGSTOP) {
            ptrace(PTRACE_SETOPTIONS, child, NULL,
                   (long)(PTRACE_O_TRACESECCOMP | PTRACE_O_EXITKILL));
        } else if (WSTOPSIG(status) != SIGTRAP) {
            signal = WSTOPSIG(status);
        } else if (calls++ == job->moment) {
            job->has_stopped = true;
            if (job->meddle != NULL)
                job->meddle();
            if (job->kills)
                kill(child, SIGKILL);
        }
        unsigned long message = 0;
        ptrace(PTRACE_GETEVENTMSG, child, NULL, &message);
        if (message == IS_RENAME && job->before_renaming == 0)
            job->before_renaming = calls - 1;
        ptrace(PTRACE_CONT, child, NULL, signal);
    }
    if (child > 0 && WIFEXITED(status))
        return WEXITSTATUS(status);
    return child > 0 && WTERMSIG(status) == SIGKILL ? STEPPER_KILLED : CANNOT_TRACE;
}

static vdiff_status remove_nothing(void)
{
    return unlinkat(AT_FDCWD, "", 0) == 0 ? VDIFF_ERROR_SYSTEM : VDIFF_OK;
}

bool stepper_works(void)
{
    stepper_job job = {.run = remove_nothing, .kills = true};
    return stepper_run(&job) == STEPPER_KILLED;
}

#else

int stepper_run(stepper_job *job)
{
    job->has_stopped = false;
    return VDIFF_ERROR_UNSUPPORTED;
}

bool stepper_works(void)
{
    return false;
}

#endif
