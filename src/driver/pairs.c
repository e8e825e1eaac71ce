#include "driver/pairs.h"

#include <math.h>

enum { DEGREES = 33 };

static uint64_t characteristic_polynomial(const lq_lfsr *lfsr) {
  return (UINT64_C(1) << lfsr->order) | lfsr->taps;
}

static int32_t degree(uint64_t polynomial) { return 63 - __builtin_clzll(polynomial); }

static uint64_t multiply(const lq_lfsr *lfsr, uint64_t a, uint64_t b) {
  const uint64_t modulus = characteristic_polynomial(lfsr);
  uint64_t product = 0;
  for (int32_t j = lfsr->order - 1; j >= 0; j--) {
    product = (product << 1) ^ (modulus & (0 - (product >> (lfsr->order - 1))));
    product ^= a & (0 - ((b >> j) & 1U));
  }
  return product;
}

static uint64_t power(const lq_lfsr *lfsr, uint64_t base, uint64_t exponent) {
  uint64_t result = 1;
  for (; exponent > 0; exponent /= 2) {
    if (exponent % 2 == 1) {
      result = multiply(lfsr, result, base);
    }
    base = multiply(lfsr, base, base);
  }
  return result;
}

uint64_t lq_pair_multiplier(const lq_lfsr *lfsr, uint64_t distance) {
  return power(lfsr, power(lfsr, 2, lfsr->offset), distance);
}

/* One stage of Euclid's algorithm on P and the multiplier q, at which remainder = factor q mod P.
 * The `remainder` selects bits of v_i, and the `factor` bits of v_{i+D}, whose exclusive or is 0
 * for every i. These pairs are the shortest vectors of the dual lattice. */
typedef struct {
  uint64_t remainder;
  uint64_t factor;
} convergent;

/* Replaces `previous` by `current`, and `current` by the next stage of Euclid's algorithm. */
static void next_convergent(convergent *previous, convergent *current) {
  convergent next = *previous;
  const int32_t lowest = degree(current->remainder);
  while (next.remainder >> lowest != 0) {
    const int32_t shift = degree(next.remainder) - lowest;
    next.remainder ^= current->remainder << shift;
    next.factor ^= current->factor << shift;
  }
  *previous = *current;
  *current = next;
}

/* The t-value is one less than the largest degree of a partial quotient in the continued fraction
 * (Niederreiter, 1992, Random Number Generation and Quasi-Monte Carlo Methods, section 4.4). */
int32_t lq_pair_t_value(const lq_lfsr *lfsr, uint64_t multiplier) {
  convergent previous = {characteristic_polynomial(lfsr), 0};
  convergent current = {multiplier, 1};
  int32_t largest = 1;
  for (; current.remainder != 0; next_convergent(&previous, &current)) {
    const int32_t quotient = degree(previous.remainder) - degree(current.remainder);
    largest = quotient > largest ? quotient : largest;
  }
  return largest - 1;
}

/* The squared Walsh coefficients of the normal quantile function, by the position of the last bit
 * that a Walsh function reads. The formulas were fitted to the exact coefficients. */
typedef struct {
  double one_bit[DEGREES];
  double several_bits[DEGREES]; /* to be divided by the number of bits */
} walsh_table;

/* The quantile function is odd about 1/2, so the coefficient for an even number of bits is 0. */
static double squared_coefficient(const walsh_table *table, uint64_t bits) {
  const int32_t count = __builtin_popcountll(bits);
  const int32_t last = degree(bits);
  return (count % 2) * (count == 1 ? table->one_bit[last] : table->several_bits[last] / count);
}

/* The variance is the sum, over the dual lattice, of the products of the two squared Walsh
 * coefficients. The convergents give most of that sum. The factor LONGER_VECTORS allows for their
 * multiples, and `background` for the rest. */
#define LONGER_VECTORS 1.15

void lq_pair_variances(const lq_lfsr *lfsr, uint64_t first, int64_t count, double *variances) {
  walsh_table table;
  for (int32_t last = 0; last < DEGREES; last++) {
    table.one_bit[last] = ldexp(0.62 + 0.3 * last, -2 * last);
    table.several_bits[last] = ldexp(0.36 + 0.09 * last, -2 * last);
  }
  const double background = ldexp(0.1 * lfsr->order, -2 * lfsr->order);
  const uint64_t step = lq_pair_multiplier(lfsr, 1);
  uint64_t multiplier = lq_pair_multiplier(lfsr, first);
  for (int64_t k = 0; k < count; k++, multiplier = multiply(lfsr, multiplier, step)) {
    convergent previous = {characteristic_polynomial(lfsr), 0};
    convergent current = {multiplier, 1};
    double sum = 0;
    for (; current.remainder != 0; next_convergent(&previous, &current)) {
      sum += squared_coefficient(&table, current.remainder) *
             squared_coefficient(&table, current.factor);
    }
    variances[k] = LONGER_VECTORS * sum + background;
  }
}
