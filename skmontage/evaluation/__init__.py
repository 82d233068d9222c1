"""What a montage scores on data that had no part in choosing it."""

from skmontage.evaluation.analyses.alarms import false_alarms
from skmontage.evaluation.analyses.alpha_path import alpha_path, pareto_front
from skmontage.evaluation.analyses.compare import compare_selectors
from skmontage.evaluation.analyses.robustness import robustness, summarize_robustness
from skmontage.evaluation.analyses.setup_time import break_even_minutes, setup_minutes
from skmontage.evaluation.analyses.sweep import recommend_size, size_sweep
from skmontage.evaluation.designing.sealing import seal_people
from skmontage.evaluation.moved import keep_released_modules
from skmontage.evaluation.splits.block_split import BlockSplit
from skmontage.evaluation.splits.patient_split import PatientSplit
from skmontage.evaluation.summaries.comparison import summarize_comparison

__all__ = [
    "BlockSplit",
    "PatientSplit",
    "alpha_path",
    "break_even_minutes",
    "compare_selectors",
    "false_alarms",
    "pareto_front",
    "recommend_size",
    "robustness",
    "seal_people",
    "setup_minutes",
    "size_sweep",
    "summarize_comparison",
    "summarize_robustness",
]

keep_released_modules()
