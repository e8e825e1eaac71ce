#include "driver/lfsr.h"

enum { WORD_BITS = 32 };

typedef struct {
  uint32_t column[WORD_BITS];
} bit_matrix;

static uint32_t parity(uint32_t bits) {
  for (int32_t shift = WORD_BITS / 2; shift > 0; shift /= 2) {
    bits ^= bits >> shift;
  }
  return bits & 1U;
}

/* Shifts the word left and appends the next bit, which the recurrence computes from the last m =
 * `order` bits. */
static uint32_t next_bit(const lq_lfsr *lfsr, uint32_t word) {
  uint32_t mask = 0;
  for (int32_t j = 0; j < lfsr->order; j++) {
    mask |= ((lfsr->taps >> j) & 1U) << (lfsr->order - 1 - j);
  }
  return (word << 1) | parity(word & mask);
}

static uint32_t apply(const bit_matrix *matrix, uint32_t word) {
  uint32_t image = 0;
  for (int32_t bit = 0; bit < WORD_BITS; bit++) {
    image ^= matrix->column[bit] & (0U - ((word >> bit) & 1U));
  }
  return image;
}

static bit_matrix compose(const bit_matrix *outer, const bit_matrix *inner) {
  bit_matrix product;
  for (int32_t bit = 0; bit < WORD_BITS; bit++) {
    product.column[bit] = apply(outer, inner->column[bit]);
  }
  return product;
}

uint32_t lq_lfsr_first_word(const lq_lfsr *lfsr) {
  uint32_t word = 1;
  for (int32_t filled = lfsr->order; filled < WORD_BITS; filled++) {
    word = next_bit(lfsr, word);
  }
  return word;
}

void lq_lfsr_jump(const lq_lfsr *lfsr, uint64_t values, lq_jump *jump) {
  bit_matrix power;
  bit_matrix total;
  for (int32_t bit = 0; bit < WORD_BITS; bit++) {
    total.column[bit] = 1U << bit;
    power.column[bit] = next_bit(lfsr, 1U << bit);
  }
  const uint64_t period = lq_lfsr_period(lfsr);
  for (uint64_t bits = (values % period) * (lfsr->offset % period) % period; bits > 0; bits /= 2) {
    if (bits % 2 == 1) {
      total = compose(&power, &total);
    }
    power = compose(&power, &power);
  }
  for (int32_t byte = 0; byte < 4; byte++) {
    uint32_t *const image = jump->image[byte];
    image[0] = 0;
    for (int32_t bit = 0; bit < 8; bit++) {
      for (int32_t lower = 0; lower < 1 << bit; lower++) {
        image[(1 << bit) + lower] = image[lower] ^ total.column[8 * byte + bit];
      }
    }
  }
}
