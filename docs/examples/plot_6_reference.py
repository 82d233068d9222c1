"""
# Choosing the reference

A voltage is a difference between two electrodes, so a device with four electrodes has three
channels. The fewer it has, the more it matters which of them is the reference.

This study was recorded against a noisy reference, as an earlobe is when the jaw moves. Its noise
is in every channel. The scores are held-out AUCs [within people](../scores.md#which-score-it-is).
"""

import numpy as np

from skmontage import ElectrodeSelector, assess_montage, viz
from skmontage.datasets import make_erp_study

study = make_erp_study(channels=19, random_state=0)
n_epochs, _, n_times = study.X.shape
study.X += 3 * study.X.std() * np.random.default_rng(0).normal(size=(n_epochs, 1, n_times))

devices = {
    "the recording's reference": ElectrodeSelector(n_electrodes=4, reference=None),
    "a chosen reference": ElectrodeSelector(n_electrodes=4),
    "pairs of up to 8 cm": ElectrodeSelector(n_electrodes=4, reference="bipolar", max_length=0.08),
}
print("planted:", study.planted)
for name, device in devices.items():
    for count in (2, 4):
        result = assess_montage(device.set_params(n_electrodes=count), study, features="bins")
        print(f"{name}, {count} electrodes: AUC {result.summary.loc['selected', 'score']:.2f}")

# %%
# Against the recording's reference, one channel alone is drowned in its noise. With more, the
# classifier can cancel it. That reference is worn too, but has no known place, so it is not drawn.
# A chosen one is orange.

for device in devices.values():
    device.set_params(channels=study.ch_names).fit(study.X, study.y)
figure = viz.plot_montages(devices)

# %%
# `transform` gives the signals that the device would record.

chosen = devices["a chosen reference"]
print(chosen.selected_channels_, "against", chosen.reference_, chosen.transform(study.X).shape)
