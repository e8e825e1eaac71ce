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

static void insertion_sort(double *values, int64_t from, int64_t to) {
  for (int64_t i = from + 1; i < to; i++) {
    const double value = values[i];
    int64_t j = i;
    for (; j > from && value < values[j - 1]; j--) {
      values[j] = values[j - 1];
    }
    values[j] = value;
  }
}

/* A partial quicksort of the values from index `from` to `to` - 1. It puts in place only the order
 * statistics whose indices lie from `first` to `last`. It recurses into the shorter side, so its
 * depth is logarithmic. */
static void sort_ranks(double *values, int64_t from, int64_t to, int64_t first, /* NOLINT */
                       int64_t last) {
  const int64_t shortest_partition = 10;
  uint64_t scatter = (uint64_t)to;
  while (to - from >= shortest_partition && from <= last && to > first) {
    scatter = scatter * UINT64_C(6364136223846793005) + 1;
    const double pivot = values[from + (int64_t)(((scatter >> 32) * (uint64_t)(to - from)) >> 32)];
    const int64_t split = partition(values, from, to, pivot, 0);
    if (split == from) {
      from = partition(values, from, to, pivot, 1);
    } else if (split - from < to - split) {
      sort_ranks(values, from, split, first, last);
      from = split;
    } else {
      sort_ranks(values, split, to, first, last);
      to = split;
    }
  }
  if (from <= last && to > first) {
    insertion_sort(values, from, to);
  }
}

/* Returns the order statistic of `sample` that very probably lies below (`side` = -1) or above
 * (`side` = 1) the quantile `p` of the values that were sampled. */
static double bound_on_quantile(double *sample, int64_t size, double p, double side) {
  const double standard_errors = 2.5;
  const double n = (double)size;
  const int64_t rank = (int64_t)floor(p * n + side * (standard_errors * sqrt(n * p * (1 - p)) + 1));
  if (rank < 0 || rank >= size) {
    return side * INFINITY;
  }
  sort_ranks(sample, 0, size, rank, rank);
  return sample[rank];
}

/* A systematic sample brackets the wanted ranks, so that one pass can discard most of the values
 * (Floyd and Rivest, 1975, Communications of the ACM 18, 165). If the bracket misses, all are
 * kept. */
const double *lq_order_statistics(const double *values, int64_t count, int64_t first, int64_t last,
                                  double *scratch) {
  const int64_t spacing = 1 + (int64_t)sqrt((double)count) / 3;
  const int64_t size = count / spacing;
  for (int64_t i = 0; i < size; i++) {
    scratch[i] = values[i * spacing];
  }
  const double low = bound_on_quantile(scratch, size, (double)first / (double)count, -1);
  const double high = bound_on_quantile(scratch, size, (double)last / (double)count, 1);
  int64_t below = 0;
  int64_t kept = 0;
  for (int64_t i = 0; i < count; i++) {
    const double value = values[i];
    scratch[kept] = value;
    below += value < low;
    kept += (value >= low) & (value <= high);
  }
  if (below > first || below + kept <= last) {
    memcpy(scratch, values, sizeof(double) * count);
    below = 0;
    kept = count;
  } else if (low == high) {
    return scratch;
  }
  sort_ranks(scratch, 0, kept, first - below, last - below);
  return scratch + first - below;
}

void lq_quantiles(const double *values, int64_t count, const double *probabilities, int32_t wanted,
                  double *scratch, double *quantiles) {
  /* Past this many quantiles, it is quicker to sort all the values once. */
  const int32_t most_selections = 16;
  const double *const sorted =
      wanted > most_selections ? lq_order_statistics(values, count, 0, count - 1, scratch) : NULL;
  for (int32_t q = 0; q < wanted; q++) {
    const double position = probabilities[q] * (double)(count - 1);
    const int64_t rank = (int64_t)position;
    const int64_t next = rank + 1 < count;
    const double *const pair = sorted != NULL
                                   ? sorted + rank
                                   : lq_order_statistics(values, count, rank, rank + next, scratch);
    quantiles[q] = pair[0] + (position - (double)rank) * (pair[next] - pair[0]);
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
