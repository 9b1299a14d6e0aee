// What a driver needs of a design that CXXRTL wrote. cxxrtl.py puts this ahead of its text.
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

// Lowers the clock, and returns whether one pass settles the logic.
inline bool settles_at_once(Top *top) {
    top->p_clk.set(false);
    return top->eval();
}

// Leaves the outputs as they stood before a rising edge, which commit() then completes. If one
// pass settles the logic, a clock costs that one, where two calls of step() cost several.
inline void edge(Top *top, bool one_pass) {
    if (!one_pass) {
        top->p_clk.set(false);
        top->step();
    }
    top->prev_p_clk.set(false);
    top->p_clk.set(true);
    top->eval();
}

// Inlined with its answer unused, a commit is plain copying with nothing compared.
__attribute__((flatten)) void commit(Top *top) {
    cxxrtl::observer nobody;
    top->commit(nobody);
}

}  // namespace

#define PUT(port, high, low, x) \
    top->port.slice<high, low>() = \
        cxxrtl::value<64>{uint32_t(x), uint32_t((x) >> 32)}.trunc<high - low + 1>();
