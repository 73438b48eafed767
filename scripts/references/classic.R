# Reference figures for the ordered, count, censored and instrumental models, from R on the first
# 120 men of the bundled wagepan data. Where no package at hand has a model, its likelihood is
# written out here, without derivatives.
# Run from the project's root: Rscript scripts/references/classic.R
# Needs lme4 and survival, and Python with pandas (named by PYTHON) to read the .dta file.
suppressMessages({library(lme4); library(survival)})

export <- "import pandas; d = pandas.read_stata('pystatml/data/bundled/wagepan.dta')
print(d.astype(float).head(960).to_csv())"
men <- read.csv(pipe(paste(Sys.getenv("PYTHON", "python"), "-c", shQuote(export))))
men <- transform(men, pay = (lwage > 1.4) + (lwage > 1.9), extra = floor(pmax(hours - 2000, 0) / 200),
                 low = ifelse(lwage < 1, NA, floor(2 * lwage) / 2),
                 high = ifelse(lwage > 2.5, NA, floor(2 * lwage) / 2 + 0.5))
x <- with(men, cbind(educ, exper, 1))

report <- function(title, ll, b, variance) {
  cat(sprintf("%s\nll = %.5f\n", title, ll))
  cat(sprintf("(%.7g, %.7g), ", b, sqrt(diag(variance))), "\n\n", sep = "")
}

# Newton's method on differences finishes what BFGS began.
maximized <- function(title, ll, start) {
  b <- optim(start, ll, method = "BFGS", control = list(fnscale = -1, maxit = 2000))$par
  steps <- diag(1e-5, length(b))
  for (turn in 1:4) {
    variance <- solve(-optimHess(b, ll, control = list(ndeps = rep(1e-4, length(b)))))
    b <- b + drop(variance %*% apply(steps, 1, function(h) (ll(b + h) - ll(b - h)) / 2e-5))
  }
  report(title, ll(b), b, variance)
}

from_survreg <- function(title, low, high) {
  fit <- survreg(Surv(low, high, type = "interval2") ~ x - 1, dist = "gaussian")
  report(title, logLik(fit), c(coef(fit), log(fit$scale)), vcov(fit))
}
with(men, from_survreg("tobit (survival)", ifelse(lwage <= 1, NA, pmin(lwage, 2)),
                       ifelse(lwage >= 2, NA, pmax(lwage, 1))))
with(men, from_survreg("intreg (survival)", low, high))

from_glmer <- function(title, formula, family) {
  fit <- glmer(formula, men, family, nAGQ = 40,
               control = glmerControl(optimizer = "bobyqa", tolPwrss = 1e-12))
  # lme4 keeps the Hessian of the deviance in the standard deviation and the coefficients.
  order <- c(2:(1 + length(fixef(fit))), 1)
  report(title, logLik(fit), c(fixef(fit), getME(fit, "theta")),
         solve(fit@optinfo$derivs$Hessian / 2)[order, order])
}
from_glmer("melogit (lme4)", married ~ exper + (1 | nr), binomial)
from_glmer("meprobit (lme4)", married ~ exper + (1 | nr), binomial("probit"))
from_glmer("melogit, binomial(2) (lme4)", cbind(pay, 2 - pay) ~ exper + (1 | nr), binomial)
# Beyond one node, lme4 leaves the saturated model's likelihood out of a Poisson's.
cat("saturated:", sum(dpois(men$extra, men$extra, log = TRUE)), "\n")
from_glmer("gllamm, poisson (lme4)", extra ~ exper + (1 | nr), poisson)

for (link in c("logis", "norm")) maximized(paste("random-effects ordered", link), function(b) {
  cdf <- get(paste0("p", link))
  grid <- seq(-6, 6, by = 0.1)
  index <- outer(men$exper * b[1], b[4] * grid, "+")
  cuts <- c(-Inf, b[2:3], Inf)
  rows <- pmax(cdf(cuts[men$pay + 2] - index) - cdf(cuts[men$pay + 1] - index), 1e-300)
  sum(log(exp(rowsum(log(rows), men$nr)) %*% (0.1 * dnorm(grid))))
}, c(0.3, 0.5, 3, 1.5))

z <- with(men, cbind(educ, married, black, 1))
maximized("heckman", function(b) {
  selection <- drop(z %*% b[4:7])
  rho <- tanh(b[8])
  residual <- drop(men$lwage - x %*% b[1:3]) / exp(b[9])
  seen <- dnorm(residual, log = TRUE) - b[9] +
    pnorm((selection + rho * residual) / sqrt(1 - rho^2), log.p = TRUE)
  sum(ifelse(men$union == 1, seen, pnorm(-selection, log.p = TRUE)))
}, c(0.1, 0.05, 0.5, 0, 0, 0, -0.7, 0, -0.7))

signs <- 2 * men$married - 1
maximized("hetprobit", function(b) {
  sum(pnorm(signs * drop(x %*% b[1:3]) / exp(men$lwage * b[4]), log.p = TRUE))
}, c(0, 0.1, -1, 0))

w <- with(men, cbind(exper, educ, union, black, 1))
maximized("ivprobit", function(b) {
  rho <- tanh(b[9])
  residual <- drop(men$lwage - w %*% b[4:8]) / exp(b[10])
  index <- (b[1] * men$lwage + b[2] * men$exper + b[3] + rho * residual) / sqrt(1 - rho^2)
  sum(pnorm(signs * index, log.p = TRUE) + dnorm(residual, log = TRUE) - b[10])
}, c(0, 0.1, -1, 0, 0.1, 0, 0, 0.3, 0, -0.7))
