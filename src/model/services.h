/* The vectorised functions that the R entry points need to build a regression or to predict from
 * one. They are compiled once for each instruction set: see runner/path.h. */
#ifndef LQMC_MODEL_SERVICES_H
#define LQMC_MODEL_SERVICES_H

#include "model/kinds.h"
#include "response/prediction.h"

struct lq_services {
  int32_t (*find_family)(const char *name);
  bool (*has_categories)(int32_t family);
  bool (*configure_rows)(lq_rows *rows, bool drawing);
  int32_t (*find_term_kind)(const char *name, const lq_term *term);
  void (*information_products)(const lq_least_squares *working, const double *target,
                               const double *vectors, int32_t count, double *products);
  void *(*open_prediction)(const lq_prediction *ask);
  void (*predict)(const lq_prediction *ask, void *work, const lq_predicted_row *row);
};

#endif
