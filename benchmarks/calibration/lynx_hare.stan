// The posterior of lynx_hare.yaml and lynx_hare.py.
functions {
  vector slopes(real t, vector y, real alpha, real beta, real gamma, real delta) {
    return [(alpha - beta * y[2]) * y[1], (delta * y[1] - gamma) * y[2]]';
  }
}
data {
  int<lower=2> N;
  array[N] real t;
  vector<lower=0>[N] hare;
  vector<lower=0>[N] lynx;
  int<lower=0, upper=1> cash_karp;  // else Dormand-Prince
  real<lower=0> tolerance;
  int<lower=0, upper=1> print_errors;
}
transformed data {
  array[N - 1] real later = t[2:];
  vector[N] log_hare = log(hare);
  vector[N] log_lynx = log(lynx);
}
parameters {
  real<lower=0> alpha, beta, gamma, delta, hare0, lynx0, sigma_hare, sigma_lynx;
}
model {
  array[N] vector[2] y;
  y[1] = [hare0, lynx0]';
  if (cash_karp) {
    y[2:] = ode_ckrk_tol(slopes, y[1], t[1], later, tolerance, tolerance, 10000, alpha, beta, gamma, delta);
  } else {
    y[2:] = ode_rk45_tol(slopes, y[1], t[1], later, tolerance, tolerance, 10000, alpha, beta, gamma, delta);
  }
  // Here, and not in generated quantities: the steps are shorter where the sensitivities are solved too.
  if (print_errors) {
    array[N - 1] vector[2] exact = ode_ckrk_tol(slopes, y[1], t[1], later, 1e-11, 1e-11, 100000, alpha, beta, gamma, delta);
    real worst = 0;
    for (n in 2:N) {
      worst = fmax(worst, max(abs(y[n] ./ exact[n - 1] - 1)));
    }
    print("solver error ", worst);
  }
  [alpha, gamma] ~ normal(1, 0.5);
  [beta, delta] ~ normal(0.05, 0.05);
  [hare0, lynx0] ~ lognormal(log(10), 1);
  [sigma_hare, sigma_lynx] ~ lognormal(-1, 1);
  log_hare ~ normal(log(y[:, 1]), sigma_hare);
  log_lynx ~ normal(log(y[:, 2]), sigma_lynx);
}
