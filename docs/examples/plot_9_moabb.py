"""
# Inside MOABB

[MOABB](https://moabb.neurotechx.com) evaluates pipelines on public BCI datasets. A selector that
is a step of the pipeline is fitted again in each of MOABB's splits, so the scores are held out.
One pipeline for each method and size then gives score against the number of channels.

This needs `pip install moabb`. To run offline it uses MOABB's fake dataset, which is noise, and
adds an effect at C3 and C4. For real data, use a class such as `BNCI2014_001()` in its place.
"""

import tempfile
import warnings

import moabb
import pandas as pd
from moabb.datasets.fake import FakeDataset
from moabb.evaluations import CrossSubjectEvaluation
from moabb.paradigms import LeftRightImagery
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skmontage import RandomChannelSelector, SeparabilitySelector, viz

moabb.set_log_level("error")
warnings.filterwarnings("ignore", module="moabb")  # its own deprecations
warnings.filterwarnings("ignore", message="Montage name")  # and one that it gets from MNE
CAP = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]


class FakeImagery(FakeDataset):
    """Imagining one hand weakens the rhythm over the other side of the head."""

    def _get_single_subject_data(self, subject):  # the method that every MOABB dataset writes
        sessions = super()._get_single_subject_data(subject)
        for raw in sessions["0"].values():
            for cue in raw.annotations:
                start, stop = raw.time_as_index([cue["onset"], cue["onset"] + 3])
                channel = CAP.index("C4" if cue["description"] == "left_hand" else "C3")
                raw[channel, start:stop] = 0.9 * raw[channel, start:stop][0]
        return sessions


shape = {"n_subjects": 4, "n_sessions": 1, "n_runs": 1, "n_events": 60, "duration": 240}
dataset = FakeImagery(["left_hand", "right_hand"], channels=CAP, annotations=True, seed=0, **shape)

# %%
# ## A pipeline for each method and size
#
# MOABB knows a pipeline by its name, so the name holds both.


def decoder(*selector):
    return make_pipeline(*selector, Covariances(), TangentSpace(), LogisticRegression())


pipelines = {f"all/{len(CAP)}": decoder()}
for size in [1, 2, 4]:
    chosen = SeparabilitySelector(n_channels=size, criterion="riemann")
    pipelines[f"separability/{size}"] = decoder(chosen)
    for draw in range(3):
        chance = RandomChannelSelector(n_channels=size, random_state=draw)
        pipelines[f"random/{size}/{draw}"] = decoder(chance)

with tempfile.TemporaryDirectory() as cache:
    evaluation = CrossSubjectEvaluation(LeftRightImagery(), [dataset], hdf5_path=cache)
    results = evaluation.process(pipelines)

# %%
# ## Score against the number of channels
#
# With these four columns, MOABB's results can be drawn like those of `compare_selectors`. Each
# split tests one person, so their mean is the score within people. For montages that are each
# person's own, use `CrossSessionEvaluation` or `WithinSessionEvaluation`.

parts = results["pipeline"].str.split("/")
curve = pd.DataFrame(
    {
        "selector": parts.str[0],
        "n_channels": parts.str[1].astype(int),
        "split": results["subject"].astype(str),
        "score": results["score"],
    }
)
print(curve.groupby(["selector", "n_channels"])["score"].mean().round(2))
figure = viz.plot_comparison(curve, score_label="Cross-subject AUC")
