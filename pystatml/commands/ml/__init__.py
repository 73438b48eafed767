"""Users' own likelihoods: ml, and the commands that evaluators call."""

from pystatml.runtime.table import Command, Heading, estimator, section

COMMANDS = section(
    __name__,
    Heading.ML,
    Command("ml", "command:ml"),
    estimator("mlexp", "mlexp:mlexp"),
    Command("mlexp_p", "mlexp_scores:mlexp_p"),
    Command("mlopts", "mlopts:mlopts", guarded=False),
    Command("ml_score", "scores:ml_score"),
    Command("ml_p", "scores:ml_p"),
    Command("_get_diopts", "command_parts:get_diopts", guarded=False),
    Command("_fv_check_depvar", "command_parts:check_depvar", guarded=False),
    Command("_vce_parse", "command_parts:vce_parse"),
    Command("_vce_parserun", "command_parts:vce_parserun", guarded=False),
    Command("_pred_se", "command_parts:pred_se"),
    Command("mleval", "sums:mleval", guarded=False),
    Command("mlsum", "sums:mlsum", guarded=False),
    Command("mlvecsum", "sums:mlvecsum", guarded=False),
    Command("mlmatsum", "sums:mlmatsum", guarded=False),
    Command("mlmatbysum", "sums:mlmatbysum", guarded=False),
)
