// What driver.h offers, for a design that words.py wrote. cxxrtl.py puts this ahead of the design.
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace {

using u64 = uint64_t;
using u128 = unsigned __int128;

template <size_t Bits> struct Port {
    uint32_t data[(Bits + 31) / 32] = {};

    void put(size_t high, size_t low, u64 x) {
        for (size_t count; low <= high; low += count, x >>= count) {
            count = high / 32 > low / 32 ? 32 - low % 32 : high - low + 1;
            const uint32_t mask = ~0u >> (32 - count) << low % 32;
            data[low / 32] = (data[low / 32] & ~mask) | (x << low % 32 & mask);
        }
    }
    template <class T> void set(T x) {
        static_assert(Bits <= 32);
        data[0] = x & ~0u >> (32 - Bits);
    }
    template <class T> T get() const {
        static_assert(Bits <= 32);
        return data[0];
    }
    bool operator==(const Port &other) const { return !std::memcmp(data, other.data, sizeof data); }
    explicit operator bool() const { return get<bool>(); }
};

template <size_t Bits> const Port<Bits> &now(const Port<Bits> &port) { return port; }

template <size_t High, size_t Low, bool Signed, size_t Bits> int64_t field(const Port<Bits> &port) {
    u128 x = 0;
    for (size_t k = High / 32 + 1; k-- > Low / 32;) x = x << 32 | port.data[k];
    constexpr size_t spare = 63 - (High - Low);
    const u64 high = u64(x >> Low % 32) << spare;
    return Signed ? int64_t(high) >> spare : high >> spare;
}

template <class Design> bool settles_at_once(Design *) { return true; }
template <class Design> void edge(Design *top, bool) { top->eval(); }
template <class Design> void commit(Design *top) { top->commit(); }

}  // namespace

#define PUT(port, high, low, x) top->port.put(high, low, x);
