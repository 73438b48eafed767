from tests.commands.postestimation.conftest import reference, sample, stata

__all__ = ["reference", "sample", "stata"]
