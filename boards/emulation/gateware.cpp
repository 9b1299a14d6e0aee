// Clocks a board's top level, with a UART and a converter or a cable on its pins. gateware.py
// defines the names in capitals ahead of this text.
#include <algorithm>
#include <deque>
#include <vector>

namespace {

template <class Port> uint32_t level(const Port &port) { return now(port).template get<uint32_t>(); }

// An AD7606 in serial mode. It does nothing until RESET has risen. Like an AD7606C, it gives only
// 16 bits for each fall of CS.
struct Converter {
    enum Fault { NONE, STUCK_HIGH, PARALLEL };
    std::vector<int16_t> samples;
    // The next set; how many at the end are repeated for ever; the clocks of a conversion.
    int64_t next = 0, repeated = 0, clocks = 0;
    int fault = NONE, busy = 0, bit = 0, bits_left = 0;
    bool was_reset = false, primed = false;
    bool reset = true, convst = true, cs_n = true, sclk = true;
    int16_t set[8] = {};

    void follow(bool new_reset, bool new_convst, bool new_cs_n, bool new_sclk) {
        if (busy) busy--;
        if (new_reset && !reset) was_reset = true, primed = false;
        if (new_convst && !convst && was_reset && !samples.empty()) convert();
        if (new_cs_n != cs_n) bits_left = new_cs_n ? 0 : 16;
        else if (new_sclk && !sclk && bits_left) bit = (bit + 1) % 128, bits_left--;
        reset = new_reset, convst = new_convst, cs_n = new_cs_n, sclk = new_sclk;
    }

    void convert() {
        if (8 * next == int64_t(samples.size())) next -= repeated;
        bool silent = true;
        for (int k = 0; k < 8; k++) silent &= !(set[k] = samples[8 * next + k]);
        if (silent) set[7] = 1;  // No real converter reads zero on every channel.
        next += primed;          // The board only checks the first set after a reset.
        primed = true;
        busy = clocks, bit = 0;
    }

    bool dout() const {
        if (fault == PARALLEL) return set[bit % 8] >> 7 & 1;  // The pin is then DB7.
        return fault == STUCK_HIGH || (bits_left && set[bit / 16] >> (15 - bit % 16) & 1);
    }
};

// An Ethernet cable on the RMII pins. Time is in the board's clocks, of which a dibit takes two.
// While the board has nothing to do, time jumps to the next frame or tick.
struct Cable {
    struct Frame {
        int64_t start;
        std::vector<uint8_t> bytes;
    };
    std::deque<Frame> inward, outward;
    int64_t time = 0, next_tick = 0, idle = 0;
    size_t dibits_in = 0, dibits_out = 0;
    bool sending = false;

    template <class Pins> void drive(Pins &top) {
        if (idle > 100) {
            const int64_t next = inward.empty() ? next_tick : std::min(inward[0].start, next_tick);
            time = std::max(time, next & ~int64_t(1)), idle = 0;
        }
        const bool ticks = time >= next_tick, edge = time++ % 2 == 0;
        top.p_time__tick.set(ticks);
        next_tick += ticks * TICK_CLOCKS;
        top.p_phy__edge.set(edge);
        if (!edge) return;
        const bool due = !inward.empty() && time > inward[0].start;
        const uint32_t byte = due ? inward[0].bytes[dibits_in / 4] : 0;
        top.p_crs__dv.set(due);
        top.p_rxd.template set<uint32_t>(byte >> dibits_in % 4 * 2 & 3);
        if (due) idle = 0;
        if (due && ++dibits_in == 4 * inward[0].bytes.size()) inward.pop_front(), dibits_in = 0;
    }

    template <class Pins> void follow(const Pins &top) {
        const bool enabled = level(top.p_tx__en);
        idle = enabled || level(top.p_bus__busy) ? 0 : idle + 1;
        if (time % 2) return;
        if (enabled && !sending) outward.push_back({time, {}}), dibits_out = 0;
        if ((sending = enabled)) {
            auto &bytes = outward.back().bytes;
            if (dibits_out % 4 == 0) bytes.push_back(0);
            bytes.back() |= level(top.p_txd) << dibits_out++ % 4 * 2;
        }
    }
};

struct Board {
    Top top;
    Cable cable;
    Converter converter;
    std::deque<uint8_t> waiting;
    // The bits still to be put on `rx`, and those taken so far from `tx`, with their timers.
    uint32_t sending = 0, taking = 0;
    int send_clocks = 0, take_clocks = 0;
};

}  // namespace

extern "C" Board *create() { return new Board; }
extern "C" void destroy(Board *board) { delete board; }

extern "C" void put(Board *board, const uint8_t *data, int64_t size) {
    board->waiting.insert(board->waiting.end(), data, data + size);
}

extern "C" void attach(Board *board, const int16_t *samples, int64_t sets, int64_t repeated,
                       int64_t clocks) {
    auto &converter = board->converter;
    converter.samples.assign(samples, samples + 8 * sets);
    converter.next = 0, converter.repeated = repeated, converter.clocks = clocks;
}

extern "C" void break_converter(Board *board, int fault) { board->converter.fault = fault; }

extern "C" void put_frame(Board *board, int64_t start, const uint8_t *data, int64_t size) {
    board->cable.inward.push_back({start, {data, data + size}});
}

// Returns the size of the oldest whole frame that the board has sent, or 0.
extern "C" int64_t take_frame(Board *board, int64_t *start, uint8_t *data) {
    auto &frames = board->cable.outward;
    if (frames.size() <= board->cable.sending) return 0;
    const auto frame = frames.front();
    frames.pop_front();
    *start = frame.start;
    return std::copy(frame.bytes.begin(), frame.bytes.end(), data) - data;
}

extern "C" int64_t cable_time(Board *board) { return board->cable.time; }

// Runs for `clocks`, and returns how many bytes the board sent into `out`. `seen` gets the pins
// at the end, every trip pin that was high on the way, the clocks since the line last moved,
// and whether the board is sampling.
extern "C" int64_t advance(Board *board, int64_t clocks, int button, int adc_select, uint8_t *out,
                           int64_t *seen) {
    auto &top = board->top;
    top.p_button.set(button != 0);
    top.p_adc__select.set(adc_select != 0);
    const bool one_pass = settles_at_once(&top);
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

#if BUS
        board->cable.drive(top);
        edge(&top, one_pass);
        board->cable.follow(top);
#else
        top.p_adc__busy.set(board->converter.busy != 0);
        top.p_adc__dout.set(board->converter.dout());
        edge(&top, one_pass);
        board->converter.follow(level(top.p_adc__reset), level(top.p_adc__convst),
                                level(top.p_adc__cs__n), level(top.p_adc__sclk));
#endif
        seen[4] = level(top.p_sampling);
        const uint32_t tx = level(top.p_tx);
        seen[0] = level(top.p_trip);
        seen[1] = level(top.p_healthy);
        seen[2] |= seen[0];
        commit(&top);

        if (!board->take_clocks && !tx) board->take_clocks = 9 * DIVISOR + 1;
        if (board->take_clocks && --board->take_clocks % DIVISOR == 0) {
            if (board->take_clocks) board->taking = board->taking >> 1 | tx << 7;
            else out[size++] = board->taking;
        }
        seen[3] = board->send_clocks || board->take_clocks ? 0 : seen[3] + 1;
    }
    return size;
}
