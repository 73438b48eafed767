# Reference figures for xtlogit, xtmlogit, fe and biprobit, from R on the bundled wagepan data.
# Run from the project's root: Rscript scripts/references/wagepan.R
# Needs lme4, survival and VGAM, and Python with pandas (named by PYTHON) to read the .dta file.
suppressMessages({library(lme4); library(survival); library(VGAM)})

export <- "import pandas; print(pandas.read_stata('pystatml/data/bundled/wagepan.dta').to_csv())"
men <- read.csv(pipe(paste(Sys.getenv("PYTHON", "python"), "-c", shQuote(export))))
men$job <- 1 + (men$occupation > 4) + (men$occupation > 6)

report <- function(title, package, ll, b, variance) {
  cat(sprintf("%s (%s %s)\nll = %.6f\n", title, package, packageVersion(package), ll))
  cat(sprintf("%s: (%.7g, %.7g)\n", names(b), b, sqrt(diag(variance))), "\n", sep = "")
}

fit <- glmer(union ~ exper + married + (1 | nr), men, binomial, nAGQ = 50,
             control = glmerControl(optimizer = "bobyqa", tolPwrss = 1e-12))
# lme4 keeps the Hessian of the deviance in the standard deviation and the coefficients.
report("xtlogit, re", "lme4", logLik(fit), c(sigma_u = unname(getME(fit, "theta")), fixef(fit)),
       solve(fit@optinfo$derivs$Hessian / 2))

fit <- clogit(union ~ exper + married + strata(nr), men, method = "exact")
report("xtlogit, fe", "survival", fit$loglik[2], coef(fit), vcov(fit))

# The fixed-effects multinomial logit is a choice among all orderings of a man's eight jobs.
sequences <- as.matrix(expand.grid(rep(list(1:3), 8)))
tally <- function(jobs) sum(10^jobs)
tallies <- apply(sequences, 1, tally)
orderings <- function(man) {
  jobs <- sequences[tallies == tally(man$job), , drop = FALSE]
  x <- as.matrix(man[c("exper", "married")])
  data.frame(nr = man$nr[1], chosen = colSums(t(jobs) != man$job) == 0,
             job1 = (jobs == 1) %*% x, job3 = (jobs == 3) %*% x)
}
choices <- do.call(rbind, lapply(split(men, men$nr), orderings))
fit <- clogit(chosen ~ job1.exper + job1.married + job3.exper + job3.married + strata(nr),
              choices, method = "breslow")
report("xtmlogit, fe", "survival", fit$loglik[2], coef(fit), vcov(fit))

# VGAM's link for rho is twice atanh(rho), and its variance is from the expected information.
# Stata uses the observed information, so take that from the likelihood written out here.
fit <- vglm(cbind(union, married) ~ educ + exper, binom2.rho, men, epsilon = 1e-12)
x <- cbind(1, men$educ, men$exper)
q1 <- 2 * men$union - 1
q2 <- 2 * men$married - 1
ll <- function(b) {
  first <- q1 * drop(x %*% b[c(1, 4, 6)])
  second <- q2 * drop(x %*% b[c(2, 5, 7)])
  # The derivative of the distribution function in rho is the density: use the midpoint rule.
  rho <- q1 * q2 * tanh(b[[3]])
  density <- sapply((1:50 - 0.5) / 50, function(t) dbinorm(first, second, cov12 = t * rho))
  sum(log(pnorm(first) * pnorm(second) + rho * rowMeans(density)))
}
b <- coef(fit) / c(1, 1, 2, 1, 1, 1, 1)
names(b)[3] <- "athrho"
stopifnot(abs(ll(b) - logLik(fit)) < 1e-3)
report("biprobit", "VGAM", logLik(fit), b,
       solve(-optimHess(b, ll, control = list(ndeps = rep(1e-4, 7)))))
