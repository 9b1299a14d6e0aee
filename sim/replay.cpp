// Streams rows of int64 through a core. replay.py defines INPUTS(X), OUTPUTS(X) and SETTINGS(X)
// ahead of this text, each as X(highest bit, lowest bit, signed) for every field of the port.
#include "design.h"

namespace {

using Top = cxxrtl_design::p_top;

// A port is a plain value, or a wire if a register drives it.
template <size_t Bits> const cxxrtl::value<Bits> &now(const cxxrtl::value<Bits> &v) { return v; }
template <size_t Bits> const cxxrtl::value<Bits> &now(const cxxrtl::wire<Bits> &w) { return w.curr; }

template <size_t High, size_t Low, bool Signed, size_t Bits>
int64_t field(const cxxrtl::value<Bits> &payload) {
    const auto bits = payload.template slice<High, Low>().val();
    return (Signed ? bits.template sext<64>() : bits.template zext<64>()).template get<uint64_t>();
}

// Inlined with its answer unused, a commit is plain copying with nothing compared.
__attribute__((flatten)) void commit(Top *top) {
    cxxrtl::observer nobody;
    top->commit(nobody);
}

}  // namespace

#define PUT(port, high, low) \
    top->port.slice<high, low>() = \
        cxxrtl::value<64>{uint32_t(*in), uint32_t(*in >> 32)}.trunc<high - low + 1>(); \
    ++in;

// `in` holds the value of each setting.
extern "C" Top *create(const int64_t *in) {
    Top *top = new Top;
#define SET(high, low, is_signed) PUT(p_settings, high, low)
    SETTINGS(SET)
    return top;
}

extern "C" void destroy(Top *top) { delete top; }

// Clocks the core until it has taken `rows` inputs and given `least` results, and returns how
// many it gave. Returns -1 if it hangs for `patience` clocks, and -2 if it gives more than `most`.
extern "C" int64_t advance(Top *top, const int64_t *in, int64_t rows, int64_t *out, int64_t least,
                           int64_t most, int64_t patience) {
    top->p_clk.set(false);
    // If one pass settles the logic, the pass that makes a rising edge also yields the outputs
    // as they stood before it, so a clock costs one pass where two calls of step() cost several.
    const bool one_pass = top->eval();
    int64_t given = 0, waited = 0;
    bool fresh = true;
    while (rows || given < least) {
        if (fresh) {
            top->p_i__valid.set(rows != 0);
            if (rows) {
#define FEED(high, low, is_signed) PUT(p_i__payload, high, low)
                INPUTS(FEED)
            }
        }
        if (!one_pass) {
            top->p_clk.set(false);
            top->step();
        }
        top->prev_p_clk.set(false);
        top->p_clk.set(true);
        top->eval();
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
