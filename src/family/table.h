/* The table of all families. Each name matches the `density` field of a family in R. */
#ifndef LQMC_FAMILY_TABLE_H
#define LQMC_FAMILY_TABLE_H

#include "family/beta-binomial.h"
#include "family/beta.h"
#include "family/binomial.h"
#include "family/categorical.h"
#include "family/cox.h"
#include "family/cumulative.h"
#include "family/exgaussian.h"
#include "family/gamma.h"
#include "family/gaussian.h"
#include "family/inflatable-binomial.h"
#include "family/log-gaussian.h"
#include "family/loglogistic.h"
#include "family/lognormal.h"
#include "family/multinomial.h"
#include "family/nbinom1.h"
#include "family/neg-binomial.h"
#include "family/ordered-beta.h"
#include "family/ordinal.h"
#include "family/poisson.h"
#include "family/shifted-lognormal.h"
#include "family/skew-normal.h"
#include "family/student.h"
#include "family/tweedie.h"
#include "family/varying.h"
#include "family/weibull.h"
#include "family/zero-one-beta.h"

static const family family_table[] = {
    {"gaussian", gaussian_likelihood, gaussian_moments, gaussian_draw,
     .normaliser = gaussian_normaliser, .parameters = 1, .mass = gaussian_interval_log_prob,
     .mean_within = gaussian_truncated_mean},
    {"lognormal", gaussian_likelihood, lognormal_moments, lognormal_draw,
     .normaliser = gaussian_normaliser, .parameters = 1, .mass = gaussian_interval_log_prob,
     .mean_within = lognormal_truncated_mean, .of_log = true},
    {"logit", logit_likelihood, logit_moments, logit_draw, .information = logit_information,
     .shifts = &logit_shifts},
    {"probit", probit_likelihood, probit_moments, probit_draw, .information = probit_information},
    {"cloglog", cloglog_likelihood, cloglog_moments, cloglog_draw,
     .information = cloglog_information},
    {"poisson", poisson_likelihood, poisson_moments, poisson_draw,
     .information = poisson_information, .zero = poisson_neg_log_prob_zero,
     .shifts = &poisson_shifts, .tails = poisson_tails, .mean_within = poisson_truncated_mean},
    {"neg_binomial", neg_binomial_likelihood, neg_binomial_moments, neg_binomial_draw,
     .information = neg_binomial_information, .normaliser = neg_binomial_normaliser,
     .zero = neg_binomial_neg_log_prob_zero, .parameters = 1, .levels_off = true,
     .tails = neg_binomial_tails, .mean_within = neg_binomial_truncated_mean},
    {"student", student_likelihood, student_moments, student_draw,
     .information = student_information, .normaliser = student_normaliser, .parameters = 2,
     .tails = student_tails, .mean_within = student_truncated_mean},
    {"gamma", gamma_likelihood, gamma_moments, gamma_draw, .information = gamma_information,
     .normaliser = gamma_normaliser, .parameters = 1, .tails = gamma_family_tails,
     .mean_within = gamma_truncated_mean, .of_log = true},
    {"weibull", weibull_likelihood, weibull_moments, weibull_draw, .normaliser = weibull_normaliser,
     .parameters = 1, .mass = weibull_interval_log_prob, .mean_within = weibull_truncated_mean,
     .of_log = true},
    {"beta", beta_likelihood, beta_moments, beta_draw, .information = beta_information,
     .normaliser = beta_normaliser, .parameters = 1, .tails = beta_family_tails,
     .mean_within = beta_truncated_mean},
    {"beta_binomial", beta_binomial_likelihood, beta_binomial_moments, beta_binomial_draw,
     .normaliser = beta_binomial_normaliser, .parameters = 1, .levels_off = true},
    {"cumulative_logit", cumulative_logit_likelihood, .moments = cumulative_logit_moments},
    {"cumulative_probit", cumulative_probit_likelihood, .moments = cumulative_probit_moments},
    {"categorical", categorical_likelihood, categorical_moments,
     .information = categorical_information},
    {"multinomial", multinomial_likelihood, categorical_moments,
     .information = categorical_information, .width = multinomial_data_column_count},
    {"scaled_logit", scaled_logit_likelihood, scaled_logit_moments,
     .width = ordinal_data_column_count},
    {"scaled_probit", scaled_probit_likelihood, scaled_probit_moments,
     .width = ordinal_data_column_count},
    {"sratio_logit", sratio_logit_likelihood, sratio_logit_moments,
     .width = ordinal_data_column_count},
    {"sratio_probit", sratio_probit_likelihood, sratio_probit_moments,
     .width = ordinal_data_column_count},
    {"sratio_cloglog", sratio_cloglog_likelihood, sratio_cloglog_moments,
     .width = ordinal_data_column_count},
    {"acat_logit", acat_logit_likelihood, acat_logit_moments, .width = ordinal_data_column_count},
    {"exgaussian", exgaussian_likelihood, exgaussian_moments, exgaussian_draw,
     .information = exgaussian_information, .normaliser = exgaussian_normaliser, .parameters = 2,
     .tails = exgaussian_tails, .mean_within = exgaussian_truncated_mean},
    {"skew_normal", skew_normal_likelihood, gaussian_moments, skew_normal_draw,
     .information = skew_normal_information, .normaliser = skew_normal_normaliser, .parameters = 2,
     .scales = {ON_LOG, ON_IDENTITY}, .tails = skew_normal_tails,
     .mean_within = skew_normal_truncated_mean},
    {"shifted_lognormal", shifted_lognormal_likelihood, shifted_lognormal_moments,
     shifted_lognormal_draw, .information = gaussian_information, .normaliser = gaussian_normaliser,
     .parameters = 2, .scales = {ON_LOG, ON_LOGIT}, .tails = shifted_lognormal_tails,
     .mean_within = shifted_lognormal_truncated_mean},
    {"zero_one_beta", zero_one_beta_likelihood, zero_one_beta_moments, zero_one_beta_draw,
     .information = zero_one_beta_information, .normaliser = zero_one_beta_normaliser,
     .parameters = 3, .scales = {ON_LOG, ON_LOGIT, ON_LOGIT}},
    {"inflatable_binomial", inflatable_binomial_likelihood, logit_moments, logit_draw,
     .zero = binomial_neg_log_prob_zero},
    {"cox", cox_likelihood, cox_moments, cox_draw, .information = cox_information,
     .shifts = &cox_shifts, .width = cox_data_column_count},
    {"log_gaussian", log_gaussian_likelihood, log_gaussian_moments, log_gaussian_draw,
     .information = log_gaussian_information, .normaliser = gaussian_normaliser, .parameters = 1},
    {"loglogistic", loglogistic_likelihood, loglogistic_moments, loglogistic_draw,
     .information = loglogistic_information, .normaliser = weibull_normaliser, .parameters = 1,
     .mass = loglogistic_interval_log_prob, .mean_within = loglogistic_truncated_mean,
     .of_log = true},
    {"nbinom1", nbinom1_likelihood, nbinom1_moments, nbinom1_draw,
     .information = nbinom1_information, .zero = nbinom1_neg_log_prob_zero, .parameters = 1,
     .tails = nbinom1_tails, .mean_within = nbinom1_truncated_mean},
    {"ordered_beta", ordered_beta_likelihood, ordered_beta_moments, ordered_beta_draw,
     .information = ordered_beta_information, .normaliser = beta_normaliser, .parameters = 3,
     .scales = {ON_LOG, ON_IDENTITY, ON_IDENTITY}},
    {"tweedie", tweedie_likelihood, tweedie_moments, tweedie_draw,
     .information = tweedie_information, .normaliser = tweedie_normaliser, .parameters = 2},
};

/* Returns the index of the named family in the table, or -1 if there is none. */
V_FUNCTION int32_t find_family(const char *name) {
  for (int32_t i = 0; i < COUNT(family_table); i++) {
    if (strcmp(name, family_table[i].name) == 0) {
      return i;
    }
  }
  return -1;
}

V_FUNCTION bool has_categories(int32_t index) { return family_table[index].draw == NULL; }

/* Sets rows->width and rows->singly (see family/rows.h). `drawing` is true when responses are to be
 * simulated. Returns false if rows->span is invalid, or if the family cannot be combined with the
 * requested truncation, model for zeros or varying parameters. */
V_FUNCTION bool configure_rows(lq_rows *rows, bool drawing) {
  const family *const base = &family_table[rows->family];
  if (rows->truncated) {
    rows->singly = true;
    rows->width = 2;
    return has_bounds(base) && rows->zeros == LQ_PLAIN_ZEROS;
  }
  rows->singly = base->width != NULL;
  rows->width = rows->singly ? base->width(rows, drawing) : 0;
  return rows->width >= 0 &&
         (!rows->singly || (has_common_parameters(rows) && rows->zeros == LQ_PLAIN_ZEROS));
}

V_INLINE void family_likelihood(const family_input *in, vec *eta, family_sums *sums) {
  const family *const base = &family_table[in->rows->family];
  if (has_common_parameters(in->rows)) {
    likelihood_with_zeros(base, in, eta, sums);
  } else {
    varying_parameter_likelihood(base, in, eta, sums);
  }
}

/* Adds the terms of the negative log-likelihood that involve only distributional parameters,
 * such as n log sigma. Terms whose parameters differ between observations are left to
 * family/varying.h. */
V_INLINE void family_normaliser(const lq_rows *rows, const lq_tally *tally,
                                const parameter *parameters, family_sums *sums) {
  const family *const base = &family_table[rows->family];
  if (base->normaliser != NULL && !has_varying_base_parameter(base, rows)) {
    base->normaliser(tally, parameters, sums);
  }
  if (rows->zeros != LQ_PLAIN_ZEROS && !varies(rows, base->parameters)) {
    zeros_normaliser(base, tally, parameters, sums);
  }
}

#endif
