// The job as one would write it for a CPU: floating point, a true square root, and loops over
// the 8 channels with no branch in them, for the compiler to turn into vector instructions.
// native.py defines the constants in capitals ahead of this text.
#include <math.h>
#include <stdint.h>
#include <string.h>
#include <time.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

enum { CHANNELS = 8 };
enum { HOT, SLEEPING, POLLING };

#if OVERCURRENT
static const double weights[CYCLE][2] = WEIGHTS;

typedef struct {
    double history[CYCLE][CHANNELS], real[CHANNELS], imag[CHANNELS];
    int64_t tripped[CHANNELS];
} State;

static inline void step(State *restrict s, int64_t n, const int16_t *restrict samples,
                        double *restrict amplitudes, int64_t *restrict trips) {
    const int slot = n % CYCLE;
    const int64_t settled = n >= WARMUP;
#pragma omp simd
    for (int k = 0; k < CHANNELS; k++) {
        const double change = samples[k] - s->history[slot][k];
        s->history[slot][k] = samples[k];
        const double real = s->real[k] += change * weights[slot][0];
        const double imag = s->imag[k] += change * weights[slot][1];
        const double size = amplitudes[k] = sqrt(real * real + imag * imag);
        trips[k] = s->tripped[k] = (settled & (size > PICKUP)) | (s->tripped[k] & (size >= DROPOUT));
    }
}
#else
typedef struct {
    double last[CHANNELS], rate[CHANNELS], older[CHANNELS], level[CHANNELS], peaks[3][CHANNELS];
    int64_t until[CHANNELS];
} State;

static inline double larger(double a, double b) { return a > b ? a : b; }

static inline void step(State *restrict s, int64_t n, const int16_t *restrict samples,
                        double *restrict rates, int64_t *restrict trips) {
    if (n % BLOCK == 0) {
        const double least = n >= WARMUP ? LEAST : INFINITY;
        for (int k = 0; k < CHANNELS; k++) {
            s->level[k] = larger(least, LEARNT * larger(s->peaks[0][k], s->peaks[1][k]));
            s->peaks[0][k] = s->peaks[1][k];
            s->peaks[1][k] = s->peaks[2][k];
            s->peaks[2][k] = 0;
        }
    }
#pragma omp simd
    for (int k = 0; k < CHANNELS; k++) {
        const double rate = GAIN * (samples[k] - s->last[k]) + A1 * s->rate[k] + A2 * s->older[k];
        s->last[k] = samples[k];
        s->older[k] = s->rate[k];
        rates[k] = s->rate[k] = rate;
        s->peaks[2][k] = larger(s->peaks[2][k], fabs(rate));
        s->until[k] = fabs(rate) > s->level[k] ? n + CYCLE : s->until[k];
        trips[k] = n < s->until[k];
    }
}
#endif

static inline int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

// `took` gets the nanoseconds from when each set was due to its decision. A set that is late does
// not put off the next, any more than it would an ADC.
void run(int pace, int64_t sets, const int16_t *samples, double *values, int64_t *trips,
         int64_t *took) {
#ifdef __linux__  // By default Linux may end a sleep 50 µs late, to save power.
    const int slack = prctl(PR_GET_TIMERSLACK);
    prctl(PR_SET_TIMERSLACK, 1L);
#endif
    _Alignas(64) State state = {0};
    const int64_t start = now();
    for (int64_t n = 0; n < sets; n++) {
        // A relay's inputs and outputs stay in the cache, so the record's are copied untimed.
        _Alignas(64) int16_t set[CHANNELS];
        _Alignas(64) double value[CHANNELS];
        _Alignas(64) int64_t trip[CHANNELS];
        memcpy(set, samples + CHANNELS * n, sizeof set);
        const int64_t due = pace == HOT ? now() : start + (n + 1) * PERIOD_NS;
        for (int64_t left; pace != HOT && (left = due - now()) > 0;)
            if (pace == SLEEPING) nanosleep(&(struct timespec){0, left}, NULL);
        // The barriers keep the compiler from moving any of the work past a reading of the clock.
        __asm__ volatile("" : : "r"(set), "r"(&state) : "memory");
        step(&state, n, set, value, trip);
        __asm__ volatile("" : : "r"(value), "r"(trip) : "memory");
        took[n] = now() - due;
        memcpy(values + CHANNELS * n, value, sizeof value);
        memcpy(trips + CHANNELS * n, trip, sizeof trip);
    }
#ifdef __linux__
    prctl(PR_SET_TIMERSLACK, (long)slack);
#endif
}
