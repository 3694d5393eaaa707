// One backend: all passes, compiled for the instruction set that HISTEQ_BACKEND names.
// A pass chains steps from strips/. Most of those are plain loops that the compiler vectorizes;
// vector/ holds the ones that it cannot.
#include "passes/apply.hpp"
#include "passes/colors.hpp"
#include "passes/contrast.hpp"
#include "passes/count.hpp"
#include "passes/enhance.hpp"
#include "passes/opencv.hpp"
#include "passes/order.hpp"
#include "passes/read.hpp"
#include "passes/slide.hpp"
#include "passes/survey.hpp"
#include "passes/tables.hpp"

#define HISTEQ_QUOTE(name) #name
#define HISTEQ_NAME(name) HISTEQ_QUOTE(name)

namespace histeq {

extern const Backend HISTEQ_BACKEND = {
    HISTEQ_NAME(HISTEQ_BACKEND),
    count,
    survey,
    extent,
    read,
    apply,
    write,
    slide,
    enhance,
    products,
    map_colors,
    count_weighted,
    contrast,
    split_ranks,
    occupied,
    clip,
    redistribute,
    spend,
    cumulate,
    to_shares,
    match_quantiles,
    opencv_equalize,
    opencv_clahe,
};

}  // namespace histeq
