// Streams rows of int64 through a core. replay.py defines INPUTS(X), OUTPUTS(X) and SETTINGS(X)
// ahead of this text, each as X(highest bit, lowest bit, signed) for every field of the port.

// `in` holds the value of each setting.
extern "C" Top *create(const int64_t *in) {
    Top *top = new Top;
#define SET(high, low, is_signed) PUT(p_settings, high, low, *in) ++in;
    SETTINGS(SET)
    return top;
}

extern "C" void destroy(Top *top) { delete top; }

// Clocks the core until it has taken `rows` inputs and given `least` results, and returns how
// many it gave. Returns -1 if it hangs for `patience` clocks, and -2 if it gives more than `most`.
extern "C" int64_t advance(Top *top, const int64_t *in, int64_t rows, int64_t *out, int64_t least,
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
