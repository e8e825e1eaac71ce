#include "predictor/program.h"

#include <math.h>

static double value_and_slope(lq_operation operation, double x, double *slope) {
  switch (operation) {
  case LQ_LOG_ONE_PLUS:
    *slope = 1 / (1 + x);
    return log1p(x);
  case LQ_EXP_LESS_ONE:
    *slope = exp(x);
    return expm1(x);
  case LQ_SINE:
    *slope = cos(x);
    return sin(x);
  case LQ_COSINE:
    *slope = -sin(x);
    return cos(x);
  case LQ_ARC_SINE:
    *slope = 1 / sqrt((1 - x) * (1 + x));
    return asin(x);
  case LQ_ARC_TANGENT:
    *slope = 1 / (1 + x * x);
    return atan(x);
  case LQ_TANH:
    *slope = pow(cosh(x), -2);
    return tanh(x);
  default:
    *slope = 1 / hypot(1, x);
    return asinh(x);
  }
}

void lq_apply_libm_function(lq_operation operation, const double *x, int64_t count, double *values,
                            double *slopes) {
  for (int64_t i = 0; i < count; i++) {
    values[i] = value_and_slope(operation, x[i], slopes + i);
  }
}
