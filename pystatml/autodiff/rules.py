"""The derivatives of operators and functions, as formulas in Stata's own notation.

A rule has one formula for each argument, in which z is the result. Second derivatives come from
applying the rules to the formulas. "~" stands where there is no closed form: the one function is
then differenced, row by row, in that argument, which must be positive.
"""

_GAMMA = "gammaden(a, 1, 0, x)"
_BETA = "betaden(a, b, x)"
_NORMAL = "(x - m)/s^2"
_SCALE = "(((x - m)/s)^2 - 1)/s"
_BIVARIATE = "normalden(x)*normalden(y, r*x, sqrt(1 - r^2))"

RULES = {
    "x + y": "1; 1",
    "x - y": "1; -1",
    "x * y": "y; x",
    "x / y": "1/y; -z/y",
    "x ^ y": "y*x^(y - 1); z*ln(x)",
    # Choices
    "cond(c, x, y)": "0; c != 0; c == 0",
    "cond(c, x, y, w)": "0; c != 0 & c < .; c == 0; c >= .",
    "max(x, y)": "z == x; z != x",
    "min(x, y)": "z == x; z != x",
    "clip(x, a, b)": "z == x; z != x & z == a; z != x & z != a",
    "abs(x)": "sign(x)",
    "mod(x, y)": "1; -floor(x/y)",
    "float(x)": "1",
    "known(x)": "isknown(x)",
    # Elementary functions
    "exp(x)": "z",
    "expm1(x)": "exp(x)",
    "ln(x)": "1/x",
    "ln1p(x)": "1/(1 + x)",
    "ln1m(x)": "1/(x - 1)",
    "log10(x)": "1/(x*ln(10))",
    "sqrt(x)": ".5/z",
    "sin(x)": "cos(x)",
    "cos(x)": "-sin(x)",
    "tan(x)": "1 + z^2",
    "asin(x)": "1/sqrt(1 - x^2)",
    "acos(x)": "-1/sqrt(1 - x^2)",
    "atan(x)": "1/(1 + x^2)",
    "atan2(y, x)": "x/(x^2 + y^2); -y/(x^2 + y^2)",
    "sinh(x)": "cosh(x)",
    "cosh(x)": "sinh(x)",
    "tanh(x)": "1/cosh(x)^2",
    "asinh(x)": "1/sqrt(x^2 + 1)",
    "acosh(x)": "1/sqrt(x^2 - 1)",
    "atanh(x)": "1/(1 - x^2)",
    "logit(p)": "1/(p*(1 - p))",
    "invlogit(x)": "z*invlogit(-x)",
    "cloglog(p)": "1/((p - 1)*ln1m(p))",
    "invcloglog(x)": "exp(x - exp(x))",
    "lngamma(x)": "digamma(x)",
    "digamma(x)": "trigamma(x)",
    "trigamma(x)": "~",
    # The normal distribution
    "normal(x)": "normalden(x)",
    "lnnormal(x)": "exp(lnnormalden(x) - z)",
    "invnormal(p)": "1/normalden(z)",
    "normalden(x)": "-x*z",
    "normalden(x, s)": "-z*x/s^2; z*((x/s)^2 - 1)/s",
    "normalden(x, m, s)": f"-z*{_NORMAL}; z*{_NORMAL}; z*{_SCALE}",
    "lnnormalden(x)": "-x",
    "lnnormalden(x, s)": "-x/s^2; ((x/s)^2 - 1)/s",
    "lnnormalden(x, m, s)": f"-{_NORMAL}; {_NORMAL}; {_SCALE}",
    "binormal(x, y, r)": "normalden(x)*normal((y - r*x)/sqrt(1 - r^2)); "
    f"normalden(y)*normal((x - r*y)/sqrt(1 - r^2)); {_BIVARIATE}",
    # Other continuous distributions
    "gammap(a, x)": f"~; {_GAMMA}",
    "gammaptail(a, x)": f"~; -{_GAMMA}",
    "invgammap(a, p)": "~; 1/gammaden(a, 1, 0, z)",
    "invgammaptail(a, p)": "~; -1/gammaden(a, 1, 0, z)",
    "gammaden(a, b, g, x)": "z*(ln((x - g)/b) - digamma(a)); z*((x - g)/b - a)/b; "
    "z*(1/b - (a - 1)/(x - g)); z*((a - 1)/(x - g) - 1/b)",
    "chi2(n, x)": "~; chi2den(n, x)",
    "chi2tail(n, x)": "~; -chi2den(n, x)",
    "invchi2(n, p)": "~; 1/chi2den(n, z)",
    "invchi2tail(n, p)": "~; -1/chi2den(n, z)",
    "chi2den(n, x)": "z*(ln(x/2) - digamma(n/2))/2; z*((n/2 - 1)/x - .5)",
    "ibeta(a, b, x)": f"~; ~; {_BETA}",
    "ibetatail(a, b, x)": f"~; ~; -{_BETA}",
    "invibeta(a, b, p)": "~; ~; 1/betaden(a, b, z)",
    "invibetatail(a, b, p)": "~; ~; -1/betaden(a, b, z)",
    "betaden(a, b, x)": "z*(ln(x) + digamma(a + b) - digamma(a)); "
    "z*(ln1m(x) + digamma(a + b) - digamma(b)); z*((a - 1)/x - (b - 1)/(1 - x))",
    "t(n, x)": "~; tden(n, x)",
    "ttail(n, x)": "~; -tden(n, x)",
    "invt(n, p)": "~; 1/tden(n, z)",
    "invttail(n, p)": "~; -1/tden(n, z)",
    "tden(n, x)": "~; -z*(n + 1)*x/(n + x^2)",
    "F(m, n, x)": "~; ~; Fden(m, n, x)",
    "Ftail(m, n, x)": "~; ~; -Fden(m, n, x)",
    "Fden(m, n, x)": "~; ~; z*((m/2 - 1)/x - (m + n)*m/(2*(m*x + n)))",
    "exponential(b, x)": "-x/b*exponentialden(b, x); exponentialden(b, x)",
    "exponentialtail(b, x)": "x/b*exponentialden(b, x); -exponentialden(b, x)",
    "exponentialden(b, x)": "z*(x/b - 1)/b; -z/b",
    # Counts
    "poissonp(m, k)": "z*(k/m - 1); 0",
    "poisson(m, k)": "-poissonp(m, k); 0",
    "poissontail(m, k)": "poissonp(m, k - 1); 0",
    "binomialp(n, k, p)": "0; 0; z*(floor(k) - n*p)/(p*(1 - p))",
    "binomial(n, k, p)": "0; 0; -n*binomialp(n - 1, k, p)",
    "binomialtail(n, k, p)": "0; 0; n*binomialp(n - 1, k - 1, p)",
    "nbinomialp(n, k, p)": "~; 0; z*(n/p - floor(k)/(1 - p))",
    "nbinomial(n, k, p)": "~; 0; betaden(n, floor(k) + 1, p)",
    "nbinomialtail(n, k, p)": "~; 0; -betaden(n, floor(k), p)",
}

#: Functions that are recorded as what they stand for.
DEFINITIONS = {
    "logistic(x)": "invlogit(x)",
    "logistic(s, x)": "logistic(0, s, x)",
    "logistic(m, s, x)": "cond(s > 0, invlogit((x - m)/s), .)",
    "logistictail(x)": "invlogit(-x)",
    "logistictail(s, x)": "logistic(0, s, -x)",
    "logistictail(m, s, x)": "logistic(x, s, m)",
    "logisticden(x)": "logisticden(0, 1, x)",
    "logisticden(s, x)": "logisticden(0, s, x)",
    "logisticden(m, s, x)": "logistic(m, s, x)*logistic(x, s, m)/s",
    "cauchy(a, b, x)": "cond(b > 0, atan2(b, a - x)/acos(-1), .)",
    "cauchytail(a, b, x)": "cauchy(x, b, a)",
    "cauchyden(a, b, x)": "cond(b > 0, b/(acos(-1)*(b^2 + (x - a)^2)), .)",
    "weibull(a, b, x)": "cond(a > 0 & b > 0, -expm1(-(x*(x > 0)/b)^a), .)",
    "weibulltail(a, b, x)": "cond(a > 0 & b > 0, exp(-(x*(x > 0)/b)^a), .)",
    "weibullden(a, b, x)": "cond(x < 0, 0, a/b*(x/b)^(a - 1))*weibulltail(a, b, x)",
    "weibull(a, b, g, x)": "weibull(a, b, x - g)",
    "weibulltail(a, b, g, x)": "weibulltail(a, b, x - g)",
    "weibullden(a, b, g, x)": "weibullden(a, b, x - g)",
}

#: Functions that move in steps, as comparisons do, and so have no slope.
STEPWISE = {
    "sign", "floor", "ceil", "int", "trunc", "round", "missing", "mi", "inlist", "inrange",
    "irecode", "isknown",
}  # fmt: skip
