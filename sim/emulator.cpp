// Clocks a board's top level, with a UART on its pins. emulator.py defines DIVISOR, the clocks
// in a bit, ahead of this text.
#include <deque>

#include "design.h"

namespace {

template <size_t Bits> uint32_t now(const cxxrtl::value<Bits> &v) { return v.template get<uint32_t>(); }
template <size_t Bits> uint32_t now(const cxxrtl::wire<Bits> &w) { return now(w.curr); }

struct Board {
    cxxrtl_design::p_top top;
    std::deque<uint8_t> waiting;
    // The bits still to be put on `rx`, and those taken so far from `tx`, with their timers.
    uint32_t sending = 0, taking = 0;
    int send_clocks = 0, take_clocks = 0;
};

// Inlined with its answer unused, a commit is plain copying with nothing compared.
__attribute__((flatten)) void commit(cxxrtl_design::p_top &top) {
    cxxrtl::observer nobody;
    top.commit(nobody);
}

}  // namespace

extern "C" Board *create() { return new Board; }
extern "C" void destroy(Board *board) { delete board; }

extern "C" void put(Board *board, const uint8_t *data, int64_t size) {
    board->waiting.insert(board->waiting.end(), data, data + size);
}

// Runs for `clocks`, and returns how many bytes the board sent into `out`. `seen` gets the pins
// at the end, every trip pin that was high on the way, and the clocks since the line last moved.
extern "C" int64_t advance(Board *board, int64_t clocks, int button, int adc_select, uint8_t *out,
                           int64_t *seen) {
    auto &top = board->top;
    top.p_button.set(button != 0);
    top.p_adc__select.set(adc_select != 0);
    top.p_clk.set(false);
    const bool one_pass = top.eval();  // as in replay.cpp
    int64_t size = 0;
    seen[2] = 0;
    while (clocks--) {
        if (!board->send_clocks && !board->waiting.empty()) {
            board->sending = board->waiting.front() << 1 | 1 << 9;
            board->waiting.pop_front();
            board->send_clocks = 10 * DIVISOR;
        }
        top.p_rx.set(!board->send_clocks || board->sending & 1);
        if (board->send_clocks && --board->send_clocks % DIVISOR == 0) board->sending >>= 1;

        if (!one_pass) {
            top.p_clk.set(false);
            top.step();
        }
        top.prev_p_clk.set(false);
        top.p_clk.set(true);
        top.eval();
        const uint32_t tx = now(top.p_tx);
        seen[0] = now(top.p_trip);
        seen[1] = now(top.p_healthy);
        seen[2] |= seen[0];
        commit(top);

        if (!board->take_clocks && !tx) board->take_clocks = 9 * DIVISOR + 1;
        if (board->take_clocks && --board->take_clocks % DIVISOR == 0) {
            if (board->take_clocks) board->taking = board->taking >> 1 | tx << 7;
            else out[size++] = board->taking;
        }
        seen[3] = board->send_clocks || board->take_clocks ? 0 : seen[3] + 1;
    }
    return size;
}
