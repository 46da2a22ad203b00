"""Redraw the README's figure."""

import matplotlib.pyplot as plt
from sitegen import ASSETS, ROOT

import fahs_nb as fn


def main() -> None:
    result = fn.calibrated_fahs(fn.simulate(2000, 0.05, design="section4", seed=1).z, fdr=0.1)
    with plt.rc_context(fname=ASSETS / "matplotlibrc"):
        figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
        result.plot(left)
        fn.plot_shrinkage(result, ax=right).set_title("Noise is shrunk, and signals are spared")
        figure.savefig(ROOT / "nbs" / "images" / "readme.png", dpi=130)


if __name__ == "__main__":
    main()
