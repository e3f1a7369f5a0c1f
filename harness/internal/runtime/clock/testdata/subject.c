// For each line of its input, this program prints what its clocks say, each between two
// readings by system call. The line says where it is to read them.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static char *program;

static long nanoseconds(struct timespec t) { return t.tv_sec * 1000000000 + t.tv_nsec; }

static long kernel(clockid_t clock) {
	struct timespec t;
	syscall(SYS_clock_gettime, clock, &t);
	return nanoseconds(t);
}

static void show(char *name, clockid_t clock, long before, long seen, long unit) {
	printf("%s %ld %ld %ld %ld;", name, before, seen, kernel(clock), unit);
}

static void show_clock(char *name, clockid_t clock) {
	struct timespec t;
	long before = kernel(clock);
	if (clock_gettime(clock, &t) != 0 || t.tv_nsec < 0 || t.tv_nsec >= 1000000000) abort();
	show(name, clock, before, nanoseconds(t), 1);
}

static void *report(void *unused) {
	show_clock("realtime", CLOCK_REALTIME);
	show_clock("coarse", CLOCK_REALTIME_COARSE);
	show_clock("tai", CLOCK_TAI);
	show_clock("other-monotonic", CLOCK_MONOTONIC);
	show_clock("other-raw", CLOCK_MONOTONIC_RAW);
	show_clock("other-coarse", CLOCK_MONOTONIC_COARSE);
	show_clock("other-boottime", CLOCK_BOOTTIME);
	clockid_t cpu; // a negative number
	clock_getcpuclockid(getpid(), &cpu);
	show_clock("other-cpu", cpu);

	struct timespec t;
	struct timeval v;
	struct timezone zone;
	int (*volatile no_time)(struct timeval *, void *) = gettimeofday; // the header forbids NULL
	if (clock_gettime(99, &t) != -1 || no_time(NULL, &zone) != 0) abort();
	long before = kernel(CLOCK_REALTIME);
	if (gettimeofday(&v, &zone) != 0 || v.tv_usec >= 1000000) abort();
	show("gettimeofday", CLOCK_REALTIME, before, v.tv_sec * 1000000000 + v.tv_usec * 1000, 1000);

	time_t stored;
	before = kernel(CLOCK_REALTIME_COARSE);
	time_t returned = time(&stored);
	if (returned != stored || time(NULL) < stored) abort();
	show("time", CLOCK_REALTIME_COARSE, before, returned * 1000000000, 1000000000);
	puts("");
	fflush(stdout);
	return NULL;
}

static void *again(void *unused) {
	execl(program, program, "report", NULL);
	abort();
}

#define TRAP_FLAG 0x100

static char *function;
static int pauses;

// stepped is called after each instruction, until the first one of the function is done.
static void stepped(int signal, siginfo_t *info, void *context) {
	greg_t *regs = ((ucontext_t *)context)->uc_mcontext.gregs;
	long place = (char *)regs[REG_RIP] - function;
	if (place < 1 || place > 4) return;
	regs[REG_EFL] &= ~TRAP_FLAG;
	puts("inside");
	fflush(stdout);
	struct epoll_event event;
	if (pauses) raise(SIGTSTP); // which is blocked until this returns
	else epoll_wait(epoll_create1(0), &event, 1, 50000); // which the tracer interrupts
}

// enter waits within the first five bytes of the vDSO's clock_gettime.
static void enter(int paused) {
	struct sigaction action = {.sa_sigaction = stepped, .sa_flags = SA_SIGINFO};
	struct timespec t;
	sigaddset(&action.sa_mask, SIGTSTP);
	sigaction(SIGTRAP, &action, NULL);
	pauses = paused;
	function = dlsym(dlopen("linux-vdso.so.1", RTLD_NOW | RTLD_NOLOAD), "__vdso_clock_gettime");
	// An unknown clock, since a real one is read again if that took long.
	__asm__ volatile("pushf; orq %0, (%%rsp); popf" : : "i"(TRAP_FLAG));
	int status = ((int (*)(clockid_t, struct timespec *))function)(99, &t);
	__asm__ volatile("pushf; andq %0, (%%rsp); popf" : : "i"(~TRAP_FLAG));
	printf("returned %d\n", status);
	fflush(stdout);
}

static void *serve(void *reports_first) {
	char line[32];
	pthread_t thread;
	pid_t child;
	if (reports_first) report(NULL);
	while (scanf("%31s", line) == 1) {
		if (!strcmp(line, "self")) {
			report(NULL);
		} else if (!strcmp(line, "thread")) {
			pthread_create(&thread, NULL, report, NULL);
			pthread_join(thread, NULL);
		} else if (!strcmp(line, "fork")) {
			if (fork() == 0) _exit(report(NULL) != NULL);
			wait(NULL);
		} else if (!strcmp(line, "spawn")) { // by vfork
			posix_spawn(&child, program, NULL, NULL, (char *[]){program, "once", NULL}, NULL);
			wait(NULL);
		} else if (!strcmp(line, "exec")) {
			again(NULL);
		} else if (!strcmp(line, "exec-in-thread")) {
			pthread_create(&thread, NULL, again, NULL);
			pthread_join(thread, NULL);
		} else if (!strcmp(line, "hand-over")) { // a child serves from now on
			if (fork() != 0) exit(wait(NULL) < 0);
			report(NULL);
		} else if (!strcmp(line, "pause-inside") || !strcmp(line, "handle-inside")) {
			enter(line[0] == 'p');
		} else if (!strcmp(line, "drop-vdso")) {
			char *start = (char *)getauxval(AT_SYSINFO_EHDR);
			printf("%d\n", munmap(start, 2 * 4096));
			fflush(stdout);
		} else if (!strcmp(line, "end-main")) {
			pthread_create(&thread, NULL, serve, "");
			pthread_exit(NULL);
		}
	}
	exit(0);
}

int main(int argc, char **argv) {
	program = argv[0];
	if (argc > 1 && !strcmp(argv[1], "once")) return report(NULL) != NULL;
	serve(argc > 1 ? "" : NULL);
}
