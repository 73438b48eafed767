"""glm's family() and link(): what they name, and how the header describes it."""

from __future__ import annotations

from dataclasses import dataclass

from pystatml.errors import invalid_option
from pystatml.inference.details import Record
from pystatml.models import glm_families as families
from pystatml.models import glm_links as links
from pystatml.output.formats import general
from pystatml.syntax import scan
from pystatml.syntax.numlist import to_number
from pystatml.syntax.options import Options

CHOICE_OPTIONS = """
    Family({GAUssian|NORmal|IGaussian|INormal|Binomial|BErnoulli|Poisson|NBinomial|GAMma}[#])
        -- The distribution; gaussian by default. binomial may be followed by the number of trials
        -- or a variable that holds it, and nbinomial by alpha or ml; both are 1 by default.
    Link({Identity|LOG|Logit|Probit|Cloglog|POWer|OPOwer|NBinomial|LOGLog|LOGC|Reciprocal}[#])
        -- The link; power and opower are followed by a number. The default is the family's
        -- canonical link, but log for nbinomial.
"""
_SYNONYMS = {"normal": "gaussian", "inormal": "igaussian", "bernoulli": "binomial"}
_DEFAULT_LINKS = {
    "gaussian": ("identity", 0.0), "igaussian": ("power", -2.0), "gamma": ("power", -1.0),
    "binomial": ("logit", 0.0), "poisson": ("log", 0.0), "nbinomial": ("log", 0.0),
}  # fmt: skip
_SPECIAL_POWERS = {("power", 0.0): "log", ("power", 1.0): "identity", ("opower", 0.0): "logit"}
_FOR_PROBABILITIES = ("logit", "probit", "cloglog", "loglog", "logc", "opower")
# The title and formula of each. n is the number of trials, k is alpha, p the power, and m the mean
# of one trial.
_FAMILIES = {
    "gaussian": (families.Gaussian(), "Gaussian", "1"),
    "igaussian": (families.InverseGaussian(), "Inverse Gaussian", "u^3"),
    "gamma": (families.Gamma(), "Gamma", "u^2"),
    "binomial": (families.Binomial(), "Binomial", "u*(1-{m})"),
    "poisson": (families.PoissonFamily(), "Poisson", "u"),
    "nbinomial": (None, "Neg. Binomial", "u+({k})u^2"),
}
_LINKS = {
    "identity": (links.Identity(), "Identity", "{m}"),
    "log": (links.Log(), "Log", "ln({m})"),
    "logit": (links.LOGIT, "Logit", "ln(u/({n}-u))"),
    "probit": (links.PROBIT, "Probit", "invnorm({m})"),
    "cloglog": (links.ComplementaryLogLog(), "Complementary log-log", "ln(-ln(1-{m}))"),
    "loglog": (links.LogLog(), "Log-log", "-ln(-ln({m}))"),
    "logc": (links.LogComplement(), "Log complement", "ln(1-{m})"),
    "power": (None, "Power({p})", "{m}^({p})"),
    "opower": (None, "Odds power({p})", "((u/({n}-u))^({p})-1)/({p})"),
    "nbinomial": (None, "Neg. Binomial", "ln(u/(u+(1/{k})))"),
}


@dataclass(frozen=True)
class GlmChoice(Record):
    kind = "glm"

    family_name: str
    link_name: str
    power: float = 0.0
    #: Of the negative binomial; missing until nbinomial ml has estimated it.
    alpha: float = 1.0
    #: A number or a variable.
    trials: str = "1"

    @property
    def family(self) -> families.Family:
        return _FAMILIES[self.family_name][0] or families.NegativeBinomialFamily(self.alpha)

    @property
    def link(self) -> links.Link:
        if self.link_name == "nbinomial":
            return links.NegativeBinomialLink(self.alpha)
        with_power = links.Power if self.link_name == "power" else links.OddsPower
        return _LINKS[self.link_name][0] or with_power(self.power)

    def family_texts(self) -> list[str]:
        """The title and the formula, as is the next."""
        return self._filled(_FAMILIES[self.family_name][1:])

    def link_texts(self) -> list[str]:
        if (self.link_name, self.power) == ("power", -1):
            return self._filled(("Reciprocal", "1/{m}"))
        return self._filled(_LINKS[self.link_name][1:])

    def _filled(self, texts: tuple[str, str]) -> list[str]:
        mean = "u" if self.trials == "1" else f"u/{self.trials}"
        parts = {"n": self.trials, "m": mean, "k": general(self.alpha, 6), "p": general(self.power)}
        return [text.format(**parts) for text in texts]


def glm_choice(options: Options) -> GlmChoice:
    family = options.keyword("family", "gaussian")
    family, argument = _SYNONYMS.get(family, family), scan.first_word(options.text("family"))[1]
    link, power = _link(options) if "link" in options else _DEFAULT_LINKS[family]
    if link in _FOR_PROBABILITIES and family not in ("binomial", "gaussian"):
        raise invalid_option("link", f"The {link} link is for probabilities, not for {family}.")
    if link == "nbinomial" and family != "nbinomial":
        raise invalid_option("link", "The nbinomial link goes with family(nbinomial).")
    if family == "binomial":
        return GlmChoice(family, link, power, trials=argument or "1")
    if family == "nbinomial":
        return GlmChoice(family, link, power, _alpha(argument or "1", link))
    if argument:
        raise invalid_option("family", f"Nothing follows {family}.")
    return GlmChoice(family, link, power)


def _link(options: Options) -> tuple[str, float]:
    link, argument = options.keyword("link"), scan.first_word(options.text("link"))[1]
    if link not in ("power", "opower"):
        if argument:
            raise invalid_option("link", f"Nothing follows {link}.")
        return ("power", -1.0) if link == "reciprocal" else (link, 0.0)
    if (power := to_number(argument)) is None or power != power:
        raise invalid_option("link", f"A number follows {link}, as in link({link} -1).")
    return _SPECIAL_POWERS.get((link, power), link), power


def _alpha(text: str, link: str) -> float:
    if text == "ml" and link == "log":
        return float("nan")
    if not (alpha := to_number(text) or 0.0) > 0:
        raise invalid_option("family", "A positive number follows nbinomial, or ml with link(log).")
    return alpha
