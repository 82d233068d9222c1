"""Pictures of montages and of the evidence for them.

Every function draws on `ax` if it is given, returns the figure, and never shows it.
"""

from skmontage.viz.curves import (
    plot_alpha_path,
    plot_comparison,
    plot_pareto_front,
    plot_partial_pr,
)
from skmontage.viz.epochs import plot_epoch_quality
from skmontage.viz.head import plot_montage, plot_montages
from skmontage.viz.scalp import plot_scalp_map
from skmontage.viz.subsets import plot_layout_range, plot_ranked_layouts, plot_size_sweep

__all__ = [
    "plot_alpha_path",
    "plot_comparison",
    "plot_epoch_quality",
    "plot_layout_range",
    "plot_montage",
    "plot_montages",
    "plot_pareto_front",
    "plot_partial_pr",
    "plot_ranked_layouts",
    "plot_scalp_map",
    "plot_size_sweep",
]
