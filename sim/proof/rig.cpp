// Streams rows of int64 through a netlist, holding it to the rules that the cocotb bench does.
// rig.py defines INPUTS(X), OUTPUTS(X) and SETTINGS(X) as for replay.cpp, SELECT(top, mutant),
// and STATE(X) as X(index, member) for each register or memory whose bits can be flipped.
#include <vector>

#ifdef CXXRTL_H
namespace {

using namespace cxxrtl;

template <size_t Bits> void flip(wire<Bits> &w, int64_t, int64_t bit) {
    w.curr.data[bit / 32] ^= 1u << bit % 32;
    w.next = w.curr;
}
template <size_t Bits> void flip(memory<Bits> &m, int64_t word, int64_t bit) {
    m.data[word].data[bit / 32] ^= 1u << bit % 32;
}

}  // namespace
#endif

// As `_Run` in rig.py.
struct Run {
    const int64_t *in, *gaps, *stalls, *settings;
    int64_t *out;
    int64_t rows, results, reset, latency, interval, patience;
    int64_t upset_row, upset_delay, upset_state, upset_word, upset_bit;
};
enum Broken { NOTHING, HUNG, SPURIOUS, LATENCY, RATE, CHANGED };

#define SET(high, low, is_signed) PUT(p_settings, high, low, *settings) ++settings;
#define FEED(high, low, is_signed) PUT(p_i__payload, high, low, *in) ++in;
#define LITTER(high, low, is_signed) \
    litter = litter * 6364136223846793005u + 1442695040888963407u; \
    PUT(p_i__payload, high, low, litter ^ litter >> 29)
#define GET(high, low, is_signed) *out++ = field<high, low, is_signed>(payload);
#define FLIP(index, member) case index: flip(top->member, run.upset_word, run.upset_bit); break;

extern "C" Top *create(int64_t mutant) {
    Top *top = new Top;
    SELECT(top, uint16_t(mutant))
    return top;
}

extern "C" void destroy(Top *top) { delete top; }

extern "C" int64_t stream(Top *top, const Run &run) {
    const int64_t *settings = run.settings;
    SETTINGS(SET)
    const bool one_pass = settles_at_once(top);
    if (run.reset) {
        top->p_rst.set(true);
        edge(top, one_pass);
        commit(top);
        top->p_rst.set(false);
    }
    const int64_t *in = run.in;
    int64_t *out = run.out;
    std::vector<int64_t> taken;  // the clock on which each row went in
    taken.reserve(run.rows);
    int64_t sent = 0, given = 0, waited = 0, upset = -1;
    int64_t gap = run.gaps ? run.gaps[0] : 0, stall = run.stalls ? run.stalls[0] : 0;
    // After the last result, the core is watched for one left over.
    int64_t watch = run.results == run.rows ? 2 * (run.latency + 2 * run.interval) : 0;
    uint64_t litter = 1;
    bool offered = false, stalled = false;
    auto held = now(top->p_o__payload);
    for (int64_t clock = 0; given < run.results || watch--; ++clock) {
        if (gap || sent == run.rows) {
            gap -= gap != 0;
            INPUTS(LITTER)
        } else if (!offered) {
            offered = true;
            INPUTS(FEED)
        }
        top->p_i__valid.set(offered);
        top->p_o__ready.set(!stall);
        if (clock == upset) switch (run.upset_state) { STATE(FLIP) }
        edge(top, one_pass);

        const auto &payload = now(top->p_o__payload);
        const bool valid = bool(now(top->p_o__valid));
        if (stalled && !(valid && payload == held)) return CHANGED;
        stalled = valid && stall;
        if (valid) {
            if (given == sent) return SPURIOUS;
            if (!run.stalls && clock - taken[given] != run.latency) return LATENCY;
            waited = 0;
            if (stall) {
                --stall;
                held = payload;
            } else {
                OUTPUTS(GET)
                if (++given < run.rows && run.stalls) stall = run.stalls[given];
            }
        }
        if (offered && now(top->p_i__ready)) {
            if (!run.gaps && !run.stalls && sent && clock - taken.back() != run.interval)
                return RATE;
            if (sent == run.upset_row) upset = clock + 1 + run.upset_delay;
            taken.push_back(clock);
            offered = false;
            if (++sent < run.rows && run.gaps) gap = run.gaps[sent];
        }
        commit(top);
        if (++waited > run.patience) return HUNG;
    }
    return NOTHING;
}
