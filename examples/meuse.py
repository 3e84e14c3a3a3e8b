"""The picture in the README: `python examples/meuse.py docs/meuse.png`."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import lagwise as lw

meuse, grid = lw.datasets.meuse(), lw.datasets.meuse_grid()
columns = {"x": meuse["x"], "y": meuse["y"], "log zinc": np.log(meuse["zinc"])}
data = lw.Data.from_frame(columns, coords=["x", "y"], value="log zinc")
fit = lw.fit(data, lw.Nugget() + lw.Exponential())

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
fit.plot(ax=left)
fit.predict(grid).plot(ax=right, kind="mean")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "meuse.png", dpi=90)
