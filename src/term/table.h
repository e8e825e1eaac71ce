/* The table of methods for each kind of term, named as in the term's `precision` field in R. */
#ifndef LQMC_TERM_TABLE_H
#define LQMC_TERM_TABLE_H

#include "term/autoregressive.h"
#include "term/correlation.h"
#include "term/covariance.h"
#include "term/horseshoe.h"
#include "term/shares.h"

static const term_kind term_table[] = {
    {"covariance", covariance_fits, covariance_open, covariance_build, covariance_reverse,
     covariance_report, covariance_by_variables},
    {"horseshoe", horseshoe_fits, horseshoe_open, horseshoe_build, horseshoe_reverse, NULL, NULL},
    {"autoregressive", autoregressive_fits, autoregressive_open, autoregressive_build,
     autoregressive_reverse, autoregressive_report, NULL},
    {"shares", shares_fits, shares_open, shares_build, shares_reverse, shares_report, NULL},
    {"correlation", correlation_fits, correlation_open, correlation_build, correlation_reverse,
     correlation_report, NULL},
};

/* Returns the index of the kind of term called `name`, or -1 if there is none or if the sizes in
 * `term` are invalid for that kind. */
V_FUNCTION int32_t find_term(const char *name, const lq_term *term) {
  for (int32_t i = 0; i < COUNT(term_table); i++) {
    if (strcmp(name, term_table[i].name) == 0 && term_table[i].fits(term)) {
      return i;
    }
  }
  return -1;
}

#endif
