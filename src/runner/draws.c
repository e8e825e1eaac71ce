#include "runner/draws.h"

#include <math.h>
#include <string.h>

/* Moves the values less than the pivot (or also equal to it, if `or_equal`) to the front, and
 * returns the index after them. The loop avoids data-dependent branches, which are
 * unpredictable. */
static int64_t partition(double *values, int64_t from, int64_t to, double pivot, int32_t or_equal) {
  int64_t end = from;
  for (int64_t i = from; i < to; i++) {
    const double value = values[i];
    values[i] = values[end];
    values[end] = value;
    end += or_equal ? !(value > pivot) : value < pivot;
  }
  return end;
}

/* Quickselect: moves the order statistic of the given rank to that index, with no smaller value
 * after it. */
static void select_order_statistic(double *values, int64_t from, int64_t to, int64_t rank) {
  uint64_t scatter = 1;
  while (to - from > 1) {
    scatter = scatter * UINT64_C(6364136223846793005) + 1;
    const double pivot = values[from + (int64_t)(scatter >> 16) % (to - from)];
    int64_t split = partition(values, from, to, pivot, 0);
    if (split == from) {
      split = partition(values, from, to, pivot, 1);
      if (rank < split) {
        return;
      }
    }
    if (rank < split) {
      to = split;
    } else {
      from = split;
    }
  }
}

void lq_quantiles(const double *values, int64_t count, const double *probabilities, int32_t wanted,
                  double *scratch, double *quantiles) {
  memcpy(scratch, values, sizeof(double) * count);
  int64_t settled = 0;
  for (int32_t q = 0; q < wanted; q++) {
    const double position = probabilities[q] * (double)(count - 1);
    const int64_t rank = (int64_t)position;
    select_order_statistic(scratch, rank < settled ? 0 : settled, count, rank);
    settled = rank;
    double above = scratch[count - 1];
    for (int64_t i = rank + 1; i < count; i++) {
      above = scratch[i] < above ? scratch[i] : above;
    }
    quantiles[q] = scratch[rank] + (position - (double)rank) * (above - scratch[rank]);
  }
}

void lq_least_squares_line(const double *y, const double *x, int64_t count, double *fitted) {
  double sums[5] = {0, 0, 0, 0, 0};
  double largest = 0;
  for (int64_t i = 0; i < count; i++) {
    const double across = x[i] - x[0];
    const double up = y[i] - y[0];
    sums[0] += up;
    sums[1] += across;
    sums[2] += across * up;
    sums[3] += across * across;
    sums[4] += up * up;
    largest = up * up > largest ? up * up : largest;
  }
  const double n = (double)count;
  fitted[0] = y[0] + sums[0] / n;
  fitted[1] = x[0] + sums[1] / n;
  fitted[2] = (sums[2] - sums[0] * sums[1] / n) / (sums[3] - sums[1] * sums[1] / n);
  fitted[3] = largest / (sums[4] - sums[0] * sums[0] / n);
}

double lq_split_rhat(const double *values, int64_t iterations, int64_t chains) {
  const int64_t length = iterations / 2;
  if (length < 2) {
    return NAN;
  }
  const double n = (double)length;
  const double halves = 2 * (double)chains;
  double means = 0;
  double squared_means = 0;
  double within = 0;
  for (int64_t half = 0; half < 2 * chains; half++) {
    const double *const draws = values + half / 2 * iterations + half % 2 * (iterations - length);
    double sum = 0;
    double squares = 0;
    for (int64_t i = 0; i < length; i++) {
      const double centred = draws[i] - draws[0];
      sum += centred;
      squares += centred * centred;
    }
    const double mean = sum / n + (draws[0] - values[0]);
    means += mean;
    squared_means += mean * mean;
    within += (squares - sum * sum / n) / ((n - 1) * halves);
  }
  const double between = (squared_means - means * means / halves) / (halves - 1);
  return sqrt((n - 1) / n + between / within);
}
