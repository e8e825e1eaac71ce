#include "driver/stride.h"

#include "driver/pairs.h"
#include "memory/arena.h"

/* Variances are computed up to this distance, which bounds the time and memory of a search. Greater
 * distances, which occur only in periods over 2^20, are given the average variance. */
enum { LONGEST_DISTANCE = 1 << 19 };

/* Variances are summed as multiples of this unit, so that differences of running sums are exact. */
#define VARIANCE_UNIT 0x1p-42

/* Returns, for each distance D up to `longest`, the average of variances[D + j - i] over the pairs
 * i != j of `columns` columns. `variances` must be defined from -columns to longest + columns. The
 * difference j - i has triangular weights, which a second difference of a double sum gives. */
static const double *average_over_column_pairs(const double *variances, int64_t longest,
                                               int64_t columns) {
  uint64_t *const sums =
      (uint64_t *)lq_alloc(longest + 2 * columns + 1, sizeof(uint64_t)) + columns;
  uint64_t running = 0;
  for (int64_t k = -columns; k < longest + columns; k++) {
    running += (uint64_t)(variances[k] / VARIANCE_UNIT);
    sums[k + 1] = sums[k] + running;
  }
  double *const averages = lq_alloc(longest + 1, sizeof(double));
  for (int64_t k = 0; k <= longest; k++) {
    const uint64_t same_column = (uint64_t)columns * (uint64_t)(variances[k] / VARIANCE_UNIT);
    const uint64_t total = sums[k + columns] - 2 * sums[k] + sums[k - columns] - same_column;
    averages[k] = (double)total * VARIANCE_UNIT / (double)(columns * (columns - 1));
  }
  return averages;
}

static int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }

void lq_sum_lag_variances(const lq_stride_search *search, double *squares, double *cross) {
  const int64_t period = (int64_t)lq_lfsr_period(&search->lfsr);
  const int64_t columns = smaller(search->columns, period);
  const int64_t reach = (int64_t)search->bin_ends[search->bin_count - 1] *
                        (int64_t)search->strides[search->stride_count - 1];
  /* The distances D and period - D give the same pairs, so half of a period is enough. */
  const int64_t longest = smaller(smaller(reach, period / 2), LONGEST_DISTANCE);
  const int64_t count = longest + 2 * columns + 1;
  double *const table = lq_alloc(count, sizeof(double));
  lq_pair_variances(&search->lfsr, (uint64_t)(period - columns), count, table);
  const double *const same = table + columns;
  const double *const other =
      columns > 1 ? average_over_column_pairs(same, longest, columns) : same;

  for (int64_t s = 0; s < search->stride_count; s++) {
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): a period is at least 3 */
    const int64_t stride = (int64_t)search->strides[s] % period;
    int64_t lag = 0;
    int64_t position = 0;
    for (int64_t b = 0; b < search->bin_count; b++, squares++, cross++) {
      for (const int64_t end = (int64_t)search->bin_ends[b]; lag < end; lag++) {
        position += position + stride < period ? stride : stride - period;
        const int64_t distance = smaller(position, period - position);
        *squares += distance <= longest ? same[distance] : 1 / (double)period;
        *cross += distance <= longest ? other[distance] : 1 / (double)period;
      }
    }
  }
}
