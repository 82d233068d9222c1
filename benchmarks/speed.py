"""Every speed benchmark, each beside its peer. It takes half an hour, nearly all the peers'."""

import argparse
from pathlib import Path

import covariances
import first_use
import integer_program
import matplotlib.pyplot as plt
import pandas as pd
import scaling
import searches
import spectral

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "speed.png"
LABELS = {
    "lda": "LDA, the default",
    "lda_unscaled": "LDA, no scaler",
    "lda_fixed": "LDA, fixed shrinkage",
    "logistic": "Logistic",
    "bayes_mog": "Bayes-MOG",
    "tangent space": "Tangent space",
}


def plot(table):
    labels = table["estimator"].replace(LABELS)
    figure, ax = plt.subplots(figsize=(7.5, 3.8), layout="constrained")
    ax.hlines(labels, table["ours_s"], table["peer_s"], color="#CCCCCC")
    ax.scatter(table["ours_s"], labels, color="#0072B2", s=60, zorder=3, label="skmontage")
    ax.scatter(table["peer_s"], labels, color="#777777", marker="s", s=50, zorder=3, label="peer")
    for label, row in zip(labels, table.itertuples(), strict=True):
        middle = (row.ours_s * row.peer_s) ** 0.5
        ax.text(middle, label, f"{row.ratio:.0f}x", ha="center", va="center", backgroundcolor="w")
    ax.set(xscale="log", xlabel="Seconds for a forward search among 64 channels, on one core")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.margins(y=0.12)
    ax.invert_yaxis()
    figure.legend(frameon=False, loc="outside upper center", ncols=2)
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(PICTURE, dpi=130)


def show(table):
    print(table.to_string(index=False, float_format="{:.4g}".format), end="\n\n", flush=True)
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", action="store_true", help="redraw the picture in the docs")
    options = parser.parse_args()
    for part in (first_use, spectral, integer_program, scaling):
        show(part.run())
    show(integer_program.run_grids())
    forward = pd.concat([show(covariances.run()), show(searches.run())])
    if options.plot:
        plot(forward)
    show(searches.agreement())
