// Streams rows of int64 through a core. replay.py defines INPUTS(X), OUTPUTS(X) and SETTINGS(X)
// ahead of this text, each as X(highest bit, lowest bit, signed) for every field of the port.

#ifdef PROBES  // The width of each wire in the port `probes`. See waveform.py.
#include <cstring>
#include <string>

struct Run : Top {
    uint32_t before[sizeof ::now(p_probes).data / 4] = {};
    uint64_t clocks = 0;
    std::string text, taken;
};

// Adds a clock of 10 ns to the VCD text: its rising edge, and each wire that has changed since.
static void record(Run *top) {
    static const size_t widths[] = {PROBES};
    const uint32_t *after = now(top->p_probes).data;
    const auto bit = [](const uint32_t *words, size_t k) { return words[k / 32] >> k % 32 & 1; };
    std::string &text = top->text;
    text += '#' + std::to_string(10 * top->clocks) + "\n1c\n";
    size_t low = 0, code = 0;
    for (const size_t width : widths) {
        bool changed = !top->clocks;
        for (size_t k = low; k < low + width && !changed; ++k)
            changed = bit(after, k) != bit(top->before, k);
        if (changed) {
            if (width > 1) text += 'b';
            size_t k = low + width;
            while (k > low + 1 && !bit(after, k - 1)) --k;
            while (k > low) text += '0' + bit(after, --k);
            if (width > 1) text += ' ';
            text += std::to_string(code) + '\n';
        }
        low += width;
        ++code;
    }
    std::memcpy(top->before, after, sizeof top->before);
    text += '#' + std::to_string(10 * top->clocks++ + 5) + "\n0c\n";
}

// The VCD text since the last call.
extern "C" const char *waves(Run *top) {
    top->taken.swap(top->text);
    top->text.clear();
    return top->taken.c_str();
}
#else
using Run = Top;
static void record(Run *) {}
#endif

// `in` holds the value of each setting.
extern "C" Run *create(const int64_t *in) {
    Run *top = new Run;
#define SET(high, low, is_signed) PUT(p_settings, high, low, *in) ++in;
    SETTINGS(SET)
    return top;
}

extern "C" void destroy(Run *top) { delete top; }

// Clocks the core until it has taken `rows` inputs and given `least` results, and returns how
// many it gave. Returns -1 if it hangs for `patience` clocks, and -2 if it gives more than `most`.
extern "C" int64_t advance(Run *top, const int64_t *in, int64_t rows, int64_t *out, int64_t least,
                           int64_t most, int64_t patience) {
    const bool one_pass = settles_at_once(top);
    int64_t given = 0, waited = 0;
    bool fresh = true;
    while (rows || given < least) {
        if (fresh) {
            top->p_i__valid.set(rows != 0);
            if (rows) {
#define FEED(high, low, is_signed) PUT(p_i__payload, high, low, *in) ++in;
                INPUTS(FEED)
            }
        }
        edge(top, one_pass);
        record(top);
        fresh = rows && now(top->p_i__ready);
        if (fresh) {
            --rows;
            waited = 0;
        }
        if (now(top->p_o__valid)) {
            if (given++ == most) return -2;
#define GET(high, low, is_signed) *out++ = field<high, low, is_signed>(now(top->p_o__payload));
            OUTPUTS(GET)
            waited = 0;
        }
        commit(top);
        if (++waited > patience) return -1;
    }
    return given;
}
