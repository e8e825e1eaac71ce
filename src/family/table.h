/* Every family, by the name that R gives as its `density`. */
#ifndef LQMC_FAMILY_TABLE_H
#define LQMC_FAMILY_TABLE_H

#include "family/beta-binomial.h"
#include "family/beta.h"
#include "family/binomial.h"
#include "family/categorical.h"
#include "family/cumulative.h"
#include "family/gamma.h"
#include "family/gaussian.h"
#include "family/neg-binomial.h"
#include "family/poisson.h"
#include "family/student.h"
#include "family/weibull.h"
#include "family/zeros.h"

static const family family_table[] = {
    {"gaussian", gaussian_rows, gaussian_normaliser, NULL, 1},
    {"logit", logit_rows, NULL, NULL, 0},
    {"probit", probit_rows, NULL, NULL, 0},
    {"cloglog", cloglog_rows, NULL, NULL, 0},
    {"poisson", poisson_rows, NULL, poisson_zero, 0},
    {"neg_binomial", neg_binomial_rows, neg_binomial_normaliser, neg_binomial_zero, 1},
    {"student", student_rows, student_normaliser, NULL, 2},
    {"gamma", gamma_rows, gamma_normaliser, NULL, 1},
    {"weibull", weibull_rows, weibull_normaliser, NULL, 1},
    {"beta", beta_rows, beta_normaliser, NULL, 1},
    {"beta_binomial", beta_binomial_rows, beta_binomial_normaliser, NULL, 1},
    {"cumulative_logit", cumulative_logit_rows, NULL, NULL, 0},
    {"cumulative_probit", cumulative_probit_rows, NULL, NULL, 0},
    {"categorical", categorical_rows, NULL, NULL, 0},
};

/* -1 if there is none. */
V_FUNCTION int32_t find_family(const char *name) {
  for (int32_t i = 0; i < COUNT(family_table); i++) {
    if (strcmp(name, family_table[i].name) == 0) {
      return i;
    }
  }
  return -1;
}

V_INLINE void family_rows(const family_input *in, vec *eta, family_sums *sums) {
  const family *const base = &family_table[in->rows->family];
  if (in->rows->zeros == LQ_PLAIN_ZEROS) {
    base->rows(in, eta, sums);
  } else {
    rows_with_zeros(base, in, eta, sums);
  }
}

V_INLINE void family_normaliser(int32_t index, lq_zeros zeros, const lq_tally *tally,
                                const parameter *parameters, family_sums *sums) {
  const family *const base = &family_table[index];
  if (base->normaliser != NULL) {
    base->normaliser(tally, parameters, sums);
  }
  if (zeros != LQ_PLAIN_ZEROS) {
    zeros_normaliser(base, tally, parameters, sums);
  }
}

#endif
