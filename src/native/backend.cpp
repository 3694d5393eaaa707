// One backend: all passes, compiled for the instruction set that HISTEQ_BACKEND names.
// Most passes are plain loops that the compiler vectorizes; vector/ holds the steps it cannot.
#include "passes/bins.hpp"
#include "passes/blend.hpp"
#include "passes/color.hpp"
#include "passes/contrast.hpp"
#include "passes/count.hpp"
#include "passes/lookup.hpp"
#include "passes/order.hpp"

#define HISTEQ_QUOTE(name) #name
#define HISTEQ_NAME(name) HISTEQ_QUOTE(name)

namespace histeq {

extern const Backend HISTEQ_BACKEND = {
    HISTEQ_NAME(HISTEQ_BACKEND),
    count,
    count_weighted,
    count_tiles,
    survey,
    locate,
    digitize,
    lookup,
    interpolate,
    brightness,
    recolor,
    cumulate,
    blend,
    contrast,
    order_keys,
    sift_keys,
    assign,
};

}  // namespace histeq
